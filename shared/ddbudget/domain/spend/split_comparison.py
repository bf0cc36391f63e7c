"""Measures how far our split of a closed month is from Datadog's own."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import fsum, inf

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.allocation import Allocation, attribute, usage_shares
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.pools import Shares
from ddbudget.domain.spend.products import summed_column
from ddbudget.domain.spend.scope import Value

ROWS_AT_A_TIME = 1_000
"""Rows are compared in batches, so that a wrong field is rejected without reading all of them."""
NO_ROW = -1

_Tags = tuple[Value, ...]


class SplitComparison:
    """A month's cost attribution, and its usage under the same tag keys."""

    def __init__(self, month: Month, attribution: Breakdown, usage: Breakdown) -> None:
        self.month = month
        self.attribution = attribution
        self.usage = usage
        self._shares: dict[tuple[str, ...], dict[str, Shares | None]] = {}

    @cached_property
    def datadogs_split(self) -> Allocation:
        return attribute(self.month, self.attribution, None)

    @cached_property
    def costs(self) -> dict[str, dict[str, float]]:
        """Datadog's attributed cost, by product and then org."""
        costs: dict[str, dict[str, float]] = defaultdict(dict)
        for pool in self.datadogs_split.pools:
            costs[pool.product][pool.org] = float(pool.cost)
        return dict(costs)

    def misplaced(self, product: str, fields: tuple[str, ...], limit: float = inf) -> float:
        """The dollars that a split by these usage fields puts on other rows than Datadog does.

        Counting stops once the total passes `limit`.
        """
        total = 0.0
        for difference in self._differences(product, fields):
            total += difference / 2  # A misplaced dollar is missing on one row, and extra on one.
            if total > limit:
                break
        return total

    def on_the_largest_rows(self, product: str) -> float:
        """The dollars that Datadog puts on each org's costliest row, added up over the orgs."""
        column, rows = self.attribution.columns[product], self.attribution.org_rows
        return sum(max(abs(column[row]) for row in rows[org]) for org in self.costs[product])

    def _differences(self, product: str, fields: tuple[str, ...]) -> Iterator[float]:
        """The absolute differences between the two splits, summed over each batch of rows."""
        theirs = self.attribution.columns[product]
        for org, cost in self.costs[product].items():
            rows, shares = self.attribution.org_rows[org], self._shares_by_org(fields)[org]
            placed = 0.0
            for start in range(0, len(rows), ROWS_AT_A_TIME):
                batch = rows[start : start + ROWS_AT_A_TIME]
                ours = self._fractions(shares, batch)
                placed += sum(ours)
                pairs = zip(batch, ours, strict=True)
                yield sum([abs(theirs[row] - fraction * cost) for row, fraction in pairs])
            yield abs(cost * (1 - placed))  # What we put on rows that the attribution lacks.

    def _shares_by_org(self, fields: tuple[str, ...]) -> dict[str, Shares | None]:
        if fields not in self._shares:
            column = summed_column(fields, self.usage.columns)
            self._shares[fields] = {
                org: usage_shares(self.usage, column, org) for org in self.attribution.org_rows
            }
        return self._shares[fields]

    def _fractions(self, shares: Shares | None, rows: Sequence[int]) -> list[float]:
        """The fraction of an org's cost that we put on each of these rows of cost attribution."""
        if shares is None:  # Unallocated cost counts as untagged.
            return [float(not any(tags)) for tags in self._tags(self.attribution, rows)]
        column, total = shares.column, shares.total
        if shares.org is None:  # The org has no usage of its own, so the whole account's is used.
            return [
                fsum(map(column.__getitem__, self._usage_rows_by_tags.get(tags, ()))) / total
                for tags in self._tags(self.attribution, rows)
            ]
        usage_rows = map(self._usage_row.__getitem__, rows)
        return [0.0 if row == NO_ROW else column[row] / total for row in usage_rows]

    @cached_property
    def _usage_row(self) -> Sequence[int]:
        """For each row of cost attribution, the row of usage with the same org and tags."""
        found = array("l", [NO_ROW]) * self.attribution.size
        for org, rows in self.attribution.org_rows.items():
            usage_rows = self.usage.org_rows.get(org, ())
            by_tags = dict(zip(self._tags(self.usage, usage_rows), usage_rows, strict=True))
            for row, tags in zip(rows, self._tags(self.attribution, rows), strict=True):
                found[row] = by_tags.get(tags, NO_ROW)
        return found

    @cached_property
    def _usage_rows_by_tags(self) -> dict[_Tags, list[int]]:
        rows = defaultdict(list)
        for row, tags in enumerate(self._tags(self.usage, range(self.usage.size))):
            rows[tags].append(row)
        return rows

    def _tags(self, table: Breakdown, rows: Sequence[int]) -> Iterator[_Tags]:
        """Each row's tag values. Both tables give them in the order of the attribution's keys."""
        columns = map(table.column_of, self.attribution.keys)
        return zip(*(map(column.__getitem__, rows) for column in columns), strict=True)
