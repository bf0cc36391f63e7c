"""Finds which scopes bear each part of the bill, where some of them are measured after sharing.

A shared cost is borne by the plain scopes in which it arises, and by the `with_shared` scopes that
are given it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import groupby
from operator import itemgetter

from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.pools import by_table
from ddbudget.domain.spend.scope import Scope, Value
from ddbudget.domain.spend.sharing import SharedCost

Places = frozenset[int]
"""Scopes by their place in a list, which is much quicker to hash than a scope."""
_Values = tuple[Value, ...]
_Receivers = list[tuple[Mapping[str, Value], Decimal]]
"""Each one's tags, and its part."""


def bearers_after_sharing(
    allocation: Allocation, scopes: Sequence[Scope]
) -> dict[Places, Decimal] | None:
    """The whole bill, by the scopes that bear it. None if sharing changes none of them."""
    shared = allocation.shared if any(scope.with_shared for scope in scopes) else None
    if shared is None:
        return None
    moved = frozenset(at for at, s in enumerate(scopes) if s.with_shared and shared.changes(s))
    return _bearers(allocation, shared, scopes, moved) if moved else None


def _bearers(
    allocation: Allocation, shared: SharedCost, scopes: Sequence[Scope], moved: Places
) -> dict[Places, Decimal]:
    """`moved` are the scopes whose cost sharing changes."""
    keys = sorted(_keys(scopes))
    ways, receivers = _ways(shared)
    before = _accepting(scopes, range(len(scopes)), keys, _labels(allocation, keys))

    # Only the keys that the receiving scopes name, and that sharing leaves alone, still matter.
    kept = _keys(map(scopes.__getitem__, moved))
    kept -= shared.company.with_derived({shared.sharing.key: None}).keys()
    costs: dict[Places, Decimal] = defaultdict(Decimal)
    taken: dict[tuple[str, _Values, Places, Places], Decimal] = defaultdict(Decimal)
    for way, values, takers, cost in _parts(allocation, shared, scopes, keys, ways):
        bearers = before[values] & takers
        if way is None:
            costs[bearers] += cost
        else:
            others = tuple(v if key in kept else None for key, v in zip(keys, values, strict=True))
            taken[way, others, takers, bearers - moved] += cost

    given = _given({(way, others) for way, others, _, _ in taken}, receivers, scopes, moved, keys)
    for (way, others, takers, sources), cost in taken.items():
        for bearers, part in given[way, others].items():
            costs[sources | (bearers & takers)] += cost * part
    return costs


def _keys(scopes: Iterable[Scope]) -> set[str]:
    return {key for scope in scopes for key, _ in scope.all_tags}


def _ways(shared: SharedCost) -> tuple[dict[int, str], dict[str, _Receivers]]:
    """Each rule's way of sharing, and each way's receivers."""
    key = shared.sharing.key
    receivers: dict[str, _Receivers] = defaultdict(list)
    for value in shared.receivers(key):
        tags = shared.company.with_derived({key: value})
        for way, _, part in shared.receipts(Scope(((key, (value,)),))):
            receivers[way].append((tags, Decimal(repr(part))))
    return {rule: way for way in receivers for rule in shared.taken(way, Scope())}, receivers


def _parts(
    allocation: Allocation,
    shared: SharedCost,
    scopes: Sequence[Scope],
    keys: Sequence[str],
    ways: Mapping[int, str],
) -> Iterator[tuple[str | None, _Values, Places, Decimal]]:
    """Cost before sharing, with its way, its tags, and the scopes that take its org and product."""
    alike = defaultdict(list)
    for at, scope in enumerate(scopes):
        exclude = scope.exclude and (scope.exclude.products, scope.exclude.orgs)
        alike[scope.products, scope.orgs, exclude].append(at)
    known: dict[Places, Places] = {}

    @cache
    def takers(org: str, product: str) -> Places:
        found = frozenset(
            at
            for places in alike.values()
            if scopes[places[0]].takes_product(product)
            and org in allocation.orgs.within(allocation.org_names, scopes[places[0]])
            for at in places
        )
        return known.setdefault(found, found)  # One object, as comparing two large sets is slow.

    # Adding up a row's pools first saves most of the work on a large account.
    for (rule, values), own in groupby(shared.takings.split(keys), key=itemgetter(0, 1)):
        costs: dict[Places, Decimal] = defaultdict(Decimal)
        for _, _, pool, cost in own:
            costs[takers(pool.org, pool.product)] += cost
        yield from ((ways.get(rule), values, places, cost) for places, cost in costs.items())


def _labels(allocation: Allocation, keys: Sequence[str]) -> set[_Values]:
    """Every mix of values that some cost has. Unallocated cost has none."""
    tables = (each.table for each in by_table(allocation.pools))
    return {(None,) * len(keys), *(values for table in tables for values in table.values_of(keys))}


def _given(
    taken: Collection[tuple[str, _Values]],
    receivers: Mapping[str, _Receivers],
    scopes: Sequence[Scope],
    moved: Places,
    keys: Sequence[str],
) -> dict[tuple[str, _Values], dict[Places, Decimal]]:
    """For each way and the tags that its cost keeps: the part that goes to each group of scopes."""
    lines = [
        ((way, others), tuple(map(tags.get, keys, others)), part)
        for way, others in taken
        for tags, part in receivers[way]
    ]
    after = _accepting(scopes, moved, keys, {values for _, values, _ in lines})
    given: dict[tuple[str, _Values], dict[Places, Decimal]] = {
        each: defaultdict(Decimal) for each in taken
    }
    for source, values, part in lines:
        given[source][after[values]] += part
    return given


def _accepting(
    scopes: Sequence[Scope], among: Collection[int], keys: Sequence[str], rows: Collection[_Values]
) -> dict[_Values, Places]:
    """For each row of values, the scopes whose tags accept it."""
    if not rows:
        return {}
    labels = {("", *values): () for values in rows}
    table = Breakdown.of(labels, keys=keys, fields=(), org_names={})
    accepting: list[list[int]] = [[] for _ in rows]
    for at in among:
        for row in table.by_tags(scopes[at]):
            accepting[row].append(at)
    return dict(zip(rows, map(frozenset, accepting), strict=True))
