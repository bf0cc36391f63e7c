"""Rows under a header, from text or a sheet, as the same tree that YAML gives."""

import re
from collections.abc import Iterator, Sequence

from ddbudget_cli.files.cells import parse_orgs
from ddbudget_cli.files.columns import Column, heads_figures
from ddbudget_cli.files.document import fault_in
from ddbudget_cli.files.fields import PERIODS, typed_amounts
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.header import Header
from ddbudget_cli.files.numbers import OTHER_CURRENCY, Notation, dollar_sign
from ddbudget_cli.files.routes import shows_routes
from ddbudget_cli.files.rows import Row, Sheet, letters
from ddbudget_cli.files.surroundings import Surroundings
from ddbudget_cli.files.tag_columns import TagColumns
from ddbudget_cli.files.tolerance_column import add_tolerances
from ddbudget_cli.files.tree import Fields, Items, Uncalculated, text_of
from ddbudget_cli.files.units import currency_named
from ddbudget_cli.files.unread_columns import doubts

_SPLIT_NUMBER = re.compile(
    rf"(?:\$|(?:{OTHER_CURRENCY.pattern}) ?)?\d{{1,3}},\d{{3}}(\.\d\d)?", re.IGNORECASE
)


class Table:
    def __init__(self, sheet: Sheet, header: int, findings: Findings) -> None:
        self._sheet = sheet
        self._findings = findings
        self._place = sheet.place
        self._rows = list(_without_comments(sheet.rows[header + 1 :], sheet.rows[header]))
        above = sheet.rows[header - 1] if header else None
        self.header = Header(sheet.rows[header], self._rows, above)
        self._columns = self.header.columns
        self._headings = self.header.row.cells

    def entries(self, *, separator: str = "", covers: Sequence[Sheet] = ()) -> list[Fields]:
        """The fields in each row. A workbook's cells have no `separator`."""
        self._report_header()
        if not (self.header.has_names and self.header.has_money):
            return []
        rows = self._budget_rows()
        around = Surroundings(self._sheet, self.header, rows, self._findings)
        around.check(covers)
        for place, cause in doubts(self._sheet, self.header, rows, in_dollars=around.is_in_dollars):
            self._findings.warn(place, cause)
        self._add_later_columns(rows)
        rows = [row for row in rows if not (separator == "," and self._has_split_number(row))]
        entries = [self._entry(row) for row in rows]
        if not around.is_in_dollars or self.header.holding("currency"):
            self._add_currencies(entries, rows, around.currencies)
        TagColumns(self._sheet, self.header, self._findings).add_to(entries, rows)
        self._add_tolerances(entries, rows, separator)
        described = ", ".join(self.header.described())
        self._findings.tables_read.append(f"{self._place(self.header.row)}: {described}")
        return entries

    def _report_header(self) -> None:
        header, place = self.header, self._place(self.header.row)
        for index, cause in header.faults:
            self._findings.fault(self._place(header.row, index), cause)
        ignored = ", ".join(map(quoted, header.ignored.values()))
        if ignored:
            self._findings.warn(place, f"ignored columns: {ignored}")
        if (ignored or header.descriptive) and not header.has_scope:
            advice = "write such as `team:search` in a `tags` column"
            self._findings.warn(place, f"every budget covers the whole account: {advice}")
        if not header.faults:
            self._report_missing_columns(f" (not understood: {ignored})" if ignored else "")

    def _report_missing_columns(self, unknown: str) -> None:
        place = self._place(self.header.row)
        if not self.header.has_names:
            self._findings.fault(place, f"the header has no `name` column{unknown}")
        if not self.header.has_money:
            cause = "the header has no `amount` column, nor months such as 2027-01"
            self._findings.fault(place, cause + unknown)

    def _budget_rows(self) -> list[Row]:
        """Without notes and the headings of groups, which have no amount."""
        money = self.header.holding("amount", "amounts")
        rows = [row for row in self._rows if any(map(row.given, self._columns))]
        funded = [row for row in rows if any(map(row.given, money))]
        if not funded:
            return rows  # Each is refused, for want of an amount.
        for row in rows:
            if not any(map(row.given, money)):
                cause = f"skipped {quoted(next(filter(None, row.cells)))}, which has no amount"
                self._findings.warn(self._place(row), cause)
        return funded

    def _add_later_columns(self, rows: Sequence[Row]) -> None:
        """A later field's column counts only if all of it is valid, and never refuses a sheet."""
        for index, field in self.header.later.items():
            if field == "tolerance":
                continue  # It is judged with the rows' names and amounts, once those are read.
            if objection := _objection(field, index, rows):
                self._warn_of_ignored(index, *objection)
            else:
                self._columns[index] = Column(field)

    def _add_currencies(
        self, entries: list[Fields], rows: Sequence[Row], titled: Sequence[tuple[str, Place]]
    ) -> None:
        """Give each row a list of all that names its currency, for `Currencies` to reconcile."""
        money, headings = self.header.holding("amount", "amounts"), self._headings
        signs = {i: currency_named(headings[i]) or dollar_sign(headings[i]) for i in money}
        for entry, row in zip(entries, rows, strict=True):
            named = Items(entry.place)
            if "currency" in entry:
                named.put(entry["currency"], entry.places["currency"])
            for sign, place in titled:
                named.put(sign, place)
            for index in money:
                if signs[index] and row.given(index):
                    named.put(signs[index], self._place(self.header.row, index))
            if named:
                entry.put("currency", named, named.places[0])

    def _add_tolerances(self, entries: list[Fields], rows: Sequence[Row], separator: str) -> None:
        index = next((i for i, field in self.header.later.items() if field == "tolerance"), None)
        if index is None:
            return
        amounts = (text for entry in entries for text in typed_amounts(entry))
        notation = Notation(amounts, semicolons=separator == ";")
        paired = zip(entries, rows, strict=True)
        cells = [(entry, row.given(index)) for entry, row in paired if row.given(index)]
        try:
            add_tolerances(self._headings[index], cells, notation)
        except ValueError as error:
            self._warn_of_ignored(index, self.header.row, str(error))
        else:
            self._columns[index] = Column("tolerance")

    def _warn_of_ignored(self, index: int, row: Row, why: str) -> None:
        cause = f"ignored the column {quoted(self._headings[index])}: {why}"
        self._findings.warn(self._place(row, index), cause)

    def _has_split_number(self, row: Row) -> bool:
        """An unquoted 12,500 is two cells, and the first would pass for the amount."""
        overlong = len(row.cells) > len(self._headings)
        for index, each in self._columns.items():
            number = f"{row.given(index)},{row.given(index + 1)}"
            if not each.is_money or not _SPLIT_NUMBER.fullmatch(number):
                continue
            if overlong or not self._is_own_number(row, index + 1):
                self._findings.fault(
                    self._place(row),
                    f"{number} could be one amount or two cells: "
                    f"put it in quotes, or write {row.cells[index]}.00",
                )
                return True
        return False

    def _is_own_number(self, row: Row, index: int) -> bool:
        """Whether a cell that follows an amount is likelier a number than that amount's end."""
        if self.header.later.get(index) == "tolerance":
            return 100 <= float(row.cells[index]) < float(re.sub(r"\D", "", row.cells[index - 1]))
        if found := self._columns.get(index):
            return found.is_money or "thresholds" in found.field
        return heads_figures(self._headings[index])

    def _check_headless(self, row: Row) -> None:
        headings = self._headings
        for index, cell in enumerate(row.cells):
            if cell and index >= len(headings) and not self._sheet.title:
                cause = "there are more cells than columns: quote a value that holds a separator"
                self._findings.fault(self._place(row), cause)
            elif cell and not (index < len(headings) and headings[index]):
                cause = f"ignored column {letters(index)}, which has no heading"
                self._findings.warn(self._place(self.header.row), cause)

    def _entry(self, row: Row) -> Fields:
        self._check_headless(row)
        entry = Fields(self._place(row))
        amounts = Fields(entry.place)
        for index, each in self._columns.items():
            if not (cell := row.given(index)) or each.field == "tag":
                continue
            place = self._place(row, index)
            if each.field == "amounts":
                amounts.put(each.key, cell, place)
            elif each.field == "orgs" and not isinstance(cell, Uncalculated):
                entry.put("orgs", parse_orgs(cell, place), place)
            elif each.field.startswith("exclude"):
                parts = entry.get("exclude"), _whole_field(each.field, cell)[1]
                entry.put("exclude", "; ".join(str(part) for part in parts if part), place)
            else:
                entry.put(each.field, cell, place)
        if amounts:
            entry.put("amounts", amounts, entry.place)
        self._settle_time(entry)
        return entry

    def _settle_time(self, entry: Fields) -> None:
        """Join a `Year` to its `Month`, and take the period that the amount's heading names."""
        if (year := entry.pop("year", None)) and "month" in entry:
            entry["month"] = f"{entry['month']} {year}"
        for index in self.header.holding("amount"):
            if not (period := self._columns[index].key) or "month" in entry:
                continue
            if "period" not in entry:
                entry.put("period", period, entry.place)
            elif PERIODS.get(str(entry["period"]).lower(), period) != period:
                cause = f"{quoted(self._headings[index])} is for a {period}, unlike this period"
                self._findings.fault(entry.places["period"], f"{cause}: head that column `Amount`")


