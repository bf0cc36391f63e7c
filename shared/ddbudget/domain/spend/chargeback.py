"""Divides a month's bill, after sharing, among tag values, in whole cents that add up to it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Decimal
from itertools import groupby
from typing import NamedTuple, TypeVar

from ddbudget.domain.money import CENT, ZERO, cents
from ddbudget.domain.spend import pools
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.scope import Value
from ddbudget.domain.spend.sharing import Line

K = TypeVar("K")

ORG = "org"
"""As a key, this splits by org, unless the month has a tag key of that name."""


class Payer(NamedTuple):
    """What names a row: a value for each key, and a product if the bill is split by that."""

    values: tuple[Value, ...]
    product: str | None = None


class Chargeback(NamedTuple):
    costs: dict[Payer, Decimal]
    """In order of name, with the untagged last. Rows of nothing are left out."""
    shared: dict[Payer, Decimal]
    """The part of a row's cost that came by sharing, for the rows that have any."""


def charge_back(
    allocation: Allocation, keys: Sequence[str], *, by_product: bool = False, spread: bool = False
) -> dict[Payer, Decimal]:
    """Each row's cost alone."""
    return chargeback_of(allocation, keys, by_product=by_product, spread=spread).costs


def chargeback_of(
    allocation: Allocation, keys: Sequence[str], *, by_product: bool = False, spread: bool = False
) -> Chargeback:
    """Unallocated cost counts as untagged. `spread` shares out what sharing leaves untagged."""
    costs, shared = _sums(_lines(allocation, keys), by_product=by_product)
    for place in range(len(keys)) if spread else ():
        bearers = _bearers(costs, place)
        costs, shared = _spread(costs, place, bearers), _spread(shared, place, bearers)
    payers = sorted(costs, key=lambda payer: untagged_last((*payer.values, payer.product)))
    rounded = apportion({payer: costs[payer] for payer in payers}, cents(allocation.total))

    # A row that is all shared must show one figure twice, whichever way its cost was rounded.
    wholly = {payer: rounded[payer] for payer in shared if shared[payer] == costs[payer]}
    partly = {payer: cost for payer, cost in shared.items() if payer not in wholly}
    shared = wholly | apportion(partly, cents(sum(shared.values(), ZERO)) - sum(wholly.values()))
    return Chargeback({p: cost for p, cost in rounded.items() if cost or shared.get(p)}, shared)


def converted(costs: Mapping[K, Decimal], rate: Decimal) -> dict[K, Decimal]:
    """In another currency, in hundredths that add up to the converted total."""
    exact = {name: cost * rate for name, cost in costs.items()}
    return apportion(exact, cents(sum(exact.values(), ZERO)))


def apportion(parts: Mapping[K, Decimal], total: Decimal) -> dict[K, Decimal]:
    """Round every part down, and give the cents left over to those that lost most by it."""
    rounded = {name: part.quantize(CENT, ROUND_FLOOR) for name, part in parts.items()}
    left_over = max(int((total - sum(rounded.values())) / CENT), 0)
    for name in sorted(parts, key=lambda name: rounded[name] - parts[name])[:left_over]:
        rounded[name] += CENT
    return rounded


def untagged_last(names: Iterable[Value]) -> list[tuple[bool, str]]:
    """A key to sort rows by."""
    return [(name is None, name or "") for name in names]


def _lines(allocation: Allocation, keys: Sequence[str]) -> Iterator[Line]:
    lines = allocation.lines(keys)
    if ORG not in keys or ORG in allocation.keys:
        return lines
    place, names = keys.index(ORG), _distinct_names(allocation)
    return (
        Line(pool, (*values[:place], names[pool.org], *values[place + 1 :]), cost, is_shared)
        for pool, values, cost, is_shared in lines
    )


def _distinct_names(allocation: Allocation) -> dict[str, str]:
    """Each org's name, with its public id if another org has that name too."""
    names = {pool.org: allocation.org_names.get(pool.org) or pool.org for pool in allocation.pools}
    uses = Counter(names.values())
    return {org: name if uses[name] == 1 else f"{name} ({org})" for org, name in names.items()}


def _sums(
    lines: Iterable[Line], *, by_product: bool
) -> tuple[dict[Payer, Decimal], dict[Payer, Decimal]]:
    """Each row's cost, and the part that is shared, unrounded."""
    costs: dict[Payer, Decimal] = defaultdict(Decimal)
    shared: dict[Payer, Decimal] = defaultdict(Decimal)
    # The order of adding decides which of two equal rows gets a spare cent, so keep it as it is.
    runs = groupby(lines, lambda line: (line.values, line.is_shared, line.pool.shares is None))
    for (values, is_shared, _), run in runs:
        for product, cost in pools.by_product((line.pool, line.cost) for line in run).items():
            payer = Payer(values, product if by_product else None)
            costs[payer] += cost
            if is_shared:
                shared[payer] += cost
    return costs, shared


_Bearers = Mapping[tuple[Value, ...], Mapping[str, Decimal]]


def _bearers(costs: Mapping[Payer, Decimal], place: int) -> _Bearers:
    """Under each mix of the earlier keys, one key's values and their cost, unless in credit."""
    totals: dict[tuple[Value, ...], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for (values, _), cost in costs.items():
        if value := values[place]:
            totals[values[:place]][value] += cost
    return {
        before: {value: cost for value, cost in own.items() if cost > 0}
        for before, own in totals.items()
    }


def _spread(costs: Mapping[Payer, Decimal], place: int, bearers: _Bearers) -> dict[Payer, Decimal]:
    """Share out what lacks one key among that key's values, in proportion to their cost.

    It stays under the same earlier keys and the same product, so that a team's total is the
    same however finely it is split.
    """
    spread: dict[Payer, Decimal] = defaultdict(Decimal)
    for payer, cost in costs.items():
        before, own, after = payer.values[:place], payer.values[place], payer.values[place + 1 :]
        parts = {} if own else bearers.get(before, {})
        whole = sum(parts.values(), ZERO)
        for value, part in parts.items():
            spread[Payer((*before, value, *after), payer.product)] += cost * part / whole
        if not parts:
            spread[payer] += cost
    return spread
