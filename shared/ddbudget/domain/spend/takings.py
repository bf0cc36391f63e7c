"""Finds which rule of sharing takes each part of a month's cost. The first that matches does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.pools import Part, Pool, TablePools, by_product, by_table
from ddbudget.domain.spend.scope import Scope, Value

DIRECT = 255
"""In place of a rule's number, for cost that no rule takes."""

ByRule = dict[int, dict[str, Decimal]]
"""Cost by the number of the rule that takes it, and then by product."""


@dataclass(frozen=True)
class Takings:
    rules: Sequence[Scope]
    pools: Sequence[Pool]
    org_names: Mapping[str, str]
    orgs: Orgs

    def of(self, scope: Scope, *, direct: bool = True) -> ByRule:
        """A scope's cost before sharing. It is quicker without the `direct` cost."""
        parts: dict[int, list[Part]] = defaultdict(list)
        for pools, takers in self._allocated:
            rows = defaultdict(list)
            for row in pools.table.by_tags(scope):
                rows[takers[row]].append(row)
            for rule, own in rows.items():
                if direct or rule != DIRECT:
                    parts[rule] += pools.parts_on(own)
        for pool, rule in self._unallocated if scope.takes_untagged else ():
            parts[rule].append((pool, pool.cost))
        costs = {rule: by_product(self._within(scope, own)) for rule, own in parts.items()}
        return {rule: own for rule, own in costs.items() if own}

    def split(self, keys: Sequence[str]) -> Iterator[tuple[int, tuple[Value, ...], Pool, Decimal]]:
        """All cost, in parts: each with its rule, its values for `keys` and its pool."""
        for pools, takers in self._allocated:
            rows = defaultdict(list)
            for row, group in enumerate(zip(takers, pools.table.values_of(keys), strict=True)):
                rows[group].append(row)
            for (rule, values), own in rows.items():
                yield from ((rule, values, *part) for part in pools.parts_on(own))
        yield from (
            (rule, (None,) * len(keys), pool, pool.cost) for pool, rule in self._unallocated
        )

    def direct_by_value(self, key: str) -> dict[str, float]:
        """The cost that no rule takes, for each value of a key."""
        costs: dict[Value, float] = defaultdict(float)
        for pools, takers in self._allocated:
            labels = zip(pools.table.values_of([key]), takers, strict=True)
            values = [value if rule == DIRECT else None for (value,), rule in labels]
            for value, cost in pools.by_value(values):
                costs[value] += cost
        return {value: cost for value, cost in costs.items() if value}

    def values(self, scope: Scope, key: str) -> set[Value]:
        """The values that a key has in the rows that match a scope's tags."""
        tables = {id(pools.table): pools.table for pools, _ in self._allocated}.values()
        values = {
            table.column_of(key)[row]
            for table in tables
            if key in table.keys
            for row in table.by_tags(scope)
        }
        return values | {None} if scope.takes_untagged else values

    def _within(self, scope: Scope, parts: list[Part]) -> list[Part]:
        if not (scope.limits_orgs or scope.limits_products):
            return parts
        orgs = self.orgs.within(self.org_names, scope)
        return [p for p in parts if p[0].org in orgs and scope.takes_product(p[0].product)]

    @cached_property
    def _allocated(self) -> list[tuple[TablePools, bytearray]]:
        """The pools that the same rules apply to, with the rule that takes each of their rows."""
        alike = defaultdict(list)
        for pool in self.pools:
            alike[self._applying_to(pool)].append(pool)
        return [
            (each, self._takers(each.table, rules))
            for rules, pools in alike.items()
            for each in by_table(pools)
        ]

    @cached_property
    def _unallocated(self) -> list[tuple[Pool, int]]:
        return [
            (
                pool,
                next((n for n in self._applying_to(pool) if self.rules[n].takes_untagged), DIRECT),
            )
            for pool in self.pools
            if pool.cost and not pool.shares
        ]

    def _applying_to(self, pool: Pool) -> tuple[int, ...]:
        return tuple(
            number
            for number, rule in enumerate(self.rules)
            if pool.org in self._orgs[number] and rule.takes_product(pool.product)
        )

    @cached_property
    def _orgs(self) -> list[set[str]]:
        return [self.orgs.within(self.org_names, rule) for rule in self.rules]

    def _takers(self, table: Breakdown, rules: Sequence[int]) -> bytearray:
        takers = bytearray([DIRECT]) * table.size
        for number in reversed(rules):
            for row in table.by_tags(self.rules[number]):
                takers[row] = number
        return takers
