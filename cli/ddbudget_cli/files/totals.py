"""A table's total rows and total column, which hold amounts that are no budget's.

A row is skipped if it has no scope or route, is unnamed or named like "Total", and its amounts are
the sum of the rows above it. A total of the rows below is skipped too, unless it has a `Name`. A
"Total" row that is not skipped is a budget for the whole account. Each case gets a warning.
"""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from ddbudget.domain.money import ZERO
from ddbudget_cli.files.fields import PERIODS
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.numbers import Notation
from ddbudget_cli.files.tree import Derived, Fields, Node

_LABEL = re.compile(r"(.* )?(sub-? ?)?totals?\b.*|sum:?", re.IGNORECASE)
_SUM = re.compile(r"=\s*(SUM|SUBTOTAL)\(", re.IGNORECASE)
_BUDGETS_ONLY = {"tags", "products", "orgs", "exclude", "for_each", "slack", "notify", "mention"}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_ROUNDING = Decimal("0.5")


def without_totals(rows: list[Fields], notation: Notation, findings: Findings) -> Iterator[Fields]:
    """A budget for the whole account may well be called Total, so the sums have to agree too."""
    for _, group in groupby(rows, lambda row: row.place.sheet):
        table = list(group)
        yield from _budgets(table, notation, findings) if any(map(may_be_total, table)) else table


def _budgets(rows: list[Fields], notation: Notation, findings: Findings) -> Iterator[Fields]:
    on_top = _totals_on_top(rows, notation)
    everything, section = _Sums(notation), _Sums(notation)
    for row in rows:
        if may_be_total(row) and (everything.match(row) or section.match(row)):
            findings.warn(row.place, "ignored this row, which is the total of those above it")
            section = _Sums(notation)
        elif row.place in on_top:
            yield from _if_named(row, findings)
            section = _Sums(notation)
        else:
            if may_be_total(row) and "name" in row and "tags" not in row:
                cause = f"{quoted(str(row['name']))} is not the sum of the rows above it"
                findings.warn(row.place, f"{cause}, so it is a budget for the whole account")
            everything.add(row)
            section.add(row)
            yield row


def _totals_on_top(rows: list[Fields], notation: Notation) -> set[Place]:
    """The rows that sum all those below them, or those down to the next total."""
    found = set()
    everything, section = _Sums(notation), _Sums(notation)
    for row in reversed(rows):
        if not may_be_total(row):
            everything.add(row)
            section.add(row)
            continue
        if everything.match(row) or section.match(row):
            found.add(row.place)
        section = _Sums(notation)
    return found


def _if_named(row: Fields, findings: Findings) -> Iterator[Fields]:
    """Under `Name`, a total on top has always been a budget, and someone may rely on its alerts."""
    name = row.get("name")
    if name is None or isinstance(name, Derived):
        findings.warn(row.place, "ignored this row, which is the total of those below it")
        return
    scope = "its tags" if "tags" in row else "the whole account"
    cause = f"{quoted(str(name))} is the sum of the rows below it, and is a budget for {scope}"
    findings.warn(row.place, f"{cause}: if it is only their total, move it below them")
    yield row


def drop_total_column(rows: list[Fields], notation: Notation, findings: Findings) -> None:
    """An `Amount` that adds up most rows' months is their total, not what other months get."""
    planned = [row for row in rows if "amount" in row and "amounts" in row]
    telling = [row for row in planned if _outlasts_its_period(row)]
    sums = [row for row in telling if _adds_up(row, notation)]
    if len(sums) * 2 <= len(telling):
        for row in sums:
            cause = "the amount is the sum of this row's months, but is read as each other month's"
            findings.warn(row.places["amount"], f"{cause}: remove it if it is a total")
        return
    cause = "the amount adds up the planned amounts beside it, so that column is taken as a total"
    findings.warn(sums[0].places["amount"], cause)
    for row in planned:
        if not _adds_up(row, notation):
            findings.warn(row.places["amount"], "ignored this total, which is not its row's sum")
        del row["amount"]


def _outlasts_its_period(row: Fields) -> bool:
    """The sum of one quarter's months is a sound amount for every quarter."""
    period = PERIODS.get(str(row.get("period")).lower(), "month")
    return len(_money(row)) - 1 > _MONTHS_IN[period]


def _adds_up(row: Fields, notation: Notation) -> bool:
    cells = _money(row)
    total = cells.pop("amount")
    planned = sum((_dollars(cell, notation) for cell in cells.values()), ZERO)
    return total.lower() != "auto" and _is_sum(total, planned, len(cells), notation)


def may_be_total(row: Fields) -> bool:
    """It has no scope or route, and either no name or a total's label, in whichever column."""
    if isinstance(row.get("tags"), Fields):  # From a `Team` column, which a subtotal may fill in.
        return row.keys() & _BUDGETS_ONLY == {"tags"} and is_total_not_a_tag(str(row.get("name")))
    if "name" in row:
        return row.keys().isdisjoint(_BUDGETS_ONLY) and is_total_label(row["name"])
    return all(is_total_label(row[field]) for field in row.keys() & _BUDGETS_ONLY)


def is_total_label(cell: Node) -> bool:
    return isinstance(cell, str) and bool(_LABEL.fullmatch(cell[:100]))


def is_total_not_a_tag(cell: str) -> bool:
    """`total-rewards` may be a team."""
    return is_total_label(cell) and not re.search(r"totals?[-./]", cell.lower())


class _Sums:
    """Each money column's sum over some rows."""

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._sums: dict[str, Decimal] = {}
        self._counts: Counter[str] = Counter()

    def add(self, row: Fields) -> None:
        for column, cell in _money(row).items():
            self._sums[column] = self._sums.get(column, 0) + _dollars(cell, self._notation)
            self._counts[column] += 1

    def match(self, row: Fields) -> bool:
        cells = _money(row)
        return bool(self._sums and cells) and all(
            _is_sum(cell, self._sums.get(column, ZERO), self._counts[column], self._notation)
            for column, cell in cells.items()
        )


def _is_sum(cell: str, total: Decimal, parts: int, notation: Notation) -> bool:
    return bool(_SUM.match(cell)) or abs(total - _dollars(cell, notation)) <= _ROUNDING * parts


def _dollars(cell: str, notation: Notation) -> Decimal:
    try:
        return notation.amount(cell)
    except ValueError:  # `auto`, or a fault that is reported with its budget.
        return ZERO


def _money(row: Fields) -> dict[str, str]:
    planned = row.get("amounts")
    cells = {"amount": row.get("amount"), **(planned if isinstance(planned, Fields) else {})}
    return {column: cell for column, cell in cells.items() if isinstance(cell, str)}
