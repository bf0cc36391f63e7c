"""Splits a month's bill among tags."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from math import fsum

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import CENT, ZERO
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope, Value

FLOAT_ERROR = CENT / 10_000
"""A difference this small comes from adding up floats, and is not a cost."""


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


@dataclass(frozen=True)
class Allocation:
    """A month's cost, ready to be summed over any scope."""

    month: Month
    basis: Basis
    through: date
    org_names: Mapping[str, str]
    pools: Sequence[Pool]
    table: Breakdown | None
    """The month's own usage or attribution. Without it, nothing is known by tag."""
    orgs: Orgs = field(default_factory=Orgs, compare=False)
    """Knows the names that the orgs have had in other months."""

    @property
    def total(self) -> Decimal:
        return sum((pool.cost for pool in self.pools), ZERO)

    @property
    def unallocated(self) -> dict[str, Decimal]:
        """The cost that no usage splits, by product."""
        return _by_product((pool, pool.cost) for pool in self.pools if not pool.shares)

    @cached_property
    def products(self) -> list[str]:
        return sorted({pool.product for pool in self.pools})

    def lacks(self, scope: Scope) -> str | None:
        """A tag key that the scope needs and the month is not split by."""
        keys = self.table.keys if self.table else ()
        return next((key for key, _ in scope.all_tags if key not in keys), None)

    def untagged(self, key: str) -> Decimal:
        return sum(self.spend(Scope(tags=((key, (None,)),))).values(), ZERO)

    def spend(self, scope: Scope) -> dict[str, Decimal]:
        """The scope's cost by product, unrounded. Empty if it matches nothing."""
        parts = self._tagged(scope) if scope.all_tags else [(p, p.cost) for p in self.pools]
        if scope.limits_orgs:
            orgs = self.orgs.within(self.org_names, scope)
            parts = [part for part in parts if part[0].org in orgs]
        spend = _by_product(parts)
        if scope.limits_products:
            return {product: spend[product] for product in spend if scope.takes_product(product)}
        return spend

    def split(self, keys: Sequence[str]) -> dict[tuple[tuple[Value, ...], str], Decimal]:
        """All allocated cost, by its values for `keys` and its product, unrounded."""
        costs: dict[tuple[tuple[Value, ...], str], Decimal] = defaultdict(Decimal)
        for table, pools_by_org in self._pools_by_table:
            untagged: list[Value] = [None] * table.size
            columns = [table.column_of(key) if key in table.keys else untagged for key in keys]
            groups = defaultdict(list)
            for row in range(table.size):
                groups[tuple(column[row] for column in columns)].append(row)
            for values, rows in groups.items():
                for pool, cost in _parts_on_rows(table, pools_by_org, rows):
                    costs[values, pool.product] += cost
        return costs

    def _tagged(self, scope: Scope) -> list[tuple[Pool, Decimal]]:
        parts: list[tuple[Pool, Decimal]] = []
        for table, pools_by_org in self._pools_by_table:
            parts += _parts_on_rows(table, pools_by_org, table.by_tags(scope))
        if scope.takes_untagged:
            parts += [(pool, pool.cost) for pool in self.pools if not pool.shares]
        return parts

    @cached_property
    def _pools_by_table(self) -> list[tuple[Breakdown, "_PoolsByOrg"]]:
        tables: dict[int, tuple[Breakdown, _PoolsByOrg]] = {}
        for pool in self.pools:
            if shares := pool.shares:
                _, by_org = tables.setdefault(id(shares.table), (shares.table, {}))
                by_org.setdefault(shares.org, []).append((pool, shares))
        return list(tables.values())


_PoolsByOrg = dict[str | None, list[tuple[Pool, Shares]]]


def allocate(
    month: Month,
    basis: Basis,
    bill: Bill,
    usage: Breakdown | None,
    catalogue: Catalogue,
    last_attribution: Callable[[], Breakdown | None],
) -> Allocation:
    """Split each org's cost of each product by usage.

    An org with no usage of the product is split by the whole account's usage. If the account has
    none either, we use the shares in Datadog's latest cost attribution.
    """

    @cache  # A column that adds up several fields is a copy, which the orgs should share.
    def column(product: str) -> Sequence[float] | None:
        return catalogue.column(product, usage.columns) if usage else None

    def shares(org: str, product: str) -> Shares | None:
        if usage is None:
            return None
        if found := usage_shares(usage, column(product), org):
            return found
        table = last_attribution()
        return (
            usage_shares(table, table.columns.get(product), org) if table and table.keys else None
        )

    pools = [
        Pool(org, product, cost, shares(org, product) if cost else None)
        for org, costs in bill.costs.items()
        for product, cost in costs.items()
    ]
    return Allocation(month, basis, bill.through, bill.org_names, pools, usage)


def attribute(
    month: Month,
    attribution: Breakdown,
    bill: Bill | None,
    factors: Mapping[tuple[str, str], Decimal] | None = None,
) -> Allocation:
    """Use Datadog's own cost attribution. Cost on the final bill that it omits is unallocated.

    `factors` scale an org's cost of a product, where the bill has been corrected and the
    attribution has not.
    """
    pools = []
    for org in attribution.org_rows:
        for product, column in attribution.columns.items():
            if total := attribution.org_total(column, org):
                shares = Shares(attribution, column, org, total)
                cost = Decimal(repr(total)) * (factors or {}).get((org, product), 1)
                pools.append(Pool(org, product, cost, shares))
    org_names = attribution.org_names
    if bill:
        org_names = org_names | bill.org_names
        rest = {(org, p): cost for org, costs in bill.costs.items() for p, cost in costs.items()}
        for pool in pools:
            rest[pool.org, pool.product] = rest.get((pool.org, pool.product), ZERO) - pool.cost
        pools += [Pool(*key, cost, None) for key, cost in rest.items() if abs(cost) > FLOAT_ERROR]
    return Allocation(month, Basis.ATTRIBUTED, month.last_day, org_names, pools, attribution)


def usage_shares(table: Breakdown, column: Sequence[float] | None, org: str) -> Shares | None:
    """Shares among the org's own rows, or among all rows if the org has nothing in the column."""
    if column is None:
        return None
    if (total := table.org_total(column, org)) > 0:
        return Shares(table, column, org, total)
    if (total := fsum(column)) > 0:
        return Shares(table, column, None, total)
    return None


def _parts_on_rows(
    table: Breakdown, pools_by_org: _PoolsByOrg, rows: Sequence[int]
) -> Iterator[tuple[Pool, Decimal]]:
    """The part of each pool that falls on `rows`."""
    for org, own_rows in (*table.by_org(rows).items(), (None, rows)):
        for pool, shares in pools_by_org.get(org, ()):
            if share := shares.of(own_rows):
                yield pool, pool.cost * share


def _by_product(parts: Iterable[tuple[Pool, Decimal]]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for pool, cost in parts:
        totals[pool.product] = totals.get(pool.product, ZERO) + cost
    return totals
