"""What one check found, and how it is shown."""

from dataclasses import dataclass
from enum import StrEnum

from rich.table import Table
from rich.text import Text

from ddbudget_cli.output.terminal import out, printable


class Verdict(StrEnum):
    OK = "ok"
    SKIP = "skip"
    WARN = "warn"
    FAIL = "FAIL"


_COLOURS = {
    Verdict.OK: "green",
    Verdict.SKIP: "dim",
    Verdict.WARN: "yellow",
    Verdict.FAIL: "bold red",
}
_WIDE_ENOUGH = 60
"""Under this width, the text goes below its subject rather than beside it."""


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    subject: str
    text: str
    remedy: str = ""
    """How to mend it, unless the text says so already."""

    def show(self) -> None:
        console, row = out(), Table.grid(padding=(0, 1))
        row.add_column(width=4, style=_COLOURS[self.verdict])
        cells = [self.subject, "\n".join(filter(None, (self.text, self.remedy)))]
        if console.width < _WIDE_ENOUGH:
            cells = ["\n".join(cells)]
        else:
            row.add_column(width=14)
        row.add_column(overflow="fold")
        row.add_row(self.verdict.value, *(Text(printable(cell)) for cell in cells))
        console.print(row)
