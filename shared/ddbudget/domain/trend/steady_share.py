"""A shortcut for speed: a small series that has kept its share of a whole follows its trend.

A large account has tens of thousands of series, most of them small and uneventful. Scaling a trend
that is already fitted is several times quicker than fitting each. A series whose share has moved
may hold a jump, so it never takes the shortcut.
"""

from collections.abc import Sequence
from math import hypot
from operator import mul, truediv

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.timeline import Timeline
from ddbudget.domain.trend.trend import Trend

_RANGE_IN_DEVIATIONS = 3.5
"""A dozen noisy days lie about this many standard deviations apart, from lowest to highest."""


def trend_from_share(
    rates: Sequence[float],
    whole_rates: Sequence[float],
    whole: Trend,
    timeline: Timeline,
    settings: TrendSettings,
) -> Trend | None:
    """None if the series needs a fit of its own."""
    if whole.jumps or rates[-1] > settings.small_share * whole_rates[-1]:
        return None
    whole_rates = whole_rates[timeline.skipped :]
    if min(whole_rates) <= 0:
        return None
    shares = list(map(truediv, rates[timeline.skipped :], whole_rates))
    lowest, highest = min(shares), max(shares)
    if not 0 < highest < settings.steady_share_ratio * lowest:
        return None

    share = sum(map(mul, shares, timeline.weights)) / sum(timeline.weights)
    share_noise = (highest - lowest) / share / _RANGE_IN_DEVIATIONS
    level = whole.level * share
    return Trend(
        level=level,
        long_run_level=level,
        weekend_ratio=whole.weekend_ratio,
        growth=whole.growth,
        noise=hypot(whole.noise, share_noise),
        standard_error=hypot(whole.standard_error, share_noise / 2),
        drift=whole.drift,
        hidden=whole.hidden,
    )
