"""Finds the scopes that bear the same cost, so that a total can count it once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter

from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.pools import Shares
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.shared_bearers import Places, bearers_after_sharing


def overlaps(allocation: Allocation, scopes: Sequence[Scope]) -> set[frozenset[Scope]]:
    """Groups of two or more scopes, all of which have some one part of the month's cost."""
    shared = bearers_after_sharing(allocation, scopes)
    bearers = _bearers(allocation, scopes) if shared is None else shared
    groups = {group for group in bearers if len(group) > 1}
    return {frozenset(scopes[place] for place in group) for group in groups}


def _bearers(allocation: Allocation, scopes: Sequence[Scope]) -> Iterator[Places]:
    """For each part of the bill, the scopes that take it."""
    orgs = [allocation.orgs.within(allocation.org_names, scope) for scope in scopes]
    untagged = frozenset(place for place, scope in enumerate(scopes) if scope.takes_untagged)
    tables = {id(pool.shares.table): pool.shares.table for pool in allocation.pools if pool.shares}
    rows = {key: _rows_by_scopes(table, scopes) for key, table in tables.items()}

    @cache
    def taking(product: str) -> list[int]:
        return [place for place, scope in enumerate(scopes) if scope.takes_product(product)]

    for pool in filter(attrgetter("cost"), allocation.pools):
        takers = frozenset(place for place in taking(pool.product) if pool.org in orgs[place])
        if pool.shares:
            yield from _by_shares(pool.shares, rows[id(pool.shares.table)], takers)
        else:
            yield takers & untagged


def _by_shares(
    shares: Shares, rows: Mapping[Places, Sequence[int]], takers: Places
) -> Iterator[Places]:
    orgs = shares.table.orgs
    for group, own in rows.items():
        if any(shares.column[row] and shares.org in (None, orgs[row]) for row in own):
            yield group & takers


def _rows_by_scopes(table: Breakdown, scopes: Sequence[Scope]) -> dict[Places, list[int]]:
    """A table's rows, grouped by the scopes whose tags accept them."""
    accepting = defaultdict(list)
    for place, scope in enumerate(scopes):
        for row in table.by_tags(scope):
            accepting[row].append(place)
    groups = defaultdict(list)
    for row, places in accepting.items():
        groups[frozenset(places)].append(row)
    return groups
