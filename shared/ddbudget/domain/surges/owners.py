"""Finds whose usage a series is, and so the scopes that a surge falls on."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.scope import Scope, TagFilter, Value, accepts
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.signals import ENV, SERVICE
from ddbudget.domain.surges.surge import Origin
from ddbudget.domain.usage.months import Months

TEAM = "team"
LEAST_SHARE = 0.25
"""A scope that has less of a service's usage is probably not behind its surge."""


class _Part(NamedTuple):
    """Some of a series' usage. A key that is absent from `tags` is unknown. None is untagged."""

    org: str
    tags: Mapping[str, Value]
    weight: float = 1.0


@dataclass(frozen=True)
class ScopeIndex:
    """Finds the few among thousands of scopes that may take some tags."""

    scopes: Sequence[Scope]

    def candidates(self, tags: Mapping[str, Value]) -> Iterator[int]:
        for tag in (None, *tags.items()):
            yield from self._by_tag.get(tag, ())

    @cached_property
    def _by_tag(self) -> dict[tuple[str, Value] | None, list[int]]:
        by_tag = defaultdict(list)
        for place, scope in enumerate(self.scopes):
            for tag in _needed_tags(scope):
                by_tag[tag].append(place)
        return by_tag


@dataclass(frozen=True)
class Owners:
    months: Months
    bills: Sequence[Bill]
    """This month's, then last month's."""
    table: Breakdown | None
    """The latest usage."""
    teams: Mapping[str, str]
    """The Software Catalog's team for each service."""
    _columns: dict[str, Sequence[float] | None] = field(default_factory=dict, init=False)

    def product(self, origin: Origin, keys: Sequence[str], products: Collection[str]) -> str:
        """Which of a metric's products a series is billed as.

        The metric does not say, for instance, how long logs are kept. So we take the product that
        the series uses most; or else that its team uses most; or else the first.
        """
        if len(products) == 1:
            return next(iter(products))
        rows: Sequence[int] = self._rows(origin, keys)
        if self.table and not rows:
            tags = self._as_tagged(origin, keys).tags.items()
            rows = self.table.tagged(tuple((k, (v,)) for k, v in tags if k not in keys))
        return max(products, key=lambda product: sum(self._usage(product, rows)))

    def team(self, origin: Origin, keys: Sequence[str]) -> str | None:
        """None if it is not known, or if the series has several."""
        key, table = self._team_key, self.table
        rows = self._rows(origin, keys) if table and key in table.keys else []
        teams = {table.column_of(key)[row] for row in rows if table}
        if len(teams) > 1:
            return None
        return next(iter(teams), None) or self._as_tagged(origin, keys).tags.get(key)

    def shares(self, excess: Excess, index: ScopeIndex) -> dict[int, float]:
        """By place: each scope that covers it, and the part by which that scope's usage has risen.

        It is 0 for a scope in which the usage has only moved.
        """
        origin, source, keys = excess.origin, excess.moved_from, excess.keys
        if source and not (self._rows(origin, keys) or self.team(origin, keys)):
            origin = source  # A new name that nobody is known to own.
        shares = self._shares(origin, keys, excess.product, index)
        lost = self._shares(source, keys, excess.product, index) if source else {}
        return {
            place: max(share - excess.moved * lost.get(place, 0.0), 0.0)
            for place, share in shares.items()
            if share >= LEAST_SHARE
        }

    def _shares(
        self, origin: Origin, keys: Sequence[str], product: str, index: ScopeIndex
    ) -> dict[int, float]:
        parts = self._attributed(origin, keys, product) or [self._as_tagged(origin, keys)]
        whole = sum(part.weight for part in parts)
        weights: dict[int, float] = defaultdict(float)
        for part in parts:
            for place in index.candidates(part.tags):
                if self._takes(index.scopes[place], part, product):
                    weights[place] += part.weight
        return {place: weight / whole for place, weight in weights.items()}

    @cached_property
    def _org_names(self) -> dict[str, str]:
        return {org: name for bill in reversed(self.bills) for org, name in bill.org_names.items()}

    @cached_property
    def _orgs_by_tag(self) -> dict[str, str]:
        return {_simplified(name): org for org, name in reversed(self._org_names.items())}

    @cached_property
    def _team_key(self) -> str:
        """The attribution key whose values are the catalog's teams, or that best stands for one."""
        table, teams = self.table, set(self.teams.values())
        keys = [key for key in table.own_keys if key != SERVICE] if table else []
        if TEAM in keys or not table:
            return TEAM
        named = (key for key in keys if teams.intersection(table.values(key)))
        return next(named, None) or next((key for key in keys if key != ENV and not teams), TEAM)

    def _attributed(self, origin: Origin, keys: Sequence[str], product: str) -> list[_Part]:
        """Splits a series among the attribution rows with its tags: by usage, or else equally."""
        table, rows = self.table, self._rows(origin, keys)
        if table is None:
            return []
        usage = self._usage(product, rows)
        weights = usage if any(usage) else [1.0] * len(rows)
        own = {key: dict(origin.tags).get(key) for key in keys}
        return [
            _Part(table.orgs[row], own | {key: table.column_of(key)[row] for key in table.keys}, w)
            for row, w in zip(rows, weights, strict=True)
        ]

    def _as_tagged(self, origin: Origin, keys: Sequence[str]) -> _Part:
        """With the metric's tags, and the team that the catalog gives its service."""
        tags = {key: dict(origin.tags).get(key) for key in keys}
        if team := self.teams.get(origin.service or ""):
            tags.setdefault(self._team_key, team)
        return _Part(self._org(origin), self.months.company.with_derived(tags))

    def _rows(self, origin: Origin, keys: Sequence[str]) -> list[int]:
        table, tags = self.table, dict(origin.tags)
        if table is None or not set(keys) <= set(table.keys):
            return []
        rows = table.tagged(tuple((key, (tags.get(key),)) for key in keys))
        org = self._org(origin)
        in_org = [row for row in rows if table.orgs[row] == org]
        return in_org if in_org or origin.org else list(rows)

    def _usage(self, product: str, rows: Sequence[int]) -> list[float]:
        if self.table and product not in self._columns:
            self._columns[product] = self.months.catalogue.column(product, self.table.columns)
        column = self._columns.get(product)
        return [column[row] if column else 0.0 for row in rows]

    def _org(self, origin: Origin) -> str:
        parent = self.months.account.public_id
        return self._orgs_by_tag.get(_simplified(origin.org), parent) if origin.org else parent

    def _takes(self, scope: Scope, part: _Part, product: str) -> bool:
        if scope.exclude and scope.exclude.tags and _accepts(scope.exclude.tags, part.tags):
            return False
        if scope.limits_orgs and part.org not in self.months.orgs.within(self._org_names, scope):
            return False
        return _accepts(scope.tags, part.tags) and scope.takes_product(product)


def _needed_tags(scope: Scope) -> list[tuple[str, Value] | None]:
    """The tags to index a scope by: it matches nothing that has none of them. None means any."""
    for key, patterns in scope.tags:
        if not any("*" in (pattern or "") for pattern in patterns):
            return [(key, pattern) for pattern in set(patterns)]
    return [None]


def _accepts(wanted: TagFilter, tags: Mapping[str, Value]) -> bool:
    return all(key in tags and accepts(patterns, tags[key]) for key, patterns in wanted)


def _simplified(name: str) -> str:
    """A metric's tag has an org's name in lower case, with underscores for most other signs."""
    return re.sub(r"[\W_]", "", name.lower())
