"""Checks our level against two that a spreadsheet would give.

They are the mean of the last seven days, and the median of the last four of each weekday. If both
lie on one side of ours, and near enough for noise to explain it, we have probably followed noise,
and move toward the nearer one. If they are far off, usage has stepped and they have yet to follow.
"""

from collections.abc import Sequence
from math import log
from statistics import median

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK
from ddbudget.domain.trend.timeline import Timeline


def with_second_opinion(
    ours: float,
    rates: Sequence[float],
    timeline: Timeline,
    noise: float,
    volatility: float,
    settings: TrendSettings,
) -> float:
    """`ours` and the result are the rate of an average day, weekends included."""
    last_week = timeline.last_week
    if volatility <= settings.second_opinion_from or len(last_week) < WEEK:
        return ours
    mean_of_last_week = sum([rates[days[0]] for days in last_week]) / WEEK
    mean_of_medians = sum([median([rates[i] for i in days]) for days in last_week]) / WEEK
    opinion = sorted((ours, mean_of_last_week, mean_of_medians))[1]  # Ours, if it lies between.
    if opinion <= 0:
        return ours

    phase_in = settings.second_opinion_full - settings.second_opinion_from
    weight = min(1.0, (volatility - settings.second_opinion_from) / phase_in)
    distance = log(ours / opinion) / (settings.second_opinion_reach * noise)
    return ours + (opinion - ours) * weight / (1 + distance**2)