def _without_comments(rows: list[Row], header: Row) -> Iterator[Row]:
    """And without the header that a joined or paged file repeats."""
    for row in rows:
        first = row.cells[0]
        is_comment = first.startswith("# ") or (first.startswith("#") and not any(row.cells[1:]))
        if not is_comment and row.cells != header.cells:
            yield row


def _objection(field: str, index: int, rows: Sequence[Row]) -> tuple[Row, str] | None:
    """The first row which shows that a later field's column means something else, and how."""
    first_rows: dict[str, Row] = {}
    for row in rows:
        if cell := row.given(index):
            first_rows.setdefault(cell, row)
    for cell, row in first_rows.items():
        if fault := fault_in(*_whole_field(field, cell)):
            return row, fault.removeprefix(f"{field.partition('.')[0]}: ")
    if field == "notify" and first_rows and not any(map(shows_routes, first_rows)):
        cell, row = next(iter(first_rows.items()))
        return row, (
            f"nothing shows that {quoted(cell)} is a route: write a channel as `#finance`, "
            "and a webhook's name with its kinds of alert, as `jira (all)` or `jira (over)`"
        )
    return None


def _whole_field(field: str, cell: str) -> tuple[str, str]:
    """A cell of `exclude.orgs` as it would be written under `exclude`."""
    name, _, part = field.partition(".")
    try:
        return name, f"{part}: {text_of(cell)}" if part else cell
    except ValueError:
        return name, cell  # The reader says what is wrong with it.
