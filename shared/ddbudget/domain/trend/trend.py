"""The result of fitting a series, and the usage that it forecasts."""

from collections.abc import Sequence
from math import exp, hypot, sqrt
from typing import NamedTuple

from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.long_mean import NOTHING_HIDDEN, Hidden
from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.weekends import relative_usage


class ExpectedUsage(NamedTuple):
    total: float
    standard_deviation: float


class Trend(NamedTuple):
    level: float
    """The weekday rate to expect for the rest of this month."""
    long_run_level: float
    """The weekday rate to expect in later months. It differs from `level` after a recent step."""
    weekend_ratio: float = 1.0
    """A weekend day's usage, divided by a weekday's."""
    growth: float = 0.0
    """The fraction by which the level grows each day."""
    noise: float = 0.0
    """How far one day may be from the level. This and the next two are fractions of the level."""
    standard_error: float = 0.0
    """How far our estimate of today's level may be from the true one."""
    drift: float = 0.0
    """How far the true level may move in one day."""
    jumps: Sequence[Jump] = ()
    """The rises that still hold, oldest first."""
    hidden: Hidden = NOTHING_HIDDEN

    def usage_over(self, span: Span) -> ExpectedUsage:
        """The usage to expect in a span that starts now.

        Its error has three independent parts. That of the level is the same however long the
        span is, daily noise averages out over a longer one, and drift builds up.
        """
        days = span.days
        if days <= 0:
            return ExpectedUsage(0.0, 0.0)
        rate = self.level * relative_usage(span.weekend, self.weekend_ratio)
        total = rate * days * exp(self.growth * days / 2)
        error = hypot(self.standard_error, self.noise / sqrt(days), self.drift * sqrt(days))
        return ExpectedUsage(total, total * error)


NO_USAGE = Trend(level=0.0, long_run_level=0.0)
