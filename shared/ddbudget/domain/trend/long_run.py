"""The level to expect in later months, for budgets of a quarter or a year.

A step must hold for far longer to be believed of a year than of this month. Otherwise a team that
is idle for two days would see its yearly forecast fall by thousands, and come back a day later.
"""

from collections.abc import Sequence
from itertools import pairwise

from ddbudget.domain.trend.levels import level_in_week_before, median_level
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from ddbudget.domain.trend.timeline import Timeline


def long_run_weight(days: float, settings: TrendSettings = DEFAULT_SETTINGS) -> float:
    """How much a level counts in later months, once it has held for so many days.

    It counts for 2% after two days, 50% after a week, and 89% after two weeks.
    """
    return days**3 / (days**3 + settings.long_run_days**3)


def long_run_level(
    logs: Sequence[float],
    steps: Sequence[int],
    level_if_step_lasts: float,
    timeline: Timeline,
    settings: TrendSettings,
) -> float:
    """Starts from the level before the first step, and moves toward each new level in turn."""
    spans = timeline.spans
    level = level_in_week_before(logs, steps[0], timeline)
    for start, end in pairwise([*steps, len(logs)]):
        is_newest = end == len(logs)
        reached = level_if_step_lasts if is_newest else median_level(logs[start:end])
        days_held = spans[end - 1].end - spans[start].start
        level += long_run_weight(days_held, settings) * (reached - level)
    return level
