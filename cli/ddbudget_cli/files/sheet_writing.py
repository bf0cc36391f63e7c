"""A table for people to fill in, as text or a workbook that reads back unchanged."""

import csv
import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ddbudget_cli.files.rows import letters

Cell = str | Decimal | None

_DOLLARS = '"$"#,##0'
_NARROWEST, _WIDEST = 20, 60
_LINE_HEIGHT, _PADDING = 15, 5
_TITLE = Font(name="Calibri", size=16, bold=True)
_INSTRUCTION = Font(name="Calibri", size=11, color="595959")
_HEADING = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_HEADING_FILL = PatternFill("solid", fgColor="1F3864")
_INPUT_FILL = PatternFill("solid", fgColor="FFF8DC")
_RULE = Border(bottom=Side("thin", color="D9D9D9"))


@dataclass(frozen=True, slots=True)
class Form:
    title: str
    instructions: Sequence[str]
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    inputs: Sequence[str]
    """The headings of the columns that people are asked to edit."""


def to_text(form: Form, separator: str) -> bytes:
    """Only the table, with the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(form.headings)
    for row in form.rows:
        writer.writerow(f"{cell:.2f}" if isinstance(cell, Decimal) else cell for cell in row)
    return text.getvalue().encode("utf-8-sig")


def to_workbook(form: Form) -> bytes:
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Budgets"
    sheet.cell(1, 1, form.title).font = _TITLE
    for line, text in enumerate(form.instructions, 2):
        sheet.cell(line, 1, text).font = _INSTRUCTION
    header = len(form.instructions) + 3
    for index in range(len(form.headings)):
        _write_column(sheet, form, index, header)
    for line, row in enumerate([form.headings, *form.rows], header):
        lines = max(len(textwrap.wrap(str(cell), _WIDEST - _PADDING)) for cell in row)
        sheet.row_dimensions[line].height = lines * _LINE_HEIGHT + _PADDING
    sheet.freeze_panes = f"A{header + 1}"
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.print_title_rows = f"{header}:{header}"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _write_column(sheet: Worksheet, form: Form, index: int, header: int) -> None:
    heading = form.headings[index]
    values = [heading, *(row[index] for row in form.rows)]
    is_money = any(isinstance(value, Decimal) for value in values)
    side, indent = ("right", 0) if is_money else ("left", 1)
    alignment = Alignment(horizontal=side, vertical="center", wrap_text=True, indent=indent)
    for line, value in enumerate(values, header):
        cell = sheet.cell(line, index + 1, value)
        cell.alignment, cell.border = alignment, _RULE
        cell.number_format = _DOLLARS if is_money else "@"
        if line == header:
            cell.font, cell.fill = _HEADING, _HEADING_FILL
        elif heading in form.inputs:
            cell.fill = _INPUT_FILL
    longest = max(len(value) for value in values if isinstance(value, str))
    sheet.column_dimensions[letters(index)].width = min(
        max(longest + _PADDING, _NARROWEST), _WIDEST
    )
