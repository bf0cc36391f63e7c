"""Divides a month's bill among tag values, in whole cents that add up to it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import NamedTuple, TypeVar

from ddbudget.domain.money import CENT, ZERO, cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.scope import Value

K = TypeVar("K")


class Payer(NamedTuple):
    """What names a row: a value for each key, and a product if the bill is split by that."""

    values: tuple[Value, ...]
    product: str | None = None


def charge_back(
    allocation: Allocation, keys: Sequence[str], *, by_product: bool = False, spread: bool = False
) -> dict[Payer, Decimal]:
    """In whole cents that add up to the bill. Rows of nothing are left out."""
    costs = unrounded(allocation, keys, by_product=by_product, spread=spread)
    rounded = apportion(costs, cents(allocation.total))
    return {payer: cost for payer, cost in rounded.items() if cost}


def unrounded(
    allocation: Allocation, keys: Sequence[str], *, by_product: bool = False, spread: bool = False
) -> dict[Payer, Decimal]:
    """In order of name, with the untagged last. Unallocated cost counts as untagged."""
    nobody = (None,) * len(keys)
    unallocated = [((nobody, product), cost) for product, cost in allocation.unallocated.items()]
    costs: dict[Payer, Decimal] = defaultdict(Decimal)
    for (values, product), cost in (*allocation.split(keys).items(), *unallocated):
        costs[Payer(values, product if by_product else None)] += cost
    for place in range(len(keys)) if spread else ():
        costs = _spread(costs, place)
    return {payer: costs[payer] for payer in sorted(costs, key=_order)}


def apportion(parts: Mapping[K, Decimal], total: Decimal) -> dict[K, Decimal]:
    """Round every part down, and give the cents left over to those that lost most by it."""
    rounded = {name: part.quantize(CENT, ROUND_FLOOR) for name, part in parts.items()}
    left_over = int((total - sum(rounded.values())) / CENT)
    for name in sorted(parts, key=lambda name: rounded[name] - parts[name])[:left_over]:
        rounded[name] += CENT
    return rounded


def _spread(costs: Mapping[Payer, Decimal], place: int) -> dict[Payer, Decimal]:
    """Share out what lacks one key among that key's values, in proportion to their cost.

    It stays under the same earlier keys and the same product, so that a team's total is the
    same however finely it is split. A value that is in credit takes none.
    """
    totals: dict[tuple[Value, ...], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for (values, _), cost in costs.items():
        if value := values[place]:
            totals[values[:place]][value] += cost

    spread: dict[Payer, Decimal] = defaultdict(Decimal)
    for payer, cost in costs.items():
        before, own, after = payer.values[:place], payer.values[place], payer.values[place + 1 :]
        bearers = {} if own else {name: part for name, part in totals[before].items() if part > 0}
        whole = sum(bearers.values(), ZERO)
        for value, part in bearers.items():
            spread[Payer((*before, value, *after), payer.product)] += cost * part / whole
        if not bearers:
            spread[payer] += cost
    return spread


def _order(payer: Payer) -> list[tuple[bool, str]]:
    return [(name is None, name or "") for name in (*payer.values, payer.product)]
