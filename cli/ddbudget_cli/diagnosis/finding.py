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


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    subject: str
    text: str
    remedy: str = ""
    """How to mend it, unless the text says so already."""

    def show(self) -> None:
        row = Table.grid(padding=(0, 1))
        row.add_column(width=4, style=_COLOURS[self.verdict])
        row.add_column(width=14)
        row.add_column(overflow="fold")
        text = "\n".join(filter(None, (self.text, self.remedy)))
        row.add_row(self.verdict.value, self.subject, Text(printable(text)))
        out().print(row)
