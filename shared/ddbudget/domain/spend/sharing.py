"""Shares out the cost that the company's rules take, among the values of one tag key.

Shared cost keeps its org, its product and its other tags. It takes the receiver's value of the key,
and of every tag that is derived from that key. These are the *receiver's keys*.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from math import fsum
from typing import NamedTuple

from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import Company, Sharing
from ddbudget.domain.spend.pools import Pool
from ddbudget.domain.spend.scope import Exclusion, Scope, TagFilter, Value
from ddbudget.domain.spend.takings import ByRule, Takings

BY_SPEND = "spend"
LEAST_COST = 1e-6
"""Less direct cost than this is only what is left of adding up floats."""


class Line(NamedTuple):
    """A part of the bill, after sharing."""

    pool: Pool
    values: tuple[Value, ...]
    cost: Decimal
    is_shared: bool


class Receipt(NamedTuple):
    """What one way of sharing gives a scope: a `part` of what its rules take `within` a scope."""

    way: str
    within: Scope
    part: float


class Borne(NamedTuple):
    """One scope's cost after sharing. Costs are by product."""

    kept: dict[str, Decimal]
    """Its direct cost, and any that a rule has nobody to give to."""
    taken_by: Sequence[str]
    """The names of the rules that take the rest of its own."""
    receipts: Sequence[Receipt]
    received: dict[str, Decimal]

    @property
    def spend(self) -> dict[str, Decimal]:
        return _added([self.kept, self.received])


