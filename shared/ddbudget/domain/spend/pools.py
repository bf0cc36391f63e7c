"""What each org pays for each product, and the rows of a table on which that falls."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import fsum

from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.breakdown import Breakdown, sums_by_group
from ddbudget.domain.spend.scope import Value


@dataclass(frozen=True, slots=True, eq=False)
class Shares:
    """How a cost is divided among a table's rows: in proportion to their figures in a column."""

    table: Breakdown
    column: Sequence[float]
    org: str | None
    """The org whose rows count, or None for the whole account's."""
    total: float
    """The column's sum over the rows that count."""

    def of(self, rows: Iterable[int]) -> Decimal:
        """The fraction of the cost that goes to these rows."""
        return Decimal(fsum([self.column[row] for row in rows]) / self.total)


@dataclass(frozen=True, slots=True)
class Pool:
    """What one org pays for one product. Without shares, it is unallocated."""

    org: str
    product: str
    cost: Decimal
    shares: Shares | None


Part = tuple[Pool, Decimal]


@dataclass(frozen=True, slots=True)
class TablePools:
    """The pools that one table splits."""

    table: Breakdown
    by_org: dict[str | None, list[tuple[Pool, Shares]]]

    def parts_on(self, rows: Sequence[int]) -> Iterator[Part]:
        """The part of each pool that falls on these rows."""
        for org, own_rows in (*self.table.by_org(rows).items(), (None, rows)):
            for pool, shares in self.by_org.get(org, ()):
                if share := shares.of(own_rows):
                    yield pool, pool.cost * share

    def by_value(self, values: Sequence[Value]) -> Iterator[tuple[Value, float]]:
        """Each pool's cost for each value, where `values` has one for every row."""
        for org, pools in self.by_org.items():
            rows = range(self.table.size) if org is None else self.table.org_rows[org]
            places: dict[Value, int] = {}
            groups = [places.setdefault(values[row], len(places)) for row in rows]
            for pool, shares in pools:
                sums = sums_by_group(map(shares.column.__getitem__, rows), groups, len(places))
                scale = float(pool.cost) / shares.total
                yield from zip(places, (scale * each for each in sums), strict=True)


def by_table(pools: Iterable[Pool]) -> list[TablePools]:
    """Unallocated pools are left out."""
    tables: dict[int, TablePools] = {}
    for pool in pools:
        if shares := pool.shares:
            found = tables.setdefault(id(shares.table), TablePools(shares.table, {}))
            found.by_org.setdefault(shares.org, []).append((pool, shares))
    return list(tables.values())


def by_product(parts: Iterable[Part]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for pool, cost in parts:
        totals[pool.product] = totals.get(pool.product, ZERO) + cost
    return totals
