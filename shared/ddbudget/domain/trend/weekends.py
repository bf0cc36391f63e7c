"""Measures how busy a series is at weekends, and takes that rhythm out of it.

The *weekend ratio* is a weekend day's usage divided by a weekday's. At a ratio of 0.5, a Saturday
of 50 is as good as a weekday of 100, and is neither a dip nor followed by a jump on Monday.
"""

from collections.abc import Sequence
from statistics import median, median_low

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK
from ddbudget.domain.trend.timeline import Timeline

NEAR_ZERO = 1e-3
"""Stands in for a fraction of zero, which can be neither divided by nor given a logarithm."""


def measure_weekend_ratio(
    rates: Sequence[float], timeline: Timeline, usual_ratio: float, settings: TrendSettings
) -> float:
    """Compares each weekend day with the nearest weekday, so that a step spoils few samples."""
    spans, samples = timeline.spans, []
    for weekend_day, weekday in timeline.weekend_pairs:
        if rates[weekday] <= 0:
            continue
        observed = rates[weekend_day] / rates[weekday]
        # Either span may straddle midnight, and so be a mix of both kinds of day. This solves for
        # the ratio that gives what was observed. For two pure days, it is `observed` itself.
        contrast = spans[weekend_day].weekend - observed * spans[weekday].weekend
        if contrast > 0:
            samples.append(1 + (observed - 1) / contrast)

    if len(samples) >= settings.min_samples:
        return max(median(samples), NEAR_ZERO)
    if len(samples) < 2:
        samples.append(usual_ratio)
    # One busy weekend may be half of so few samples, so take the lower of the middle two.
    return max(median_low(samples), NEAR_ZERO)


def as_weekdays(rates: Sequence[float], timeline: Timeline, weekend_ratio: float) -> list[float]:
    """What each rate would have been on a weekday. None is zero, so each has a logarithm."""
    floor = max(rates) * NEAR_ZERO
    return [
        max(rate / (1 + span.weekend * (weekend_ratio - 1)), floor)
        for rate, span in zip(rates, timeline.spans, strict=True)
    ]


def relative_usage(weekend_fraction: float, weekend_ratio: float) -> float:
    """The rate of a span that is partly weekend, as a fraction of a weekday's."""
    return 1 + weekend_fraction * (weekend_ratio - 1)


def average_day(weekend_ratio: float) -> float:
    """The mean rate of a whole week, as a fraction of a weekday's."""
    return (5 + 2 * weekend_ratio) / WEEK
