"""Finds the budgets that a surge falls on."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.scope import Scope, TagFilter, Value, accepts
from ddbudget.domain.surges.signals import SERVICE
from ddbudget.domain.surges.surge import Origin
from ddbudget.domain.usage.months import Months

TEAM = "team"
LEAST_SHARE = 0.25
"""A budget that has less of a service's usage is probably not behind its surge."""


class _Part(NamedTuple):
    """Some of a series' usage. A key that is absent from `tags` is unknown. None is untagged."""

    org: str
    tags: Mapping[str, Value]
    weight: float = 1.0


@dataclass(frozen=True)
class Owners:
    months: Months
    bills: Sequence[Bill]
    """This month's, then last month's."""
    table: Breakdown | None
    """The latest usage."""
    budgets: Sequence[PeriodBudget]
    teams: Mapping[str, str]
    """The Software Catalog's team for each service."""

    def product(self, origin: Origin, keys: Sequence[str], products: Collection[str]) -> str:
        """Which of a metric's products a series is billed as.

        The metric does not say, for instance, how long logs are kept. So we take the product that
        the series uses most; or else that its team uses most; or else the first.
        """
        rows: Sequence[int] = self._rows(origin, keys)
        if self.table and not rows:
            tags = self._as_tagged(origin, keys).tags.items()
            rows = self.table.tagged(tuple((k, (v,)) for k, v in tags if k not in keys))
        return max(products, key=lambda product: sum(self._usage(product, rows)))

    def shares(
        self, origin: Origin, keys: Sequence[str], product: str
    ) -> Sequence[tuple[PeriodBudget | None, float]]:
        """Each budget that covers a series, or else None, with its share."""
        parts = self._attributed(origin, keys, product) or [self._as_tagged(origin, keys)]
        whole = sum(part.weight for part in parts)
        budgets: dict[str, PeriodBudget] = {}
        shares: dict[str, float] = defaultdict(float)
        for part in parts:
            for budget in self._covering(part, product):
                budgets[budget.name] = budget
                shares[budget.name] += part.weight / whole
        found = [(budgets[name], share) for name, share in shares.items() if share >= LEAST_SHARE]
        return found or [(None, 1.0)]

    @cached_property
    def _org_names(self) -> dict[str, str]:
        return {org: name for bill in reversed(self.bills) for org, name in bill.org_names.items()}

    @cached_property
    def _by_tag(self) -> dict[tuple[str, Value] | None, list[PeriodBudget]]:
        by_tag = defaultdict(list)
        for budget in self.budgets:
            for tag in _needed_tags(budget.scope):
                by_tag[tag].append(budget)
        return by_tag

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
            table = self.table
            named = [key for key in table.keys if team in table.values(key)] if table else []
            key = next((key for key in named if key != SERVICE and TEAM not in named), TEAM)
            tags.setdefault(key, team)
        return _Part(self._org(origin), tags)

    def _rows(self, origin: Origin, keys: Sequence[str]) -> list[int]:
        table, tags = self.table, dict(origin.tags)
        if table is None or not set(keys) <= set(table.keys):
            return []
        rows = table.tagged(tuple((key, (tags.get(key),)) for key in keys))
        org = self._org(origin)
        return [row for row in rows if table.orgs[row] == org] or list(
            rows if not origin.org else ()
        )

    def _usage(self, product: str, rows: Sequence[int]) -> list[float]:
        table = self.table
        column = table and self.months.catalogue.column(product, table.columns)
        return [column[row] if column else 0.0 for row in rows]

    def _org(self, origin: Origin) -> str:
        named = (
            org
            for org, name in self._org_names.items()
            if _simplified(name) == _simplified(origin.org)
        )
        return next(named, self.months.account.public_id)

    def _covering(self, part: _Part, product: str) -> Iterator[PeriodBudget]:
        for tag in (None, *part.tags.items()):
            for budget in self._by_tag.get(tag, ()):
                if budget.scope.takes_product(product) and self._takes(budget.scope, part):
                    yield budget

    def _takes(self, scope: Scope, part: _Part) -> bool:
        if scope.exclude and scope.exclude.tags and _accepts(scope.exclude.tags, part.tags):
            return False
        if scope.limits_orgs and part.org not in self.months.orgs.within(self._org_names, scope):
            return False
        return _accepts(scope.tags, part.tags)


def _needed_tags(scope: Scope) -> list[tuple[str, Value] | None]:
    """The tags to index a scope by: it matches nothing that has none of them. None means any."""
    for key, patterns in scope.tags:
        if not any("*" in (pattern or "") for pattern in patterns):
            return [(key, pattern) for pattern in set(patterns)]
    return [None]


def _accepts(wanted: TagFilter, tags: Mapping[str, Value]) -> bool:
    return all(key in tags and accepts(patterns, tags[key]) for key, patterns in wanted)


def _simplified(name: str | None) -> str:
    """A metric's tag has an org's name in lower case, with underscores for most other signs."""
    return re.sub(r"[\W_]", "", (name or "").lower())
