"""The file that a report goes to."""

from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.errors import InputError
from ddbudget_cli.output.terminal import warn

OutOption = Annotated[Path, typer.Option("--out", help="The HTML file to write the report to.")]
HTML_SUFFIXES = ("", ".htm", ".html")
"""A name without one, such as /dev/stdout, promises no other format."""


class Destination:
    """Checked when it is named, so that a mistyped path does not waste a long fetch."""

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            raise InputError(f"--out: {path} is a folder. Name a file, such as report.html.")
        if not path.parent.is_dir():
            raise InputError(f"--out: there is no folder {path.parent}.")
        self._path = path

    def write(self, page: str) -> None:
        try:
            self._path.write_text(page, encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"--out: cannot write {self._path}: {error.strerror}.") from None
        if (suffix := self._path.suffix.lower()) not in HTML_SUFFIXES:
            warn(
                f"{self._path} holds HTML, not {suffix[1:].upper()}: the report has no other "
                f"format. Rename it {self._path.stem}.html to open it. For a PDF, print it from a "
                "browser; for a spreadsheet, use `ddbudget chargeback`."
            )
