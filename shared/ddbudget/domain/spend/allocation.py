"""Splits a month's bill among tags."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import accumulate
from math import fsum

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import CENT, ZERO
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.pools import Part, Pool, Shares, TablePools, by_product, by_table
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope, Value
from ddbudget.domain.spend.sharing import Line, SharedCost
from ddbudget.domain.spend.takings import Takings

FLOAT_ERROR = CENT / 10_000
"""A difference this small comes from adding up floats, and is not a cost."""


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
    company: Company = field(default_factory=lambda: NO_COMPANY, compare=False)

    @property
    def total(self) -> Decimal:
        return sum((pool.cost for pool in self.pools), ZERO)

    @property
    def keys(self) -> tuple[str, ...]:
        """The tag keys that the month is split by, derived ones too."""
        return self.table.keys if self.table else ()

    @property
    def unallocated(self) -> dict[str, Decimal]:
        """The cost that no usage splits, by product."""
        return by_product((pool, pool.cost) for pool in self.pools if not pool.shares)

    @cached_property
    def products(self) -> list[str]:
        return sorted({pool.product for pool in self.pools})

    def lacks(self, scope: Scope) -> str | None:
        """A tag key that the scope needs and the month is not split by."""
        keys = self.table.keys if self.table else ()
        needed = [key for key, _ in scope.all_tags]
        if needed and scope.with_shared and (sharing := self.company.sharing) and sharing.rules:
            needed += sorted(sharing.keys)
        return next((key for key in needed if key not in keys), None)

    def untagged(self, key: str) -> Decimal:
        return sum(self.spend(Scope(tags=((key, (None,)),))).values(), ZERO)

    def spend(self, scope: Scope) -> dict[str, Decimal]:
        """The scope's cost by product, unrounded. Empty if it matches nothing."""
        if scope.with_shared and self.shared and self.shared.changes(scope):
            return self.shared.of(scope).spend
        parts = self._tagged(scope) if scope.all_tags else [(p, p.cost) for p in self.pools]
        if scope.limits_orgs:
            orgs = self.orgs.within(self.org_names, scope)
            parts = [part for part in parts if part[0].org in orgs]
        spend = by_product(parts)
        if scope.limits_products:
            return {product: spend[product] for product in spend if scope.takes_product(product)}
        return spend

    def split(self, keys: Sequence[str]) -> dict[tuple[tuple[Value, ...], str], Decimal]:
        """Allocated cost before sharing, by its values for `keys` and its product, unrounded."""
        costs: dict[tuple[tuple[Value, ...], str], Decimal] = defaultdict(Decimal)
        for _, values, pool, cost in self._takings(()).split(keys):
            if pool.shares:
                costs[values, pool.product] += cost
        return costs

    def lines(self, keys: Sequence[str]) -> Iterator[Line]:
        """The whole bill after sharing, unrounded. Several lines may have one pool and values."""
        if self.shared:
            return self.shared.lines(keys)
        parts = self._takings(()).split(keys)
        return (Line(pool, values, cost, is_shared=False) for _, values, pool, cost in parts)

    def exceeds(self, most_lines: int) -> bool:
        """Whether the bill may have more lines than this, by all its keys. It keeps none."""
        if self.shared:
            counts = self.shared.line_counts(self.keys)
        else:
            counts = (1 for _ in self.lines(self.keys))
        return any(count > most_lines for count in accumulate(counts))

    @cached_property
    def shared(self) -> SharedCost | None:
        """None if the company shares nothing, or the month lacks a key that its rules need."""
        sharing = self.company.sharing
        if not (sharing and sharing.rules and self.table) or sharing.keys - set(self.table.keys):
            return None
        rules = [rule.scope for rule in sharing.rules]
        return SharedCost(self.company, sharing, self._takings(rules))

    def _takings(self, rules: Sequence[Scope]) -> Takings:
        return Takings(rules, self.pools, self.org_names, self.orgs)

    def _tagged(self, scope: Scope) -> list[Part]:
        parts: list[Part] = []
        for pools in self._by_table:
            parts += pools.parts_on(pools.table.by_tags(scope))
        if scope.takes_untagged:
            parts += [(pool, pool.cost) for pool in self.pools if not pool.shares]
        return parts

    @cached_property
    def _by_table(self) -> list[TablePools]:
        return by_table(self.pools)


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
