"""Writes a chargeback as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from decimal import Decimal

from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.chargeback import Payer
from ddbudget_cli.output.terminal import printable

UNTAGGED = "(untagged)"
"""No tag has this value, as Datadog allows no brackets in one."""
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(
    rows: Mapping[Payer, Decimal], keys: Sequence[str], basis: Basis, *, by_product: bool
) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(as_cell, keys), *(["product"] if by_product else []), "cost", "basis"])
    for (values, product), cost in rows.items():
        names = [*(value or UNTAGGED for value in values), *([product] if product else [])]
        writer.writerow([*map(as_cell, names), f"{cost:.2f}", basis])
    return text.getvalue()


def as_cell(name: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
