"""Every feed about one month."""

from dataclasses import dataclass, field
from functools import cached_property

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Bill, BillableSummary, DailyUsage, Projection
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.correction import Correction
from ddbudget.domain.spend.feed import Feed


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

    @cached_property
    def correction(self) -> Correction | None:
        return Correction.of(self.final)

    @property
    def whole_bill(self) -> Bill | None:
        """The bill, once it reaches the month's last day."""
        return self.bill if self.bill and self.bill.through == self.month.last_day else None
