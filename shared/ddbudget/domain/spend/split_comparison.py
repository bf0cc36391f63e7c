"""Lays our split of a closed month beside Datadog's own, and measures the difference."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import repeat
from math import fsum, inf
from operator import mul, sub

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation, attribute, usage_shares
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Catalogue, summed_column
from ddbudget.domain.spend.scope import Value

ROWS_AT_A_TIME = 1_000
"""A wrong field shows itself in the first few of these, and the rest are then not read."""

_Tags = tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class TagCost:
    """What one tag value cost, by Datadog's split and by ours."""

    key: str
    value: Value
    datadog: Decimal
    ours: Decimal

    @property
    def difference(self) -> Decimal:
        return self.ours - self.datadog


class SplitComparison:
    """A month's cost attribution, and its usage under the same tag keys."""

    def __init__(self, month: Month, attribution: Breakdown, usage: Breakdown) -> None:
        self.month = month
        self.usage = usage
        self._attribution = attribution
        self._shares: dict[tuple[tuple[str, ...], str], Sequence[float]] = {}

    @cached_property
    def costs(self) -> dict[str, dict[str, float]]:
        """By product, then org."""
        costs: dict[str, dict[str, float]] = defaultdict(dict)
        for pool in self._datadogs.pools:
            costs[pool.product][pool.org] = float(pool.cost)
        return dict(costs)

    def misplaced(self, product: str, fields: tuple[str, ...], limit: float = inf) -> float:
        """The dollars that these fields put on other rows than Datadog does.

        Counting stops once it is beyond `limit`.
        """
        total = 0.0
        for difference in self._differences(product, fields):
            total += difference / 2  # A misplaced dollar is missing on one row, and extra on one.
            if total > limit:
                break
        return total

    def on_the_largest_rows(self, product: str) -> float:
        """The dollars that Datadog puts on each org's one costliest row."""
        column, rows = self._attribution.columns[product], self._attribution.org_rows
        return sum(max(abs(column[row]) for row in rows[org]) for org in self.costs[product])

    def tag_costs(self, catalogue: Catalogue) -> list[TagCost]:
        """Every value of every key, the largest difference first."""
        columns = {p: catalogue.column(p, self.usage.columns) for p in self.costs}
        pools = [
            replace(pool, shares=usage_shares(self.usage, columns[pool.product], pool.org))
            for pool in self._datadogs.pools
        ]
        by_usage = replace(self._datadogs, pools=pools, table=self.usage)
        found = []
        for key in self._attribution.keys:
            theirs, ours = _by_value(self._datadogs, key), _by_value(by_usage, key)
            found += [
                TagCost(key, value, cents(theirs[value]), cents(ours[value]))
                for value in dict.fromkeys([*theirs, *ours])
            ]
        return sorted(found, key=lambda each: -abs(each.difference))

    @cached_property
    def _datadogs(self) -> Allocation:
        return attribute(self.month, self._attribution, None)

    def _differences(self, product: str, fields: tuple[str, ...]) -> Iterator[float]:
        """Absolute differences between the two splits, summed over a few rows at a time."""
        column = self._attribution.columns[product]
        for org, cost in self.costs[product].items():
            rows, shares = self._attribution.org_rows[org], self._shares_of(fields, org)
            for start in range(0, len(rows), ROWS_AT_A_TIME):
                some = slice(start, start + ROWS_AT_A_TIME)
                theirs = map(column.__getitem__, rows[some])
                yield sum(map(abs, map(sub, theirs, map(mul, shares[some], repeat(cost)))))
            yield abs(cost * (1 - sum(shares)))  # Our share for rows that Datadog does not have.

    def _shares_of(self, fields: tuple[str, ...], org: str) -> Sequence[float]:
        """The part of an org's cost that we put on each of its rows of cost attribution."""
        if (fields, org) not in self._shares:
            self._shares[fields, org] = array("d", self._find_shares(fields, org))
        return self._shares[fields, org]

    def _find_shares(self, fields: tuple[str, ...], org: str) -> list[float]:
        shares = usage_shares(self.usage, summed_column(fields, self.usage.columns), org)
        if shares is None:  # Unallocated cost counts as untagged.
            return [float(not any(tags)) for tags in self._cost_tags[org]]
        column, total = shares.column, shares.total
        if shares.org is not None:
            return [0.0 if row is None else column[row] / total for row in self._usage_rows[org]]
        in_all_orgs = self._rows_by_tags
        return [
            fsum(map(column.__getitem__, in_all_orgs.get(tags, ()))) / total
            for tags in self._cost_tags[org]
        ]

    @cached_property
    def _cost_tags(self) -> dict[str, list[_Tags]]:
        """By org, the tags on each of its rows of cost attribution."""
        tags = list(zip(*self._attribution.tags, strict=True))
        return {org: [tags[r] for r in rows] for org, rows in self._attribution.org_rows.items()}

    @cached_property
    def _usage_tags(self) -> list[_Tags]:
        return list(zip(*map(self.usage.column_of, self._attribution.keys), strict=True))

    @cached_property
    def _usage_rows(self) -> dict[str, list[int | None]]:
        """By org, the row of usage that goes with each of its rows of cost attribution."""
        found = {}
        for org, cost_tags in self._cost_tags.items():
            rows = {self._usage_tags[row]: row for row in self.usage.org_rows.get(org, ())}
            found[org] = [rows.get(tags) for tags in cost_tags]
        return found

    @cached_property
    def _rows_by_tags(self) -> dict[_Tags, list[int]]:
        rows = defaultdict(list)
        for row, tags in enumerate(self._usage_tags):
            rows[tags].append(row)
        return rows


def _by_value(allocation: Allocation, key: str) -> dict[Value, Decimal]:
    costs: dict[Value, Decimal] = defaultdict(Decimal)
    for ((value,), _), cost in allocation.split([key]).items():
        costs[value] += cost
    costs[None] += sum(allocation.unallocated.values(), ZERO)
    return costs
