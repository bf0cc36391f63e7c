"""Forecasts a series that has no level to follow, such as a batch job that runs every Monday.

The other rules would take each run for a spike and remove it, or take it for a jump and announce
it. The mean of whole weeks counts every run, and finds nothing new in one.
"""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean

from ddbudget.domain.trend.jumps import Jump, start_of_step
from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK
from ddbudget.domain.trend.timeline import Timeline
from ddbudget.domain.trend.trend import NO_USAGE, Trend


def has_weekly_shape(
    rates: Sequence[float],
    weekday_rates: Sequence[float],
    timeline: Timeline,
    settings: TrendSettings,
) -> bool:
    """Whether the series repeats a week that has more to it than a quiet weekend.

    If it does, a day is far more like the same day last week than like the day before.
    """
    pairs = timeline.week_apart
    if len(pairs) < WEEK:
        return False
    weekly_change = sum([abs(rates[i] - rates[week_before]) for i, week_before in pairs])
    daily_changes = sorted([abs(weekday_rates[i] - weekday_rates[i - 1]) for i, _ in pairs])
    # The two largest are left out. Otherwise the rise and fall of a single spike would decide.
    daily_change = sum(daily_changes[:-2])
    negligible = settings.weekly_shape_min_change * sum(rates)
    return daily_change > settings.weekly_shape_ratio * weekly_change + negligible


def fit_irregular(rates: Sequence[float], timeline: Timeline, settings: TrendSettings) -> Trend:
    """The mean of the last two weeks, for weekdays and weekends alike."""
    lengths = timeline.lengths
    recent = [i for i, age in enumerate(timeline.ages) if age < settings.irregular_mean_days]
    days = sum(lengths[i] for i in recent)
    mean = sum(rates[i] * lengths[i] for i in recent) / days
    if mean <= 0:
        return NO_USAGE
    noise = sum(abs(rates[i] / mean - 1) * lengths[i] for i in recent) / days
    return Trend(
        level=mean,
        long_run_level=mean,
        noise=noise,
        standard_error=noise / sqrt(days),
        drift=settings.base_drift,
        jumps=_jump_above_same_weekdays(rates, timeline, settings),
    )


def _jump_above_same_weekdays(
    rates: Sequence[float], timeline: Timeline, settings: TrendSettings
) -> list[Jump]:
    """A jump, if the newest two or more days are each far above all others on their weekday."""
    earlier_peaks = []
    for i in reversed(range(len(rates))):
        earlier = [rates[same] for same in timeline.same_weekdays[i]]
        if not earlier or rates[i] <= settings.irregular_jump * max(earlier):
            break
        earlier_peaks.append(max(earlier))
    if len(earlier_peaks) < 2:
        return []
    step = len(rates) - len(earlier_peaks)
    since = start_of_step(timeline.spans[step], part_shown=1.0)
    return [Jump(since, timeline.skipped + step, fmean(earlier_peaks), fmean(rates[step:]))]
