"""A final bill that Datadog has changed, and what of that its cost attribution still lacks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from math import fsum

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.feed import Feed

Line = tuple[str, str]
"""An org and a product."""
Lines = dict[Line, Decimal]


def lines(bill: Bill) -> Lines:
    """What a correction can change. An org's new name is none."""
    return {(org, p): cost for org, own in bill.costs.items() for p, cost in own.items() if cost}


@dataclass(frozen=True, slots=True)
class Correction:
    earlier: Sequence[Lines]
    """Each bill that it replaced, oldest first."""
    latest: Lines
    found_at: datetime

    @classmethod
    def of(cls, final: Feed[Bill]) -> "Correction | None":
        if len(final.days) <= 1 or not final.latest:
            return None
        latest, earlier = lines(final.latest.data), []
        for day in sorted(final.days)[:-1]:
            with suppress(DamagedError):
                earlier.append(lines(final.on(day).data))
        moved = any(each != latest for each in earlier)
        return cls(earlier, latest, final.latest.at) if moved else None

    def warning(self, month: Month) -> str:
        totals = (sum(each.values(), ZERO) for each in (*self.earlier, self.latest))
        *before, now = (dollars(total, exact=True) for total in totals)
        said = f"Datadog corrected the final bill for {month}, as found on {self.found_at.date()}"
        if set(before) == {now}:
            return f"{said}: cost moved between products or orgs, and the total is still {now}"
        return f"{said}: it moved from {' to '.join(before)} to {now}"

    def is_missing_from(self, attribution: Breakdown) -> bool:
        """A line that was billed before and has no split is one that Datadog never splits."""
        return any(split or not billed for _, split, billed in self._behind(attribution))

    def factors(self, attribution: Breakdown) -> Lines:
        """What brings each line that is still split at an earlier cost up to date."""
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
