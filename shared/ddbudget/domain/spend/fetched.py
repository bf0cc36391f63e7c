"""What Datadog answered, with when it was asked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, TypeVar

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import Absence
from ddbudget.domain.spend.no_data import Availability, Missing, NoData

T = TypeVar("T")

LAG_DAYS = 5
"""Datadog's figures are up to three days behind. Past five, something is wrong."""


@dataclass(frozen=True, slots=True)
class Fetched(Generic[T]):
    data: T
    at: datetime


@dataclass(frozen=True, slots=True)
class Latest(Generic[T]):
    """The newest figures of one kind for one month, or why we have none."""

    found: Fetched[T] | None = None
    absence: Fetched[Absence] | None = None
    """Set if there are none because Datadog had none, or refused them."""
    is_damaged: bool = False
    """Whether there are none because every copy that we stored is unreadable."""

    @property
    def data(self) -> T | None:
        return self.found.data if self.found else None

    @property
    def is_unknown(self) -> bool:
        """Whether we have neither the figures nor Datadog's word that there are none."""
        return not (self.found or self.absence)


@dataclass(frozen=True, slots=True)
class Daily(Generic[T]):
    """One kind of figures for one month, as fetched on each day.

    Usage tables are large, so a day is read only when it is asked for, and is not kept.
    """

    days: Sequence[date] = ()
    """Oldest first."""
    on: Callable[[date], Fetched[T] | None] = lambda _: None
    """Gives None for a day that cannot be read."""

    @classmethod
    def of(cls, *fetches: Fetched[T]) -> "Daily[T]":
        by_day = {each.at.date(): each for each in fetches}
        return cls(sorted(by_day), by_day.get)

    def __iter__(self) -> Iterator[Fetched[T]]:
        return self.among(self.days)

    def among(self, days: Iterable[date]) -> Iterator[Fetched[T]]:
        return filter(None, map(self.on, days))

    def newest(self, before: date = date.max) -> Fetched[T] | None:
        return next(self.among(day for day in reversed(self.days) if day < before), None)


def why_missing(latest: Latest[Any], what: str, month: Month, now: datetime) -> NoData:
    """`what` names the figures for people, such as "usage attribution"."""
    if latest.is_damaged:
        # The running month is fetched again every day. An earlier one has to be mended.
        running = month == Month.of(now)
        availability = Availability.UNFETCHED if running else Availability.UNAVAILABLE
        missing = Missing.READABLE_SNAPSHOT
        reason = f"our snapshot of {what} for {month} is damaged"
    elif latest.absence is None:
        availability, missing = Availability.UNFETCHED, Missing.DATASET
        reason = f"{what} for {month} could not be fetched yet"
    elif refusal := latest.absence.data.refusal:
        availability, missing = Availability.UNAVAILABLE, Missing.ACCESS
        reason = f"{what} for {month} is not available. {refusal}"
    elif now < month.start + LAG_DAYS * DAY:
        availability, missing = Availability.NOT_PUBLISHED, Missing.DATASET
        reason = f"the month is too young: Datadog has no {what} for {month} yet"
    else:
        availability, missing = Availability.UNAVAILABLE, Missing.DATASET
        reason = f"Datadog has no {what} for {month}"
    return NoData(availability=availability, missing=missing, subject=what, reason=reason)
