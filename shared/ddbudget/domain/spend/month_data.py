"""What Datadog has said of one month for the account as a whole, with no split by tag."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Bill, BillableSummary, Charge, Projection
from ddbudget.domain.spend.correction import Correction
from ddbudget.domain.spend.fetched import Latest


@dataclass(frozen=True, slots=True)
class MonthData:
    month: Month
    estimated: Latest[Bill] = field(default_factory=Latest)
    final: Latest[Bill] = field(default_factory=Latest)
    correction: Correction | None = None
    """Set if Datadog has changed the final bill."""
    billable: BillableSummary | None = None
    projection: Projection | None = None

    @property
    def bill(self) -> Bill | None:
        return self.final.data or self.estimated.data

    @property
    def whole_bill(self) -> Bill | None:
        """The bill, once it reaches the month's last day."""
        return self.bill if self.bill and self.bill.through == self.month.last_day else None

    @property
    def charges(self) -> Mapping[str, Charge]:
        """To date, by product."""
        return self.bill.charges if self.bill else {}

    def daily_charges(self, product: str) -> dict[int, Charge]:
        """Month-to-date, by day. A final bill has only its last day: the estimate has the rest."""
        bills = filter(None, (self.estimated.data, self.final.data))
        days = {day.day: charges for bill in bills for day, charges in bill.days.items()}
        return {day: days[day].get(product, Charge()) for day in sorted(days)}
