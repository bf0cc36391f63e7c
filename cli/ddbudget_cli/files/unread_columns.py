"""What the columns that are not read say about the amounts in those that are."""

import re
from collections.abc import Iterator, Sequence

from ddbudget_cli.files.columns import implied_column, says_actuals
from ddbudget_cli.files.fields import PERIODS
from ddbudget_cli.files.findings import Place, quoted
from ddbudget_cli.files.header import Header
from ddbudget_cli.files.numbers import OTHER_CURRENCY
from ddbudget_cli.files.rows import Row, Sheet
from ddbudget_cli.files.units import currency_named, period_named

_Doubts = Iterator[tuple[Place, str]]

_IN_DOLLARS = "amounts are read as US dollars: convert any that are not"
_PART_OF_A_YEAR = re.compile(r"(?:q|qtr ?|quarter )[1-4]|[1-4]q|h[12]", re.IGNORECASE)
_PLAN = re.compile(
    r"\b(?:budget|plan|propos|request|revised|target|approved|fy ?'?\d)", re.IGNORECASE
)
_SPENT = re.compile(r"actual|spent|used|left|remain|varia|%", re.IGNORECASE)
_FIGURE = re.compile(r"(?:us)?\$? ?\d[\d.,' ]*(?:usd|\$)?", re.IGNORECASE)
_CURRENCY_HEADING = re.compile(r"\b(?:ccy|curr?|currency)\b", re.IGNORECASE)
_CURRENCY_CODE = re.compile(r"(?!USD)[A-Z]{3}")
_YEAR_HEADING = re.compile(r"(?:fiscal |budget )?year|fy", re.IGNORECASE)
_OTHER_PERIOD = re.compile(
    r"(?:per |a |/)?(?:annum|yr|qtr|quarter|year|week|day)|p\.?a\.?|daily|(?:bi-?)?weekly"
    r"|(?:semi|half|bi)[- ]?(?:annual|year)(?:ly)?|one[- ](?:off|time)",
    re.IGNORECASE,
)


def doubts(sheet: Sheet, header: Header, rows: Sequence[Row], *, in_dollars: bool) -> _Doubts:
    """`rows` are those that hold an amount."""
    place = sheet.place(header.row)
    for cause in (*_of_actuals(header), *_of_quarters(header), *_of_rivals(header, rows)):
        yield place, cause
    for index, heading in header.ignored.items():
        if in_dollars and heading.lower().startswith("amount") and currency_named(heading):
            yield place, f"{quoted(heading)} names a currency, but {_IN_DOLLARS}"
        for row in rows:
            cell = row.given(index)
            why = _of_currency(heading, cell) if in_dollars else None
            if cell and (why := why or _of_cell(header, row, heading, cell)):
                yield sheet.place(row, index), f"{quoted(heading)} says {quoted(cell)}, but {why}"
                break


def _of_currency(heading: str, cell: str) -> str | None:
    is_code = _CURRENCY_HEADING.search(heading) and _CURRENCY_CODE.fullmatch(cell)
    if is_code or OTHER_CURRENCY.fullmatch(cell):
        return _IN_DOLLARS
    return None


def _of_cell(header: Header, row: Row, heading: str, cell: str) -> str | None:
    if says_actuals(cell):
        return "this row is read as a budget: remove it if it is what was spent"
    if header.says_period(row):
        return None
    is_period = PERIODS.get(cell.lower(), "month") != "month" or _OTHER_PERIOD.fullmatch(cell)
    if is_period or _YEAR_HEADING.fullmatch(heading):
        return (
            "the amount is read as a month's: "
            "give each row's period (month, quarter or year) in a column headed `Period`"
        )
    return None


def _of_actuals(header: Header) -> Iterator[str]:
    if header.actuals:
        headings = ", ".join(quoted(header.row.cells[index]) for index in header.actuals)
        yield f"ignored {headings}, which the row above calls actuals"


def _of_quarters(header: Header) -> Iterator[str]:
    parts = [each for each in header.ignored.values() if _PART_OF_A_YEAR.fullmatch(_bare(each))]
    amounts = [index for index in header.holding("amount") if not header.columns[index].key]
    if parts and amounts and not header.holding("period", "month"):
        yield (
            f"{quoted(header.row.cells[amounts[0]])} is read as a month's amount, not as the sum "
            f"of {', '.join(map(quoted, parts))}: head quarters like `Q1 2027`, "
            "or add a `Period` column that says year"
        )


def _bare(heading: str) -> str:
    return re.sub(r"budget|plan|amount|usd|[$()]", "", heading.lower()).strip()


def _of_rivals(header: Header, rows: Sequence[Row]) -> Iterator[str]:
    """Another column may be the budget, unless one is headed `Amount`."""
    amount = next(iter(header.holding("amount")), None)
    for index, heading in header.ignored.items():
        if not any(_FIGURE.fullmatch(row.given(index)) for row in rows):
            continue
        if amount is None and _could_be_monthly(heading):
            yield (
                f"{quoted(heading)} is taken for a total, so only the planned months have a "
                "budget: if it is every other month's, head it `Monthly budget`"
            )
        elif amount is not None and _rivals(heading, header, amount):
            read = quoted(header.row.cells[amount])
            yield (
                f"the amount is {read}, not {quoted(heading)}: to use that instead, "
                f"remove {read} and head it `Monthly budget` or `Annual budget`"
            )


def _could_be_monthly(heading: str) -> bool:
    implied = implied_column(heading)
    is_amount = implied is not None and implied.field == "amount" and not implied.key
    return is_amount and "total" not in heading.lower()


def _rivals(heading: str, header: Header, amount: int) -> bool:
    if header.is_plain or _SPENT.search(heading) or _PART_OF_A_YEAR.match(heading):
        return False
    same_period = period_named(heading) in (None, header.columns[amount].key)
    return same_period and bool(_PLAN.search(heading))
