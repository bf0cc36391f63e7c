"""What the budgets miss: values that match nothing, and spend that no budget covers."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from difflib import get_close_matches
from functools import cache

from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.pools import Pool
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Exclusion, Scope, matches
from ddbudget.domain.spend.shared_bearers import bearers_after_sharing

MOST_SUGGESTIONS = 50
"""Finding the closest of many names is slow, so only the first misses get a suggestion."""


class Misses:
    """Finds the tags, products and orgs in a scope that match nothing in the month."""

    def __init__(self, allocation: Allocation) -> None:
        self._allocation = allocation
        self._suggestions_left = MOST_SUGGESTIONS
        self._unknown_in_exclusion = cache(lambda exclusion: list(self._unknown(exclusion)))

    def __call__(self, scope: Scope) -> Iterator[str]:
        yield from self._unknown(scope)
        if scope.exclude:
            yield from self.of_exclusion(scope)

    def of_exclusion(self, scope: Scope) -> list[str]:
        """Warnings for an `exclude` that matches nothing, or that leaves the scope no cost."""
        if scope.exclude is None:
            return []
        spend = self._allocation.spend
        if not spend(scope) and spend(replace(scope, exclude=None)):
            return ["`exclude` leaves out all of its cost"]
        return [f"in `exclude`, {miss}" for miss in self._unknown_in_exclusion(scope.exclude)]

    def _unknown(self, scope: Scope | Exclusion) -> Iterator[str]:
        table, names = self._allocation.table, self._allocation.org_names
        for key, patterns in scope.tags:
            for pattern in filter(None, patterns):
                if table and not table.matching(key, [pattern]):
                    hint = self._nearest(pattern, table.values(key), f"{key}:", listed=patterns)
                    yield f"no usage has {key}:{pattern}{hint}"
        products = self._allocation.products
        for pattern in scope.products:
            if not any(matches(pattern, product.lower()) for product in products):
                is_known = pattern in Catalogue().products  # It may be unused, or still included.
                hint = "" if is_known else self._nearest(pattern, products)
                yield f"the bill has no product {pattern}{hint}"
        for pattern in scope.orgs:
            if not self._allocation.orgs.among(names, [pattern]):
                hint = self._nearest(pattern, [name.lower() for name in names.values()])
                yield f"the bill has no org {pattern}{hint}"

    def _nearest(
        self, pattern: str, values: Sequence[str], prefix: str = "", listed: Container[object] = ()
    ) -> str:
        self._suggestions_left -= 1
        if self._suggestions_left < 0:
            return ""
        nearest = get_close_matches(pattern, values, n=1, cutoff=0.3)
        if not nearest or nearest[0] in listed:
            return ""
        if "*" in pattern:  # One name in a wildcard's place could cover less than was meant.
            return f"; the nearest name is {prefix}{nearest[0]}"
        return f"; did you mean {prefix}{nearest[0]}?"


def uncovered(allocation: Allocation, scopes: Iterable[Scope]) -> Decimal:
    """The cost that none of the scopes covers.

    A scope of the whole account is ignored: it would hide the cost that no team has a budget for.
    Shared cost is covered where it arises, or by a `with_shared` scope that is given it.
    """
    parts = [scope for scope in set(scopes) if not scope.is_whole_account]
    if (costs := bearers_after_sharing(allocation, parts)) is not None:
        return costs.get(frozenset(), ZERO)
    groups: dict[Scope, _Group] = defaultdict(_Group)
    for scope in parts:
        exclude = scope.exclude and replace(scope.exclude, tags=())
        groups[Scope((), scope.products, scope.orgs, exclude)].scopes.append(scope)
    orgs = {shared: allocation.orgs.within(allocation.org_names, shared) for shared in groups}
    total = ZERO
    for pool in allocation.pools:
        taking = [
            group
            for shared, group in groups.items()
            if shared.takes_product(pool.product) and pool.org in orgs[shared]
        ]
        total += _uncovered_part(pool, taking)
    return total


class _Group:
    """Scopes that differ only in their tags, so that their rows are gathered once."""

    def __init__(self) -> None:
        self.scopes: list[Scope] = []
        self._rows: dict[int, set[int]] = {}

    def rows(self, table: Breakdown) -> set[int]:
        if id(table) not in self._rows:
            self._rows[id(table)] = set().union(*map(table.by_tags, self.scopes))
        return self._rows[id(table)]


def _uncovered_part(pool: Pool, groups: Sequence[_Group]) -> Decimal:
    if pool.shares is None:
        taken = any(scope.takes_untagged for group in groups for scope in group.scopes)
        return ZERO if taken else pool.cost
    table = pool.shares.table
    rows = range(table.size) if pool.shares.org is None else table.org_rows[pool.org]
    return pool.cost * pool.shares.of(set(rows).difference(*(g.rows(table) for g in groups)))
