"""What is expected of one series of daily rates: its level, rhythm, growth and doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, hypot, sqrt
from typing import NamedTuple

from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.week import WEEK

UNREST_SPREAD, DAILY_SPREAD = 0.28, 0.005
"""What the range takes from the series' unrest, and from any day to come."""


@dataclass(frozen=True, slots=True)
class UsualPattern:
    """What to expect of a series before seeing it."""

    noise: float
    weekend: float
    growth: float = 0.0


class Trend(NamedTuple):
    level: float
    """The weekday rate to expect, with a young step weighed by its odds."""
    lasting: float = 0.0
    """The weekday rate if the newest step lasts."""
    weekend: float = 1.0
    growth: float = 0.0
    noise: float = 0.0
    """A single day's deviation, as a part of the level. So are the next two."""
    unrest: float = 0.0
    """How far the days have strayed from their median."""
    doubt: float = 0.0
    """How far the level itself may be out."""
    jumps: Sequence[Jump] = ()
    settled: float | None = None
    """The weekday rate to expect in later months, if a recent step makes that another."""

    def over(self, span: Span) -> tuple[float, float]:
        """The usage to expect in a span that starts now, and its standard deviation."""
        days = span.days
        if days <= 0:
            return 0.0, 0.0
        mix = 1 + span.weekend * (self.weekend - 1)
        usage = self.level * mix * days * exp(self.growth * days / 2)
        to_come = hypot(UNREST_SPREAD * self.unrest, DAILY_SPREAD) * sqrt(days)
        return usage, usage * hypot(self.doubt, self.noise / sqrt(days), to_come)

    @property
    def average_day(self) -> float:
        """A day of the whole week, as a part of a weekday."""
        return (5 + 2 * self.weekend) / WEEK


def long_run_weight(days: float) -> float:
    """How far a level that has held for so many days is expected in later months."""
    return days**3 / (days**3 + WEEK**3)
