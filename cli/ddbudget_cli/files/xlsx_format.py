"""Workbooks. A cell becomes the text that a person would type for what it shows."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Container, Iterator
from contextlib import closing
from datetime import date
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from ddbudget.domain.errors import InputError
from ddbudget_cli.files.cell_formats import number_text
from ddbudget_cli.files.findings import WHOLE_FILE, Findings, quoted
from ddbudget_cli.files.header import NO_HEADER, header_index
from ddbudget_cli.files.limits import MAX_UNPACKED_BYTES, MAX_VALUES, MEGABYTE, TOO_MANY_VALUES
from ddbudget_cli.files.rows import Merge, Row, Sheet, tidy
from ddbudget_cli.files.table import Table
from ddbudget_cli.files.tree import Exact, Fields, Uncalculated

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_MOST_NUMBERS_ON_A_COVER = 3


def parse_xlsx(data: bytes, findings: Findings) -> list[Fields]:
    """The fields in each row of every visible sheet that has a header of budgets."""
    sheets = [sheet for sheet in _load(data, findings) if sheet.rows]
    tables = _budget_tables(sheets, findings)
    chosen = _without_summaries(tables)
    _report_choice(sheets, tables, chosen, findings)
    covers = [sheet for sheet in sheets if sheet.title not in tables and _is_cover(sheet)]
    return [entry for table in chosen.values() for entry in table.entries(covers=covers)]


def _report_choice(
    sheets: list[Sheet], tables: Container[str], chosen: Collection[str], findings: Findings
) -> None:
    if len(chosen) > 1:
        titles = ", ".join(map(quoted, chosen))
        findings.warn(WHOLE_FILE, f"read budgets from the sheets {titles}: hide any that has none")
    for sheet in sheets:
        reason = "has no header of budgets" if sheet.visible else "is hidden"
        if sheet.title in tables:
            reason = "lacks the columns `name` and `amount` that another has"
        if sheet.title not in chosen:
            findings.warn(WHOLE_FILE, f"ignored the sheet {quoted(sheet.title)}, which {reason}")


def _budget_tables(sheets: list[Sheet], findings: Findings) -> dict[str, Table]:
    """The tables that could be read, by their sheet's title."""
    tables = {
        sheet.title: Table(sheet, header, findings)
        for sheet in sheets
        if sheet.visible and (header := header_index(sheet.rows)) is not None
    }
    if not tables:
        findings.stop(WHOLE_FILE, f"in each visible sheet there is {NO_HEADER}")
    # If no header is whole, the user needs to hear what each lacks.
    return {title: table for title, table in tables.items() if table.header.is_meant} or tables


def _without_summaries(tables: dict[str, Table]) -> dict[str, Table]:
    """Beside budgets under our own headings, a table by `Team` is a summary or the actuals."""
    plain = {title: table for title, table in tables.items() if table.header.is_plain}
    return plain if any(table.header.has_scope for table in plain.values()) else tables


def _is_cover(sheet: Sheet) -> bool:
    """A sheet of words speaks for the workbook. One with figures of its own speaks for those."""
    numbers = sum(isinstance(cell, Exact) for row in sheet.rows for cell in row.cells)
    return sheet.visible and numbers <= _MOST_NUMBERS_ON_A_COVER


def _load(data: bytes, findings: Findings) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and features we never read.
            return list(_Workbook(data, findings).sheets())
    except InputError:
        raise
    except Exception:  # noqa: BLE001 - openpyxl raises whatever a damaged part happens to cause.
        findings.stop(WHOLE_FILE, "this is damaged, or not a workbook: save it as .xlsx or CSV")


class _Workbook:
    def __init__(self, data: bytes, findings: Findings) -> None:
        self._data = data
        self._findings = findings
        self._cells = 0

    def sheets(self) -> Iterator[Sheet]:
        # zipfile never unpacks more than a part declares, so the declared sizes are enough.
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"the limit is {MAX_UNPACKED_BYTES // MEGABYTE} MB unpacked"
                self._findings.stop(WHOLE_FILE, f"the workbook is too large: {limit}")
        with closing(self._open(results=True)) as book:
            for sheet in book.worksheets:
                yield self._sheet(sheet)

    def _open(self, *, results: bool) -> Any:
        data = io.BytesIO(self._data)
        return load_workbook(data, read_only=True, data_only=results, keep_links=False)

    def _sheet(self, sheet: Any) -> Sheet:
        rows: dict[int, list[str]] = {}
        empty: set[tuple[int, int]] = set()
        for line, cells in self._lines(sheet):
            if any(texts := [_text(cell) for cell in cells]):
                rows[line] = texts
            # A formula whose result is empty text has the type "str".
            empty.update((line, i) for i, cell in enumerate(cells) if _is_valueless(cell))
        # Read-only mode keeps memory bounded, but tells of neither formulas nor merged cells.
        with sheet._get_source() as source:
            xml = source.read()
        if empty and _FORMULA.search(xml):
            self._mark_formulas(sheet.title, empty, rows)
        merges = [_merge(merged.decode()) for merged in _MERGED.findall(xml)]
        for merge in merges:
            self._fill_down(merge, rows)
        ordered = [Row(line, cells) for line, cells in sorted(rows.items())]
        return Sheet(ordered, sheet.title, sheet.sheet_state == "visible", merges)

    def _lines(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # Some writers state them wrongly.
        for line, cells in enumerate(sheet.iter_rows(), 1):
            self._count(len(cells) or 1)
            if cells:
                yield line, cells

    def _mark_formulas(
        self, title: str, empty: set[tuple[int, int]], rows: dict[int, list[str]]
    ) -> None:
        with closing(self._open(results=False)) as book:
            for line, cells in self._lines(book[title]):
                for index, cell in enumerate(cells):
                    if (line, index) in empty and cell.data_type == "f":
                        formula = Uncalculated(getattr(cell.value, "text", cell.value))
                        rows.setdefault(line, [""] * len(cells))[index] = formula

    def _fill_down(self, merge: Merge, rows: dict[int, list[str]]) -> None:
        """A cell merged over several rows speaks for each of them."""
        column = merge.columns.start + 1
        self._count(len(merge.lines))
        value = rows.get(merge.lines.start, [])[column - 1 : column]
        for line in merge.lines[1:]:
            if value and (cells := rows.get(line)):
                self._count(column)
                cells += [""] * (column - len(cells))
                cells[column - 1 : column] = value

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_VALUES:
            self._findings.stop(WHOLE_FILE, TOO_MANY_VALUES)


def _merge(reference: str) -> Merge:
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(reference))
    return Merge(range(top, bottom + 1), range(left - 1, right))


def _is_valueless(cell: Any) -> bool:
    return cell.value is None and cell.data_type != "str" and hasattr(cell, "row")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    return number_text(value, cell.number_format or "")
