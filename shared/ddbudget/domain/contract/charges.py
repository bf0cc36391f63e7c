"""One month of one product: what it was charged day by day, and what it used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from ddbudget.domain.spend.bill import Charge
from ddbudget.domain.spend.month_data import MonthData

RECENT_DAYS = 7
SAME_COMMITMENT = 0.01
"""Two months' commitments within this part of each other are taken for one contract."""
DUST = 0.01
"""The part of a month's cost under which a charge, or a misfit, is nothing."""


@dataclass(frozen=True, slots=True)
class Metered:
    """What billable summary says, in the units of our own usage."""

    day: float
    committed: float | None
    free: float | None
    """The part of the usage that is not on demand. None unless some is."""
    running: bool
    """Whether the meter adds usage up, rather than holding a level."""


@dataclass(frozen=True, slots=True)
class BilledMonth:
    length: int
    commitment: float
    """Dollars for the whole month."""
    paid: Mapping[int, float]
    """Month-to-date dollars beyond the commitment, by day of the month."""
    pace: Callable[[float], float] = lambda _: 1.0
    """The usage up to a day, as a whole month of the same would be billed."""
    known_from: float = 0.0
    """Before this day the usage may have been less, as a peak does not show when it came."""
    meter: Metered | None = None
    one_offs: float = 0.0
    """The fees, less the refunds, that have been taken out of `paid`."""

    @property
    def elapsed(self) -> int:
        return max(self.paid)

    @property
    def used(self) -> float:
        """A whole month's usage, at the pace so far."""
        return self.pace(self.elapsed)

    @property
    def on_demand(self) -> float:
        return self.paid[self.elapsed]

    @property
    def total(self) -> float:
        return self.commitment + self.on_demand

    @property
    def left(self) -> float:
        """The part of the month that is not yet charged."""
        return 1 - self.elapsed / self.length

    @property
    def billed(self) -> float:
        """All that the month will cost if nothing more is used."""
        return self.total + self.one_offs

    def same_contract(self, other: "BilledMonth") -> bool:
        return abs(other.commitment - self.commitment) <= SAME_COMMITMENT * self.commitment

    def without(self, one_offs: Mapping[int, float]) -> "BilledMonth":
        paid = {
            day: cost - sum(dollars for landed, dollars in one_offs.items() if landed <= day)
            for day, cost in self.paid.items()
        }
        return replace(self, paid=paid, one_offs=self.one_offs + sum(one_offs.values()))

    def still_to_come(self, other: "BilledMonth") -> float:
        """What was yet to be charged at the stage that `other` has reached, in as many days."""
        by_then = [paid for day, paid in self.paid.items() if day <= other.elapsed]
        rest = max(0.0, self.on_demand - (by_then or [other.on_demand])[-1])
        return rest * (other.length - other.elapsed) / max(self.length - other.elapsed, 1)


def daily_charges(month: MonthData, product: str) -> dict[int, Charge]:
    """Month-to-date, by day. A final bill has only its last day, so the estimate gives the rest."""
    bills = filter(None, (month.estimated.data, month.final.data))
    days = {day.day: charges for bill in bills for day, charges in bill.days.items()}
    return {day: days[day].get(product, Charge()) for day in sorted(days)}


def billed_month(
    charges: Mapping[int, Charge], length: int, last: BilledMonth | None
) -> BilledMonth:
    """A commitment lands whole, or by the day. With one row, only last month's shows which."""
    committed = {day: float(charge.committed) for day, charge in charges.items()}
    elapsed = max(charges)
    so_far = committed[elapsed]
    whole = so_far + median(rises(committed) or [0.0]) * (length - elapsed)
    if len(charges) == 1 and last:
        whole = min(so_far, so_far * length / elapsed, key=lambda each: abs(each - last.commitment))
    return BilledMonth(length, whole, {day: float(c.on_demand) for day, c in charges.items()})


def rises(to_date: Mapping[int, float]) -> list[float]:
    """Each recent day's own charge. The first row is left out, as it may hold a whole month's."""
    recent = list(to_date.items())[-RECENT_DAYS - 1 :]
    return [(after - before) / (end - start) for (start, before), (end, after) in pairwise(recent)]
