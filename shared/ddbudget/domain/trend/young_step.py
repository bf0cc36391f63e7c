"""Decides how far to believe the newest step, since many steps are undone within days.

The level to expect lies between the old level and the new one, by the chance that the step lasts.
If usage went from 100 to 300 yesterday, the chance is 10%, so 120 is expected, with a wide range.
"""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

from ddbudget.domain.trend.long_run import long_run_weight
from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import DAILY_SPAN, Span
from ddbudget.domain.trend.weekends import relative_usage


class Step(NamedTuple):
    spans: Sequence[Span]
    """Those since the step."""
    level_before: float
    """In the week before it."""
    usual_level: float
    """Over all the time before it."""
    level_after: float


class ExpectedLevel(NamedTuple):
    level: float
    standard_error: float
    """From not knowing whether the step will last, as a fraction of the level."""


def weigh_step(
    step: Step, weekend_ratio: float, volatility: float, settings: TrendSettings
) -> ExpectedLevel:
    before, after = _level_if_undone(step, settings), step.level_after
    chance = chance_of_lasting(step.spans, after / before, weekend_ratio, volatility, settings)
    level = before + chance * (after - before)

    variance = chance * (1 - chance)
    if after < before / settings.holiday_fall_ratio:
        # A calm series makes us sure of a fall within days, yet the fall may be a holiday.
        unproven = 1 - long_run_weight(_days_held(step.spans), settings)
        variance = max(variance, settings.holiday_variance * unproven)
    error = settings.step_error_scale * sqrt(variance) * abs(after - before)
    return ExpectedLevel(level, error / level)


def chance_of_lasting(
    spans: Sequence[Span],
    ratio: float,
    weekend_ratio: float,
    volatility: float,
    settings: TrendSettings,
) -> float:
    """The chance that a step lasts, if it multiplied the level by `ratio` and held for `spans`.

    The longer a new level holds, the likelier it is to last. In volatile usage that takes longer:
    at 10% volatility, a rise is 50% likely after two days and 86% likely after three.
    """
    only_a_weekend = all(span.is_weekend for span in spans)
    if only_a_weekend and 1 < ratio < settings.busy_weekend_ratio / weekend_ratio:
        return 0.0  # Somebody worked this weekend, which says nothing about the weekdays.
    if _days_held(spans) <= DAILY_SPAN:
        return settings.first_day_chance

    # A weekend day is weaker evidence than a weekday, as far as it is quieter.
    days = sum(span.days * relative_usage(span.weekend, min(weekend_ratio, 1)) for span in spans)
    if ratio < settings.outage_ratio:
        return long_run_weight(days, settings)
    evidence_needed = volatility * (
        settings.rise_evidence_needed if ratio > 1 else settings.fall_evidence_needed
    )
    odds_against = (evidence_needed / days**3) ** settings.chance_sharpness
    return float(1 / (1 + odds_against))


def _level_if_undone(step: Step, settings: TrendSettings) -> float:
    """The level of the week before, unless that week was the exception and the step ends it.

    When usage of 100 comes back after a holiday week of 20, nobody expects 20 again.
    """
    distance_before = abs(log(step.level_before / step.usual_level))
    distance_after = abs(log(step.level_after / step.usual_level))
    is_a_return = distance_after < settings.return_fraction * distance_before
    return step.usual_level if is_a_return else step.level_before


def _days_held(spans: Sequence[Span]) -> float:
    return spans[-1].end - spans[0].start
