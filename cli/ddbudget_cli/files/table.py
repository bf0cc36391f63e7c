"""Rows under a header, from text or a sheet, as the same tree that YAML gives."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ddbudget_cli.files.cells import parse_orgs
from ddbudget_cli.files.columns import Column, check_units, column, later_field, named_field
from ddbudget_cli.files.document import fault_in
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.tree import Fields, Uncalculated, text_of

HEADER_WITHIN = 50
NO_HEADER = (
    f"no header in the first {HEADER_WITHIN} rows: "
    "it needs the columns `name`, and `amount` or months such as 2027-01"
)
_BLANKS = {"", "-", "–", "—", "n/a", "N/A"}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def tidy(cell: str) -> str:
    """Without the spaces and invisible marks that pasting brings."""
    if cell.isascii():
        return cell.strip()
    cell = _INVISIBLE.sub("", cell).replace("\xa0", " ")
    return unicodedata.normalize("NFC", cell).strip()


def header_index(rows: Sequence[Row]) -> int | None:
    """The row that names the most fields, so that a title's `Name:` is not taken for it."""
    named = [{named_field(cell) for cell in row.cells} - {None} for row in rows[:HEADER_WITHIN]]
    scores = [
        (len(fields), len(set(row.cells)), -index)
        for index, (row, fields) in enumerate(zip(rows, named, strict=False))
        if fields & {"name", "amount"}
    ]
    return -max(scores)[2] if scores else None


