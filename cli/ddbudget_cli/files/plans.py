"""Plans laid out by quarter, or with a row for each month, as budgets with planned months."""

from collections.abc import Iterator
from itertools import groupby

from ddbudget.domain.money import cents
from ddbudget.notify.phrases import period_name
from ddbudget_cli.files.columns import month_or_quarter
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.months import month_number
from ddbudget_cli.files.numbers import Notation
from ddbudget_cli.files.quarters import Quarter
from ddbudget_cli.files.totals import drop_total_column
from ddbudget_cli.files.tree import Exact, Fields, Node, text_of


def one_row_a_budget(
    rows: list[Fields], notation: Notation, findings: Findings
) -> Iterator[Fields]:
    for _, group in groupby(rows, lambda row: row.place.sheet):
        table = list(group)
        drop_total_column(table, notation, findings)
        if any("month" in row for row in table):
            table = _gathered(table, findings)
        yield from table if not any(map(_quarters, table)) else _spread(table, notation, findings)


def _gathered(rows: list[Fields], findings: Findings) -> list[Fields]:
    """The rows of one name are one budget. A row without a month has the other months' amount."""
    budgets: dict[object, Fields] = {}
    for row in rows:
        budget = budgets.setdefault(str(row.get("name", row.place)), Fields(row.place))
        if "month" in row:
            _plan(budget, row, findings)
        for field, value in row.items():
            place = row.places[field]
            if field not in budget:
                budget.put(field, value, place)
            elif field == "amount":
                findings.fault(place, f"give this row a month, as {budget.places[field]} has none")
            elif budget[field] != value:
                cause = f"{field}: it differs from {budget.places[field]}, which has the same name"
                findings.fault(place, cause)
    return list(budgets.values())


def _plan(budget: Fields, row: Fields, findings: Findings) -> None:
    """Move a row's amount to the budget's plan for the row's month."""
    typed, amount, place = str(row.pop("month")), row.pop("amount", None), row.places["month"]
    budget.places.setdefault("amounts", place)
    planned = budget.setdefault("amounts", Fields(place))
    assert isinstance(planned, Fields)
    month = month_or_quarter(typed) or typed  # The reader says what is wrong with it.
    if month in planned:
        findings.fault(place, f"{quoted(typed)} is repeated: it is also on {planned.places[month]}")
    planned.put(month, amount, row.places.get("amount", place))


def _quarters(row: Fields) -> dict[Quarter, Node]:
    planned = row.get("amounts")
    cells = planned.items() if isinstance(planned, Fields) else ()
    return {key: cell for key, cell in cells if isinstance(key, Quarter)}


def _spread(rows: list[Fields], notation: Notation, findings: Findings) -> list[Fields]:
    """A quarter's amount becomes a third for each month, in a budget that is judged by quarter."""
    told: set[int] = set()
    for row in rows:
        if not (quarters := _quarters(row)):
            continue
        if "amount" in row:
            findings.warn(row.place, "ignored this row's quarters, as it has an amount")
            del row["amounts"]
            continue
        start, first = _fiscal_year_start(row), next(iter(quarters))
        if (first.is_fiscal or start > 1) and start not in told:
            told.add(start)
            cause = f"{first} is read as {period_name(str(first.period(start)))}"
            findings.warn(
                row.place, f"{cause}: if it is not, set `Fiscal year start`, or use months"
            )
        for quarter in quarters:
            _split(row, quarter, notation, findings)
        if "period" not in row:
            row.put("period", "quarter", row.place)
    return rows


def _split(row: Fields, quarter: Quarter, notation: Notation, findings: Findings) -> None:
    planned = row["amounts"]
    assert isinstance(planned, Fields)
    cell, place = planned.pop(quarter), planned.places[quarter]
    thirds = _thirds(cell, notation, findings, place)
    for month, third in zip(quarter.period(_fiscal_year_start(row)).months, thirds, strict=True):
        if month in planned:
            findings.fault(place, f"{quarter} holds {month}, which is planned already")
        planned.put(month, third, place)


def _thirds(cell: Node, notation: Notation, findings: Findings, place: Place) -> list[Exact]:
    try:
        text = text_of(cell)
        amount = notation.amount(cell if isinstance(cell, Exact) else text)
        if not 0 < amount < 10**12:
            raise ValueError(f"{text} is out of range: an amount is above zero, under a trillion")
    except ValueError as error:
        findings.fault(place, f"amounts: {error}")
        return [Exact(1)] * 3  # The file is refused, and this fault is told once.
    third = cents(amount / 3)
    return [Exact(third), Exact(third), Exact(cents(amount) - 2 * third)]


def _fiscal_year_start(row: Fields) -> int:
    try:
        return month_number(str(row.get("fiscal_year_start", 1)))
    except ValueError:  # Reported with its budget.
        return 1
