"""What Datadog has answered about one month, fetch by fetch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Generic, TypeVar

from ddbudget.domain.calendar import HOUR, Month
from ddbudget.domain.spend.bill import Absence, Bill, BillableSummary, DailyUsage, Projection
from ddbudget.domain.spend.breakdown import Breakdown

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


@dataclass(frozen=True)
class MonthData:
    month: Month
    estimated: Feed[Bill] = field(default_factory=Feed)
    final: Feed[Bill] = field(default_factory=Feed)
    billable: Feed[BillableSummary] = field(default_factory=Feed)
    projection: Feed[Projection] = field(default_factory=Feed)
    usage: Feed[Breakdown] = field(default_factory=Feed)
    hourly: Feed[DailyUsage] = field(default_factory=Feed)
    attribution: Feed[Breakdown] = field(default_factory=Feed)

    @property
    def bill(self) -> Bill | None:
        return self.final.data or self.estimated.data

    @property
    def whole_bill(self) -> Bill | None:
        """The bill, once it reaches the month's last day."""
        return self.bill if self.bill and self.bill.through == self.month.last_day else None

    @property
    def usage_through(self) -> date | None:
        """The last day of which there is any usage."""
        usage = self.usage.latest
        if usage is None:
            return None
        return (min(usage.data.counted_until(usage.at), self.month.end) - HOUR).date()