class Table:
    def __init__(self, rows: list[Row], header: int, findings: Findings, sheet: str = "") -> None:
        self._findings = findings
        self._sheet = sheet
        self._titles, self._header, self._rows = rows[:header], rows[header], rows[header + 1 :]
        self._columns: dict[int, Column] = {}
        self._later: dict[int, str] = {}
        self._ignored: list[str] = []
        self._faults: list[tuple[Place, str]] = []
        for index, heading in enumerate(self._header.cells):
            self._add_column(index, heading)

    @property
    def is_meant(self) -> bool:
        """Whether this is meant as a table of budgets, if only with a misspelt heading."""
        return self._has_names + self._has_money + bool(self._faults) >= 2

    def entries(self, *, commas: bool = False) -> list[Fields]:
        """The fields in each row. `commas` says that commas part the cells."""
        self._report_header()
        if not (self._has_names and self._has_money):
            return []
        found, rows = [], list(self._budget_rows())
        self._add_later_columns(rows)
        for row in rows:
            if not (commas and self._has_split_number(row)):
                self._check_headless(row)
                found.append(self._entry(row))
        return found

    @property
    def _has_names(self) -> bool:
        return Column("name") in self._columns.values()

    @property
    def _has_money(self) -> bool:
        return any(each.is_money for each in self._columns.values())

    @property
    def _ignored_headings(self) -> str:
        return ", ".join(map(quoted, self._ignored))

    def _add_column(self, index: int, heading: str) -> None:
        place = self._place(self._header, index)
        if (field := later_field(heading)) and field not in self._later.values():
            self._later[index] = field
            return
        try:
            found = column(text_of(heading)) if heading else None
        except ValueError as error:
            self._faults.append((place, str(error)))
            return
        if found in self._columns.values():
            self._faults.append((place, f"the column {quoted(heading)} is repeated"))
        elif found:
            self._columns[index] = found
        elif heading:
            self._ignored.append(heading)

    def _add_later_columns(self, rows: Sequence[Row]) -> None:
        """A later field's column counts only if all of it is valid, and never refuses a sheet."""
        for index, field in self._later.items():
            cells = {row.cells[index]: row for row in reversed(rows) if index < len(row.cells)}
            for cell, row in sorted(cells.items(), key=lambda each: each[1].line):
                if cell not in _BLANKS and (fault := fault_in(*_whole_field(field, cell))):
                    cause = f"ignored the column {quoted(self._header.cells[index])}"
                    why = fault.removeprefix(f"{field.partition('.')[0]}: ")
                    self._findings.warn(self._place(row, index), f"{cause}: {why}")
                    break
            else:
                self._columns[index] = Column(field)

    def _report_header(self) -> None:
        for fault in self._faults:
            self._findings.fault(*fault)
        self._check_title_units()
        if self._ignored:
            self._warn_of_ignored_columns()
        if not self._faults:
            self._report_missing_columns()

    def _check_title_units(self) -> None:
        for title in self._titles:
            try:
                check_units(" ".join(title.cells))
            except ValueError as error:
                self._findings.fault(self._place(title), str(error))

    def _warn_of_ignored_columns(self) -> None:
        place = self._place(self._header)
        self._findings.warn(place, f"ignored columns: {self._ignored_headings}")
        scoping = {Column(name) for name in ("tags", "products", "orgs", "for_each")}
        excludes = any(field.startswith("exclude") for field in self._later.values())
        if scoping.isdisjoint(self._columns.values()) and not excludes:
            advice = "write such as `team:search` in a `tags` column"
            self._findings.warn(place, f"every budget covers the whole account: {advice}")

    def _report_missing_columns(self) -> None:
        place = self._place(self._header)
        unknown = f" (not understood: {self._ignored_headings})" if self._ignored else ""
        if not self._has_names:
            self._findings.fault(place, f"the header has no `name` column{unknown}")
        if not self._has_money:
            cause = "the header has no `amount` column, nor months such as 2027-01"
            self._findings.fault(place, cause + unknown)

    def _budget_rows(self) -> Iterator[Row]:
        """Without notes, and without the header that a joined or paged file repeats."""
        for row in self._rows:
            filled = [index for index, cell in enumerate(row.cells) if cell]
            is_comment = filled == [0] and row.cells[0].startswith("#")
            is_comment |= row.cells[0].startswith("# ")
            if is_comment or row.cells == self._header.cells:
                continue
            if not self._columns.keys().isdisjoint(filled):
                yield row

    def _has_split_number(self, row: Row) -> bool:
        """An unquoted 12,500 is two cells, and the first would pass for the amount."""
        overlong = len(row.cells) > len(self._header.cells)
        for index, each in self._columns.items():
            number = ",".join(row.cells[index : index + 2])
            if not each.is_money or not re.fullmatch(r"\$?\d{1,3},\d{3}(\.\d\d)?", number):
                continue
            following = self._columns.get(index + 1)
            numeric = following and (following.is_money or "thresholds" in following.field)
            if overlong or not numeric:
                self._findings.fault(
                    self._place(row),
                    f"{number} could be one amount or two cells: "
                    f"put it in quotes, or write {row.cells[index]}.00",
                )
                return True
        return False

    def _check_headless(self, row: Row) -> None:
        headings = self._header.cells
        for index, cell in enumerate(row.cells):
            if cell and index >= len(headings) and not self._sheet:
                cause = "there are more cells than columns: quote a value that holds a separator"
                self._findings.fault(self._place(row), cause)
            elif cell and not (index < len(headings) and headings[index]):
                cause = f"ignored column {_letters(index)}, which has no heading"
                self._findings.warn(self._place(self._header), cause)

    def _entry(self, row: Row) -> Fields:
        entry = Fields(self._place(row))
        amounts = Fields(entry.place)
        for index, each in self._columns.items():
            cell = row.cells[index] if index < len(row.cells) else ""
            if cell in _BLANKS:
                continue
            place = self._place(row, index)
            if each.month:
                amounts.put(each.month, cell, place)
            elif each.field == "orgs" and not isinstance(cell, Uncalculated):
                entry.put("orgs", parse_orgs(cell, place), place)
            elif each.field.startswith("exclude"):
                parts = entry.get("exclude"), _whole_field(each.field, cell)[1]
                entry.put("exclude", "; ".join(str(part) for part in parts if part), place)
            else:
                entry.put(each.field, cell, place)
        if amounts:
            entry.put("amounts", amounts, entry.place)
        return entry

    def _place(self, row: Row, index: int | None = None) -> Place:
        letters = _letters(index) if self._sheet and index is not None else ""
        return Place(row.line, letters, self._sheet)


def _letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _whole_field(field: str, cell: str) -> tuple[str, str]:
    """A cell of `exclude.orgs` as it would be written under `exclude`."""
    name, _, part = field.partition(".")
    try:
        return name, f"{part}: {text_of(cell)}" if part else cell
    except ValueError:
        return name, cell  # The reader says what is wrong with it.
