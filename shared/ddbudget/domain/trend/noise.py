"""Two measures of how unsteady a series is.

Noise decides how large a change must be to count as a spike or a step. Volatility decides how long
a step must hold to be believed. A series that swings slowly has little noise and much volatility.
"""

from collections.abc import Sequence
from statistics import median

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK
from ddbudget.domain.trend.timeline import Timeline


def measure_noise(
    logs: Sequence[float], timeline: Timeline, usual_noise: float, settings: TrendSettings
) -> float:
    """The median change from one day to the next, which a few spikes or steps do not move.

    For normally distributed noise, that is close to the standard deviation of one day.
    """
    changes = [abs(logs[i] - logs[i - 1]) for i in timeline.consecutive_days]
    if len(changes) < settings.min_samples:
        changes += [usual_noise, usual_noise]
    return max(median(changes), settings.min_noise)


def measure_volatility(
    logs: Sequence[float],
    newest_step: int,
    timeline: Timeline,
    usual_noise: float,
    settings: TrendSettings,
) -> float:
    """The mean distance of the days from their median. `newest_step` is 0 if there is no step.

    The step is what volatility will be used to judge, so it must not count as volatility itself.
    Only the days before it are used, or the days since, if under a week came before.
    """
    days = [logs[i] for i in timeline.single_days if i < newest_step]
    if len(days) < WEEK:
        days = [logs[i] for i in timeline.single_days if i >= newest_step]
    if len(days) < settings.min_samples:
        return usual_noise
    middle = median(days)
    return sum([abs(day - middle) for day in days]) / len(days)