@dataclass(frozen=True)
class SharedCost:
    """One month's. Rules that share alike are one *way*: `spend`, `even`, or a rule's percents."""

    company: Company
    sharing: Sharing
    takings: Takings
    _pooled: dict[Scope, dict[str, ByRule]] = field(default_factory=dict, init=False)
    _totals: dict[tuple[str, Scope], dict[str, Decimal]] = field(default_factory=dict, init=False)
    _nearest: dict[Scope, Scope] = field(default_factory=dict, init=False)
    _last: dict[Scope, Borne] = field(default_factory=dict, init=False)

    def of(self, scope: Scope) -> Borne:
        if scope not in self._last:  # A budget's figures ask for it several times in a row.
            self._last.clear()
            self._last[scope] = self._borne(scope)
        return self._last[scope]

    def receipts(self, scope: Scope) -> list[Receipt]:
        return [
            Receipt(way, within, part)
            for rows, within in self._receivers_in(scope)
            for way, weights in self._receivers.columns.items()
            if (part := fsum([weights[row] for row in rows]))
        ]

    def _borne(self, scope: Scope) -> Borne:
        by_rule, receipts = self.takings.of(scope), self.receipts(scope)
        received: dict[str, Decimal] = {}
        for way, within, part in receipts:
            exact_part = Decimal(repr(part))
            for product, cost in self.total(way, within).items():
                received[product] = received.get(product, ZERO) + exact_part * cost
        kept = _added(costs for rule, costs in by_rule.items() if rule not in self._ways)
        taken_by = [self.sharing.rules[rule].name for rule in by_rule if rule in self._ways]
        return Borne(kept, taken_by, receipts, received)

    def taken(self, way: str, within: Scope) -> ByRule:
        """What the rules that share in one way take from a scope."""
        if within not in self._pooled:
            by_way: dict[str, ByRule] = defaultdict(dict)
            taken = self._of_the_account if within == Scope() else self.takings.of(within)
            for rule, costs in taken.items():
                if rule in self._ways:
                    by_way[self._ways[rule]][rule] = costs
            self._pooled[within] = by_way
        return self._pooled[within][way]

    def total(self, way: str, within: Scope) -> dict[str, Decimal]:
        """The same, by product alone."""
        if (way, within) not in self._totals:
            self._totals[way, within] = _added(self.taken(way, within).values())
        return self._totals[way, within]

    def lines(self, keys: Sequence[str]) -> Iterator[Line]:
        """The whole bill, with each part's values for `keys`. Several parts may have the same."""
        places = [at for at, key in enumerate(keys) if key in self._receivers.keys]
        taken: dict[tuple[str, tuple[Value, ...], int], Decimal] = defaultdict(Decimal)
        pools = {id(pool): pool for pool in self.takings.pools}
        for rule, values, pool, cost in self.takings.split(keys):
            if rule in self._ways and places:
                others = tuple(None if at in places else each for at, each in enumerate(values))
                taken[self._ways[rule], others, id(pool)] += cost
            else:
                yield Line(pool, values, cost, is_shared=rule in self._ways)
        parts = {way: self._parts_by(way, keys) for way in self._receivers.columns}
        for (way, others, pool_id), cost in taken.items():
            for own, part in parts[way].items():
                yield Line(pools[pool_id], _merged(own, others), cost * part, is_shared=True)

    def line_counts(self, keys: Sequence[str]) -> Iterator[int]:
        """For each part of the bill, the most lines that sharing makes of it."""
        receivers = {way: len(self._parts_by(way, keys)) for way in self._receivers.columns}
        for rule, *_ in self.takings.split(keys):
            yield receivers[self._ways[rule]] if rule in self._ways else 1

    def receiver_tags(self, scope: Scope) -> TagFilter:
        """Those of its tags that sharing changes."""
        return self._parted(scope.tags)[0]

    def nearest_to_direct(self, scope: Scope) -> Scope:
        """The scope less what rules take from it, as far as a scope can say that.

        It leaves out the values that are shared whole, such as a platform team. And it excludes one
        rule's other tags, such as `env: staging`, unless it has an exclusion by tags already.
        """
        if scope not in self._nearest:
            self._nearest[scope] = self._without_taken(scope)
        return self._nearest[scope]

    def _without_taken(self, scope: Scope) -> Scope:
        key, exclude = self.sharing.key, scope.exclude or Exclusion()
        tags, others = self._parted(scope.tags)
        if self._shared_out.tagged(tags):
            values = self.takings.values(Scope(tags), key).difference(self._shared_out.tags[0])
            scope = replace(scope, tags=((key, tuple(sorted(values, key=str))), *others))
        if self._other_tags and not exclude.tags:
            scope = replace(scope, exclude=replace(exclude, tags=self._other_tags))
        return scope

    def changes(self, scope: Scope) -> bool:
        """If not, all that is taken from the scope comes back to it."""
        return any(key in self._receivers.keys for key, _ in scope.all_tags)

    def receivers(self, key: str) -> list[str]:
        """The values of a key that may be given something."""
        return self._receivers.values(key)

    def warnings(self) -> Iterator[str]:
        key, taken = self.sharing.key, self._of_the_account
        for number, rule in enumerate(self.sharing.rules):
            name = f"the sharing rule '{rule.name}'"
            if number not in taken:
                yield f"{name} takes no cost. Check its spelling, and the rules above it"
            elif number not in self._ways:
                cost = dollars(cents(sum(taken[number].values(), ZERO)))
                yield (
                    f"{name} has nobody to give to, as no {key} has direct cost, so its {cost} "
                    "stays where it is"
                )
            for value in rule.by if isinstance(rule.by, dict) else ():
                if value not in self._spenders:
                    yield f"{name} gives to {key}:{value}, which has no direct cost. Is it a typo?"

    def _receivers_in(self, scope: Scope) -> Iterator[tuple[Sequence[int], Scope]]:
        """The receivers that a scope takes, and the other terms that their cost must meet."""
        table, exclude = self._receivers, scope.exclude or Exclusion()
        tags, others = self._parted(scope.tags)
        rows = table.tagged(tags)
        within = Scope(
            others, scope.products, scope.orgs, scope.exclude and replace(exclude, tags=())
        )
        if not exclude.tags:
            yield rows, within
            return
        # Cost is left out only if both its receiver and its other tags match the exclusion.
        tags, others = self._parted(exclude.tags)
        excluded = set(table.tagged(tags))
        yield sorted(set(rows) - excluded), within
        if others:
            yield (
                sorted(set(rows) & excluded),
                replace(within, exclude=replace(exclude, tags=others)),
            )

    def _parted(self, tags: TagFilter) -> tuple[TagFilter, TagFilter]:
        """Those with a receiver's key, and the others."""
        keys = self._receivers.keys
        return tuple(t for t in tags if t[0] in keys), tuple(t for t in tags if t[0] not in keys)

    def _parts_by(self, way: str, keys: Sequence[str]) -> Mapping[tuple[Value, ...], Decimal]:
        """The part for each mix of values for `keys`. Only a receiver's keys have a value."""
        table = self._receivers
        parts: dict[tuple[Value, ...], Decimal] = defaultdict(Decimal)
        for values, weight in zip(table.values_of(keys), table.columns[way], strict=True):
            if weight:
                parts[values] += Decimal(repr(weight))
        whole = sum(parts.values())
        return {values: part / whole for values, part in parts.items()}

    @cached_property
    def _of_the_account(self) -> ByRule:
        return self.takings.of(Scope(), direct=False)

    @cached_property
    def _spenders(self) -> dict[str, float]:
        """The key's values that have direct cost, with that cost."""
        direct = self.takings.direct_by_value(self.sharing.key)
        return {value: cost for value, cost in direct.items() if cost > LEAST_COST}

    @cached_property
    def _other_tags(self) -> TagFilter:
        """Of the first rule that goes by other tags than the receiver's, and by nothing else."""
        scopes = (self.sharing.rules[number].scope for number in self._ways)
        found = (s.tags for s in scopes if s.tags and s == Scope(self._parted(s.tags)[1]))
        return next(found, ())

    @cached_property
    def _ways(self) -> dict[int, str]:
        """By rule. A rule that has nobody to give to is left out."""
        ways = {n: _way(n, rule.by) for n, rule in enumerate(self.sharing.rules)}
        return {number: way for number, way in ways.items() if way in self._receivers.columns}

    @cached_property
    def _receivers(self) -> Breakdown:
        """A row for each value of the key, and a column of weights for each way."""
        spenders = self._spenders
        weights: dict[str, Mapping[str, float]] = {}
        for number, rule in enumerate(self.sharing.rules):
            if isinstance(rule.by, dict):
                weights[_way(number, rule.by)] = {v: float(each) for v, each in rule.by.items()}
            elif spenders:
                weights[rule.by] = spenders if rule.by == BY_SPEND else dict.fromkeys(spenders, 1)
        values = sorted({value for each in weights.values() for value in each})
        return self._table(values, {way: _fractions(w, values) for way, w in weights.items()})

    @cached_property
    def _shared_out(self) -> Breakdown:
        """A row for each value of the key that a rule takes whole."""
        scopes = (self.sharing.rules[number].scope for number in self._ways)
        whole = [each for each in scopes if each == Scope(self.receiver_tags(each))]
        values = {value for each in whole for value in self.takings.values(each, self.sharing.key)}
        return self._table(sorted(values, key=str), {})

    def _table(self, values: Sequence[Value], columns: dict[str, Sequence[float]]) -> Breakdown:
        """With a row for each of these values of the key, and the tags that follow from it."""
        table = Breakdown(
            keys=(self.sharing.key,),
            updated_at=None,
            org_names={},
            orgs=[""] * len(values),
            tags=[list(values)],
            columns=columns,
        )
        return self.company.derived(table)


def _added(costs: Iterable[Mapping[str, Decimal]]) -> dict[str, Decimal]:
    total: dict[str, Decimal] = {}
    for each in costs:
        for product, cost in each.items():
            total[product] = total[product] + cost if product in total else cost
    return total


def _way(number: int, by: object) -> str:
    return by if isinstance(by, str) else f"percents of rule {number}"


def _merged(one: Sequence[Value], other: Sequence[Value]) -> tuple[Value, ...]:
    return tuple(a or b for a, b in zip(one, other, strict=True))


def _fractions(weights: Mapping[str, float], values: Sequence[str]) -> list[float]:
    whole = fsum(weights.values())
    return [weights.get(value, 0.0) / whole for value in values]
