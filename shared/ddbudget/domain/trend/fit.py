"""Fits a trend to one series. The package's docstring lists the steps and explains the words.

timeline = build_timeline(spans)
trend = fit_trend(rates, timeline, UsualPattern(noise=0.06, weekend_ratio=0.75))
total, standard_deviation = trend.usage_over(rest_of_the_month)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, log, sqrt

from ddbudget.domain.trend.irregular import fit_irregular, has_weekly_shape
from ddbudget.domain.trend.jumps import find_jumps, judge_jump
from ddbudget.domain.trend.levels import (
    growth_since,
    level_in_week_before,
    level_since,
    usual_level_before,
)
from ddbudget.domain.trend.long_mean import hidden_by_long_mean
from ddbudget.domain.trend.long_run import long_run_level
from ddbudget.domain.trend.noise import measure_noise, measure_volatility
from ddbudget.domain.trend.second_opinion import with_second_opinion
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from ddbudget.domain.trend.spikes import without_spikes
from ddbudget.domain.trend.steps import find_steps
from ddbudget.domain.trend.timeline import Timeline
from ddbudget.domain.trend.trend import NO_USAGE, Trend
from ddbudget.domain.trend.weekends import as_weekdays, average_day, measure_weekend_ratio
from ddbudget.domain.trend.young_step import Step, weigh_step


@dataclass(frozen=True, slots=True)
class UsualPattern:
    """What to expect of such a series, until it has enough days to speak for itself."""

    noise: float
    weekend_ratio: float
    growth: float = 0.0


def fit_trend(
    rates: Sequence[float],
    timeline: Timeline,
    usual: UsualPattern,
    settings: TrendSettings = DEFAULT_SETTINGS,
) -> Trend:
    """`rates` has one rate for each of the spans that the timeline was built from."""
    rates = rates[timeline.skipped :]
    if max(rates) <= 0:
        return NO_USAGE

    # Take the weekends out, and see whether a level is left to follow.
    weekend_ratio = measure_weekend_ratio(rates, timeline, usual.weekend_ratio, settings)
    weekday_rates = as_weekdays(rates, timeline, weekend_ratio)
    logs = list(map(log, weekday_rates))
    noise = measure_noise(logs, timeline, usual.noise, settings)
    if noise > settings.max_noise or has_weekly_shape(rates, weekday_rates, timeline, settings):
        return fit_irregular(rates, timeline, settings)

    # Measure the level since the newest step. Without a step, that is all of the series.
    logs = without_spikes(logs, timeline, noise, settings)
    steps = find_steps(logs, timeline, noise, settings)
    newest_step = steps[-1] if steps else 0
    growth = growth_since(logs, newest_step, timeline, noise, usual.growth, settings)
    level_if_step_lasts = level_since(logs, newest_step, timeline, growth)
    standard_error = noise / sqrt(sum(timeline.weights[newest_step:]))
    volatility = measure_volatility(logs, newest_step, timeline, usual.noise, settings)

    # Allow for the step to be undone.
    level = level_if_step_lasts
    if steps:
        step = Step(
            spans=timeline.spans[newest_step:],
            level_before=level_in_week_before(logs, newest_step, timeline),
            usual_level=usual_level_before(logs, newest_step, timeline),
            level_after=level_if_step_lasts,
        )
        level, step_error = weigh_step(step, weekend_ratio, volatility, settings)
        standard_error = hypot(standard_error, step_error)

    # The simple methods know nothing of weekends, so they are compared on an average day.
    day = average_day(weekend_ratio)
    level = with_second_opinion(level * day, rates, timeline, noise, volatility, settings) / day

    later_level, jumps = level, []
    if steps:
        later_level = long_run_level(logs, steps, level_if_step_lasts, timeline, settings)
        jumps = [
            judge_jump(jump, rates, weekday_rates, weekend_ratio, timeline, settings)
            for jump in find_jumps(logs, steps, level_if_step_lasts, timeline)
        ]
    drift = hypot(settings.drift_per_volatility * volatility, settings.base_drift)
    hidden = hidden_by_long_mean(weekday_rates, level, timeline, settings)
    return Trend(
        level, later_level, weekend_ratio, growth, noise, standard_error, drift, jumps, hidden
    )
