"""A table's rows of text, and what stands around them in a workbook."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ddbudget_cli.files.findings import Place

BLANKS = {"", "n/a", "N/A"} | {
    form.format(dash) for dash in "-–—" for form in ("{}", "${}", "$ {}", "{} $")
}
"""Cells that mean "not given". Accounting formats show zero as `$ -`."""
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def given(self, index: int) -> str:
        """A cell's text, which is empty if it means "not given"."""
        cell = self.cells[index] if index < len(self.cells) else ""
        return "" if cell in BLANKS else cell

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


class Merge(NamedTuple):
    """Cells that are merged into one."""

    lines: range
    columns: range


@dataclass(frozen=True, slots=True)
class Sheet:
    """A file of text is one sheet, without a title."""

    rows: list[Row]
    title: str = ""
    visible: bool = True
    merges: Sequence[Merge] = ()

    def place(self, row: Row, index: int | None = None) -> Place:
        column = letters(index) if self.title and index is not None else ""
        return Place(row.line, column, self.title)


def tidy(cell: str) -> str:
    """Without the spaces and invisible marks that pasting brings."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).replace("\xa0", " "))
    cell = cell.strip()
    return " ".join(cell.split()) if "$" in cell and "  " in cell else cell


def letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
