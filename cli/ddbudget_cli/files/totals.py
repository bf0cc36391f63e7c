"""The total rows of a table, which are not budgets though they have amounts."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from ddbudget_cli.files.findings import Findings, quoted
from ddbudget_cli.files.numbers import Notation
from ddbudget_cli.files.tree import Fields, Node

_LABEL = re.compile(r"(.* )?(sub-? ?)?totals?\b.*|sum:?", re.IGNORECASE)
_SUM = re.compile(r"=\s*(SUM|SUBTOTAL)\(", re.IGNORECASE)
_BUDGETS_ONLY = {"tags", "products", "orgs", "exclude", "for_each", "slack", "mention"}
_ROUNDING = Decimal("0.5")


def without_totals(rows: list[Fields], notation: Notation, findings: Findings) -> Iterator[Fields]:
    """A budget for the whole account may well be called Total, so the sums have to agree too."""
    if not any(map(_may_be_total, rows)):
        yield from rows
        return
    everything, section = _Sums(notation), _Sums(notation)
    for row in rows:
        if row.place.sheet != everything.sheet:
            everything, section = _Sums(notation), _Sums(notation)
        if _may_be_total(row):
            if everything.match(row) or section.match(row):
                findings.warn(row.place, "ignored this row, which is the total of those above it")
                section = _Sums(notation)
                continue
            if "name" in row:
                cause = f"{quoted(str(row['name']))} is not the sum of the rows above it"
                findings.warn(row.place, f"{cause}, so it is a budget for the whole account")
        everything.add(row)
        section.add(row)
        yield row


def _may_be_total(row: Fields) -> bool:
    """It has no scope or route, and either no name or a total's label, in whichever column."""
    if "name" in row:
        return row.keys().isdisjoint(_BUDGETS_ONLY) and _is_label(row["name"])
    return all(_is_label(row[field]) for field in row.keys() & _BUDGETS_ONLY)


def _is_label(cell: Node) -> bool:
    return isinstance(cell, str) and bool(_LABEL.fullmatch(cell[:100]))


class _Sums:
    """Each money column's sum over some rows."""

    def __init__(self, notation: Notation) -> None:
        self.sheet = ""
        self._notation = notation
        self._sums: dict[str, Decimal] = {}
        self._counts: Counter[str] = Counter()

    def add(self, row: Fields) -> None:
        self.sheet = row.place.sheet
        for column, cell in _money(row).items():
            self._sums[column] = self._sums.get(column, 0) + self._dollars(cell)
            self._counts[column] += 1

    def match(self, row: Fields) -> bool:
        cells = _money(row)
        return bool(self._sums and cells) and all(self._is_sum(*each) for each in cells.items())

    def _is_sum(self, column: str, cell: str) -> bool:
        if _SUM.match(cell):
            return True
        error = abs(self._sums.get(column, 0) - self._dollars(cell))
        return error <= _ROUNDING * self._counts[column]

    def _dollars(self, cell: str) -> Decimal:
        try:
            return self._notation.dollars(cell)
        except ValueError:  # `auto`, or a fault that is reported with its budget.
            return Decimal(0)


def _money(row: Fields) -> dict[str, str]:
    planned = row.get("amounts")
    cells = {"amount": row.get("amount"), **(planned if isinstance(planned, Fields) else {})}
    return {column: cell for column, cell in cells.items() if isinstance(cell, str)}
