"""Writes a chargeback as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from decimal import Decimal

from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.chargeback import Chargeback, converted

UNTAGGED = "(untagged)"
"""No tag has this value, as Datadog allows no brackets in one."""
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(
    rows: Chargeback,
    allocation: Allocation,
    keys: Sequence[str],
    rates: Mapping[str, Decimal],
    *,
    by_product: bool = False,
) -> str:
    """`rates` are by currency. The company's columns come last, so that the others never move."""
    sharing = allocation.company.sharing
    added = {"shared": rows.shared} if sharing and sharing.rules else {}
    added |= {f"cost_{code.lower()}": converted(rows.costs, rate) for code, rate in rates.items()}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [*keys, *(["product"] if by_product else [])]
    writer.writerow([*map(as_cell, names), "cost", "basis", *added])
    for payer, cost in rows.costs.items():
        names = [value or UNTAGGED for value in payer.values]
        names += [payer.product] if payer.product else []
        figures = (f"{column.get(payer, ZERO):.2f}" for column in added.values())
        writer.writerow([*map(as_cell, names), f"{cost:.2f}", allocation.basis, *figures])
    return text.getvalue()


def as_cell(name: str) -> str:
    """Names come from outside. They must not steer a terminal, nor run as a sheet's formula."""
    if not name.isprintable():
        name = "".join(each if each.isprintable() or each == "\n" else " " for each in name)
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
