"""One month of one product: what it was charged day by day, and what it used."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from ddbudget.domain.spend.bill import Charge

RECENT_DAYS = 7
SAME_COMMITMENT = 0.01
"""Two months whose commitments differ by less than this part are taken to be on one contract."""
NEGLIGIBLE = 0.01
"""A charge or an error under this part of a month's cost is ignored."""
NEARLY_ZERO = 0.01
"""Stands in for a cost or a usage of zero, where we must divide by it."""


@dataclass(frozen=True, slots=True)
class MeteredTerms:
    """What billable summary says of the contract, in the units of usage attribution."""

    day: float
    """The day of the month on which the meter was read."""
    committed: float | None
    """The usage that the commitment covers. None if Datadog does not say."""
    included_part: float | None
    """The part of the usage so far that is not on demand. None unless some is on demand."""
    is_running_total: bool
    """Whether the meter adds usage up, rather than holding a level."""


@dataclass(frozen=True, slots=True)
class BilledMonth:
    length: int
    """In days."""
    commitment: float
    """Dollars for the whole month."""
    on_demand_by_day: Mapping[int, float]
    """Month-to-date dollars beyond the commitment, by day of the month."""
    pace: Callable[[float], float] = lambda _: 1.0
    """For a day: the usage that a whole month would be billed for, at the pace up to that day.

    After 10 of 30 days, 100 GB of logs is a pace of 300, and a peak of 40 hosts is a pace of 40.
    """
    pace_known_from: float = 0.0
    """Before this day the usage may have been less, as a peak does not show when it came."""
    terms: MeteredTerms | None = None
    one_offs: float = 0.0
    """The fees, less the refunds, that have been taken out of `on_demand_by_day`."""

    @property
    def elapsed(self) -> int:
        """The last day that has been charged."""
        return max(self.on_demand_by_day)

    @property
    def usage(self) -> float:
        """A whole month's, at the pace so far."""
        return self.pace(self.elapsed)

    @property
    def on_demand(self) -> float:
        return self.on_demand_by_day[self.elapsed]

    @property
    def regular_cost(self) -> float:
        """The commitment and the on-demand cost so far, without one-offs."""
        return self.commitment + self.on_demand

    @property
    def owed(self) -> float:
        """All that the month will cost if nothing more is used."""
        return self.regular_cost + self.one_offs

    @property
    def part_left(self) -> float:
        """The part of the month that has not been charged yet."""
        return 1 - self.elapsed / self.length

    def same_contract(self, other: "BilledMonth") -> bool:
        return abs(other.commitment - self.commitment) <= SAME_COMMITMENT * self.commitment

    def without(self, one_offs: Mapping[int, float]) -> "BilledMonth":
        """With these dollars, given by the day on which they landed, moved to `one_offs`."""
        paid = {
            day: cost - sum(dollars for landed, dollars in one_offs.items() if landed <= day)
            for day, cost in self.on_demand_by_day.items()
        }
        return replace(self, on_demand_by_day=paid, one_offs=self.one_offs + sum(one_offs.values()))

    def charged_after(self, other: "BilledMonth") -> float:
        """What this month was charged after the day that `other` has reached.

        It is scaled to the days that `other` has left, as months differ in length.
        """
        by_then = [paid for day, paid in self.on_demand_by_day.items() if day <= other.elapsed]
        rest = self.on_demand - (by_then[-1] if by_then else other.on_demand)
        days_left, days_then = other.length - other.elapsed, max(self.length - other.elapsed, 1)
        return max(0.0, rest) * days_left / days_then


def billed_month(
    charges: Mapping[int, Charge], length: int, last: BilledMonth | None = None
) -> BilledMonth:
    """From the month-to-date charges on each day.

    A commitment is charged either whole on the first day, or a little each day. The days' rises
    show which. With only one day, we take whichever is nearer to `last` month's commitment.
    """
    committed = {day: float(charge.committed) for day, charge in charges.items()}
    elapsed = max(charges)
    so_far = committed[elapsed]
    whole = so_far + median(recent_daily(committed) or [0.0]) * (length - elapsed)
    if len(charges) == 1 and last:
        whole = min(so_far, so_far * length / elapsed, key=lambda each: abs(each - last.commitment))
    return BilledMonth(length, whole, {day: float(c.on_demand) for day, c in charges.items()})


def recent_daily(to_date: Mapping[int, float], but_not: Container[int] = ()) -> list[float]:
    """Each recent day's own charge, from month-to-date figures.

    The first figure gives none, as it may hold a whole month's charge.
    """
    daily = [
        (after - before) / (end - start)
        for (start, before), (end, after) in pairwise(to_date.items())
        if end not in but_not
    ]
    return daily[-RECENT_DAYS:]
