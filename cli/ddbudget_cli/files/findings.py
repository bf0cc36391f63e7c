"""What is wrong with a file, and where, gathered so that one run reports it all."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple, NoReturn

from ddbudget.domain.errors import InputError
from ddbudget_cli.files.limits import MAX_FAULTS

# A webhook's URL is a secret, and people paste it anywhere.
_URL = re.compile(r"(?:https?:)?//[^\s'`]+|hooks\.slack[^\s'`]*", re.IGNORECASE)
_LONGEST_CAUSE = 500


class Place(NamedTuple):
    """A line of text, or a row or cell of a sheet. Line 0 is the file as a whole."""

    line: int = 0
    column: str = ""
    sheet: str = ""

    def __str__(self) -> str:
        if not self.sheet:
            return f"line {self.line}" if self.line else ""
        cell = f", cell {self.column}{self.line}" if self.column else ""
        return f"sheet {self.sheet!r}, row {self.line}{cell}"


WHOLE_FILE = Place()


class Findings:
    """One file's faults, which refuse it, and warnings, which do not. Each is said once."""

    def __init__(self, file: str) -> None:
        self.tables_read: list[str] = []
        """For each table, where its header is and what its columns were taken for."""
        self._file = file
        self._faults: dict[tuple[Place, str], None] = {}
        self._warnings: dict[tuple[Place, str], None] = {}

    @property
    def warnings(self) -> list[str]:
        return [self._line(*each) for each in self._warnings]

    @property
    def first_fault(self) -> str | None:
        return next((cause for _, cause in self._faults), None)

    def warn(self, place: Place, cause: str) -> None:
        self._warnings[place, cause] = None

    def fault(self, place: Place, cause: str) -> None:
        if len(self._faults) >= MAX_FAULTS:
            self.stop(WHOLE_FILE, f"reading stopped after {MAX_FAULTS:,} faults")
        self._faults[place, cause] = None

    def stop(self, place: Place, cause: str) -> NoReturn:
        """Refuse the file now, for a fault past which nothing can be read."""
        self._faults[place, cause] = None
        raise self._refusal() from None

    def raise_faults(self) -> None:
        if self._faults:
            raise self._refusal()

    def _refusal(self) -> InputError:
        ordered = sorted(self._faults, key=lambda fault: (fault[0].sheet, fault[0].line))
        return InputError("\n".join(self._line(*each) for each in ordered))

    def _line(self, place: Place, cause: str) -> str:
        where = f"{self._file}, {place}" if place.line else self._file
        cause = _URL.sub("<URL>", cause[:_LONGEST_CAUSE])
        return f"{where}: " + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cause)


def quoted(text: str) -> str:
    """A value as a message shows it."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a word that is not one of `known`."""
    known = list(known)
    close = difflib.get_close_matches(word[:60].lower(), known, n=1)
    return f"did you mean `{close[0]}`?" if close else f"expected one of {', '.join(known)}"
