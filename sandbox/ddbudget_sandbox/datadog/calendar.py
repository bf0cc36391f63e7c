"""Months, and the part of one that a figure covers. A month is its first day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
LONG_AGO = date(2020, 1, 1)


def month_of(moment: date | str) -> date:
    """The month of a day, an instant, or text such as ``2026-12``."""
    if isinstance(moment, str):
        return date.fromisoformat(f"{moment[:7]}-01")
    return date(moment.year, moment.month, 1)


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def months_between(first: date, last: date) -> Iterator[date]:
    while first <= last:
        yield first
        first = add_months(first, 1)


def days_of(month: date) -> list[date]:
    return [month + DAY * index for index in range((add_months(month, 1) - month).days)]


def midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Span:
    """The first hours of a month, as Datadog has counted them so far."""

    month: date
    hours: int
    shortfall: float = 0.0
    """The part of the newest day's usage that has not been counted yet."""
    skipped_days: int = 0
    """Leading days that are left out, because the tag keys were changed after them."""

    @classmethod
    def through(cls, month: date, day: date | None = None) -> "Span":
        """Whole days up to and including ``day``, or the whole month."""
        days = len(days_of(month))
        if day is not None:
            days = max(0, min(days, (day - month).days + 1))
        return cls(month, days * 24)

    @property
    def end(self) -> datetime:
        return midnight(self.month) + HOUR * self.hours

    @property
    def last_day(self) -> date:
        return (self.end - HOUR).date()

    @property
    def month_hours(self) -> int:
        return len(days_of(self.month)) * 24

    def counted(self, daily: list[float]) -> list[float]:
        """A month's daily figures, cut down to those that have been counted."""
        days = daily[: -(-self.hours // 24)]
        skipped = min(self.skipped_days, len(days))
        days[:skipped] = [0.0] * skipped
        if days:
            days[-1] *= 1 - self.shortfall
        return days
