"""Time as usage is measured: in days from the start of the month being forecast.

Last month's days are negative.
"""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from math import floor

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.trend.span import Span

Source = tuple[Month, date] | tuple[str, date, None]
"""Names a table: a month's snapshot by the day fetched, or one usage field's single day."""


@dataclass(frozen=True, slots=True)
class UsageSpan(Span):
    """A span, and how to work out its mean daily rate."""

    terms: tuple[tuple[Source, float], ...] = ()
    """The rate is the sum of these tables' totals, each times its weight."""


@dataclass(frozen=True)
class Clock:
    month: Month

    @cached_property
    def length(self) -> int:
        return self.month.days

    def at(self, moment: datetime) -> float:
        return (moment - self._start) / DAY

    def day(self, time: float) -> date:
        return self._start.date() + floor(time) * DAY

    def span(self, start: float, end: float, *terms: tuple[Source, float]) -> UsageSpan:
        weekend = self._weekend_days_by(end) - self._weekend_days_by(start)
        return UsageSpan(start, end, weekend / (end - start) if end > start else 0.0, terms)

    def _weekend_days_by(self, time: float) -> float:
        weeks, into_week = divmod(time + self._start.weekday(), 7)
        return 2 * weeks + max(0.0, into_week - 5)

    @cached_property
    def _start(self) -> datetime:
        return self.month.start
