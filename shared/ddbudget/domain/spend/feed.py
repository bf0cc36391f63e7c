"""What Datadog has answered to one question, fetch by fetch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Generic, TypeVar

from ddbudget.domain.spend.bill import Absence

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Fetched(Generic[T]):
    data: T
    at: datetime


@dataclass(frozen=True)
class Feed(Generic[T]):
    """One kind of data about one month, by the day on which it was fetched, oldest first.

    A store may read each day only when it is asked for, as usage tables are large.
    """

    days: Mapping[date, Fetched[T]] = field(default_factory=dict)
    absences: Mapping[date, Fetched[Absence]] = field(default_factory=dict)
    """The fetches for which Datadog had nothing."""

    @cached_property
    def latest(self) -> Fetched[T] | None:
        return self.days[max(self.days)] if self.days else None

    @property
    def data(self) -> T | None:
        return self.latest.data if self.latest else None

    def on(self, day: date) -> Fetched[T]:
        return self.latest if day == max(self.days) and self.latest else self.days[day]

    @cached_property
    def absence(self) -> Fetched[Absence] | None:
        return self.absences[max(self.absences)] if self.absences else None

    @property
    def unfetched(self) -> bool:
        return not (self.days or self.absences)
