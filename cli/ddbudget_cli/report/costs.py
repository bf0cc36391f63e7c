"""The month's cost by product, and by the values of each tag key."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.chargeback import charge_back
from ddbudget.domain.spend.products import label
from ddbudget.domain.spend.scope import Scope

MOST_ROWS = 12


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    cost: Decimal
    remainder: bool = False
    """It stands for what has no name, or no room, of its own."""


def by_product(allocation: Allocation) -> list[Row]:
    costs: dict[str, Decimal] = defaultdict(Decimal)
    for product, cost in allocation.spend(Scope()).items():
        costs[label(product)] += cost
    return _costliest(costs)


def by_tag(allocation: Allocation) -> dict[str, Sequence[Row]]:
    """For each key, the chargeback's own figures."""
    tables: dict[str, Sequence[Row]] = {}
    for key in allocation.table.keys if allocation.table else ():
        costs = {payer.values[0]: cost for payer, cost in charge_back(allocation, [key]).items()}
        rows = _costliest({value: cost for value, cost in costs.items() if value})
        if None in costs:
            rows.append(Row("untagged or unallocated", costs[None], remainder=True))
        tables[key] = rows
    return tables


def _costliest(costs: Mapping[str, Decimal]) -> list[Row]:
    rows = [Row(name, cost) for name, cost in costs.items() if cost]
    rows.sort(key=lambda row: -abs(row.cost))
    if len(rows) <= MOST_ROWS:
        return rows
    named, rest = rows[: MOST_ROWS - 1], rows[MOST_ROWS - 1 :]
    return [*named, Row(f"{len(rest):,} others", sum((r.cost for r in rest), ZERO), remainder=True)]
