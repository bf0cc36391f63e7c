"""One month of one product: what it was charged day by day, and what it used."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf, log
from statistics import median

from ddbudget.domain.spend.bill import Charge
from ddbudget.domain.spend.month_data import MonthData

RECENT_DAYS = 7
LEAST_LUMP = 0.02
"""The part of a month's cost under which no charge is taken for a fee or a refund."""
FEE, SURGE = 4, 1.5
"""A day that is charged four times any other holds a fee, unless it used 1.5 times the usual."""
SAME_COMMITMENT = 0.01
"""Two months' commitments within this part of each other are taken for one contract."""
_LEAST = 0.01


@dataclass(frozen=True, slots=True)
class Metered:
    """What billable summary says, in the units of our own usage."""

    day: float
    used: float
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
    detailed: Set[int] = frozenset()
    """The days whose own usage we have seen. The others' is an estimate."""
    known_from: float = 0.0
    """Before this day nothing is known of the usage, as a peak does not show when it came."""
    meter: Metered | None = None
    one_offs: float = 0.0
    """The fees, less the refunds, that have been taken out of `paid`."""

    @property
    def elapsed(self) -> int:
        return max(self.paid)

    @property
    def on_demand(self) -> float:
        return self.paid[self.elapsed]

    @property
    def total(self) -> float:
        return self.commitment + self.on_demand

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

    def without_lumps(self, other: "BilledMonth | None", *, level: bool) -> "BilledMonth":
        """Without refunds, and without a fee that towers over every other day's charge.

        A first day may be charged for the whole month, unless the `other` month's was not.
        """
        days, least = list(self.paid), LEAST_LUMP * (self.commitment + max(self.paid.values()))
        steps = [after - before for before, after in pairwise([0.0, *self.paid.values()])]
        lumps = [at for at, step in enumerate(steps) if step < -least]
        top = max(range(1, len(days)), key=steps.__getitem__, default=0)
        if top and steps[top] > least and self._is_fee(steps, top, other, level=level):
            lumps.append(top)
        elif top and other and not level and self._opens_with_a_fee(other, steps[top]):
            lumps.append(0)
        return self.without({days[at]: _excess(steps, at) for at in lumps})

    def _opens_with_a_fee(self, other: "BilledMonth", dearest_day: float) -> bool:
        usual = max(dearest_day, other.paid.get(1, inf))
        return dearest_day > 0 and self.paid.get(1, 0.0) > FEE * usual

    def _is_fee(
        self, steps: Sequence[float], top: int, other: "BilledMonth | None", *, level: bool
    ) -> bool:
        """A `level` may be charged in steps, so its lone rise is no fee."""
        day = list(self.paid)[top]
        others = [step for at, step in enumerate(steps) if step > 0 and at not in (0, top)]
        # On demand begins with a part of a day, so its first whole day towers too.
        beginning = day == self.elapsed and len(others) < 2 and not _dwarfs(steps[top], other)
        usage = beginning or (level and not others) or self._surged(day)
        return steps[top] > FEE * max(others, default=0) and not usage

    def _surged(self, day: int) -> bool:
        if day not in self.detailed or day == 1:
            return False
        usual = self.pace(day - 1)
        return self.pace(day) * day - usual * (day - 1) > SURGE * usual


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


def alike_per_unit(
    this: Sequence[BilledMonth], last: Sequence[BilledMonth]
) -> tuple[BilledMonth, BilledMonth]:
    """Each month with its lumps, or without. A new peak is a lump that keeps the rate."""

    def per_unit(month: BilledMonth) -> float:
        gone = month.elapsed / month.length if median(rises(month.paid) or [0.0]) > 0 else 1
        cost = month.commitment + month.on_demand / gone
        return max(cost, _LEAST) / max(month.pace(month.elapsed), _LEAST)

    def apart(months: tuple[BilledMonth, BilledMonth]) -> float:
        lumps = sum(bool(month.one_offs) for month in months)
        return abs(log(per_unit(months[0]) / per_unit(months[1]))) + LEAST_LUMP / 2 * lumps

    return min(((now, before) for now in this for before in last), key=apart)


def _dwarfs(one_day: float, month: BilledMonth | None) -> bool:
    return month is not None and 0 < month.total < one_day


def _excess(steps: Sequence[float], at: int) -> float:
    """How far a day's charge is from those on either side."""
    around = [*steps[max(at - 1, 1) : at], *steps[at + 1 : at + 2]]
    return steps[at] - max(0.0, median(around or [0.0]))
