"""A final bill that Datadog has changed, and what of that its cost attribution still lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from math import fsum

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Daily

Line = tuple[str, str]
"""An org and a product."""
Lines = dict[Line, Decimal]


def lines(bill: Bill) -> Lines:
    """The costs that a correction can change. A renamed org is no correction."""
    return {(org, p): cost for org, own in bill.costs.items() for p, cost in own.items() if cost}


@dataclass(frozen=True, slots=True)
class Correction:
    earlier: Sequence[Lines]
    """Each bill that it replaced, oldest first."""
    latest: Lines
    found_at: datetime

    @classmethod
    def of(cls, final_bills: Daily[Bill]) -> "Correction | None":
        """None unless the newest bill differs from an earlier one."""
        bills = list(final_bills) if len(final_bills.days) > 1 else []
        costs = [lines(each.data) for each in bills]
        moved = any(each != costs[-1] for each in costs)
        return cls(costs[:-1], costs[-1], bills[-1].at) if moved else None

    def warnings(self, month: Month, attribution: Breakdown | None = None) -> Iterator[str]:
        yield self._what_moved(month)
        if attribution and self.factors(attribution):
            yield (
                f"our copy of Datadog's cost attribution for {month} has not caught up with "
                "the corrected bill, which is split in the old proportions until it does"
            )

    def _what_moved(self, month: Month) -> str:
        totals = (sum(each.values(), ZERO) for each in (*self.earlier, self.latest))
        *before, now = (dollars(total, exact=True) for total in totals)
        said = f"Datadog corrected the final bill for {month}, as found on {self.found_at.date()}"
        if set(before) == {now}:
            return f"{said}: cost moved between products or orgs, and the total is still {now}"
        return f"{said}: it moved from {' to '.join(before)} to {now}"

    def is_missing_from(self, attribution: Breakdown) -> bool:
        """Whether the attribution has yet to catch up.

        A line that was billed before and has no split does not count: Datadog never splits it.
        """
        return any(split or not billed for _, split, billed in self._behind(attribution))

    def factors(self, attribution: Breakdown) -> Lines:
        """For each line that is still split at an earlier cost, what to multiply that by."""
        return {
            line: self.latest.get(line, ZERO) / billed
            for line, split, billed in self._behind(attribution)
            if split and billed
        }

    def _behind(self, attribution: Breakdown) -> Iterator[tuple[Line, Decimal, Decimal]]:
        """Each line whose split is nearest to an earlier bill, with both of those costs."""
        bills = [self.latest, *self.earlier]
        for line in {line for bill in bills for line in bill}:
            costs, split = [bill.get(line, ZERO) for bill in bills], _split(attribution, line)
            _, place = min((abs(cost - split), place) for place, cost in enumerate(costs))
            if place:
                yield line, split, costs[place]


def _split(attribution: Breakdown, line: Line) -> Decimal:
    org, product = line
    column = attribution.columns.get(product)
    rows = attribution.org_rows.get(org, ())
    return Decimal(repr(fsum(map(column.__getitem__, rows)))) if column else ZERO
