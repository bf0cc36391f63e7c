"""A `Tolerance` column, which is read only if it plainly holds each budget's dollars.

Finance's sheets often have such a column for a percent, and earlier releases ignored it. So one
that may mean something else is still ignored, with a warning, and never refuses a sheet.
"""

import re
from collections.abc import Sequence
from decimal import Decimal

from ddbudget.domain.money import cents
from ddbudget_cli.files.fields import read_tolerance
from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.numbers import Notation
from ddbudget_cli.files.totals import may_be_total
from ddbudget_cli.files.tree import Exact, Fields

LARGEST_LIKELY_PERCENT = 20
_DOLLAR_SIGN = re.compile(r"\$|usd", re.IGNORECASE)

Cells = Sequence[tuple[Fields, str]]
"""Each cell of the column that is filled, after its row's other fields."""


def add_tolerances(heading: str, cells: Cells, notation: Notation) -> None:
    """Give each row its tolerance, or else give none and raise a `ValueError` that says why."""
    _check_not_percents(heading, cells, notation)
    by_name: dict[str, Decimal] = {}
    for entry, cell in cells:
        name, dollars = str(entry.get("name")), _dollars(cell, notation)
        if by_name.setdefault(name, dollars) != dollars and not may_be_total(entry):
            raise ValueError(f"it differs between the rows of {quoted(name)}")
    for entry, _ in cells:
        entry.put("tolerance", Exact(by_name[str(entry.get("name"))]), entry.place)


def _check_not_percents(heading: str, cells: Cells, notation: Notation) -> None:
    if "%" in heading:
        raise ValueError("a tolerance is in dollars, not percent")
    if any(map(_DOLLAR_SIGN.search, (heading, *(cell for _, cell in cells)))):
        return
    numbers = (_dollars(cell, notation) for entry, cell in cells if not may_be_total(entry))
    if 0 < max(numbers, default=0) <= LARGEST_LIKELY_PERCENT:
        raise ValueError("its numbers could be percents: for dollars, head it `Tolerance ($)`")


def _dollars(cell: str, notation: Notation) -> Decimal:
    dollars = cents(read_tolerance(cell, notation))
    if not 0 <= dollars < 10**12:
        raise ValueError(f"{quoted(cell)} is out of range")
    return dollars
