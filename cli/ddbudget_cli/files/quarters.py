"""Quarters as finance writes them: `Q1 2027`, `1Q27`, `FY27 Q1`."""

import re
from typing import Self

from ddbudget.domain.calendar import Month, Period

_YEAR, _GAP = r"(?P<fiscal>fy ?)?(?:cy ?)?(?:20)?(?P<year>\d\d)", r"[-/._'’ ]{0,2}"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"q(?P<number>[1-4]){_GAP}{_YEAR}",
        rf"(?P<number>[1-4])q{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}q(?P<number>[1-4])",
    )
]


class Quarter(str):
    """In one spelling: `Q1 2027`, or `Q1 FY2027`."""

    __slots__ = ()

    @classmethod
    def parse(cls, text: str) -> Self | None:
        for form in _FORMS:
            if found := form.fullmatch(text):
                return cls(f"Q{found['number']} {'FY' if found['fiscal'] else ''}20{found['year']}")
        return None

    @property
    def is_fiscal(self) -> bool:
        return "FY" in self

    def period(self, fiscal_year_start: int) -> Period:
        """A fiscal year is named for the calendar year in which it ends."""
        year = int(self[-4:]) - (fiscal_year_start > 1)
        first = Month(f"{year}-{fiscal_year_start:02}").shift(3 * (int(self[1]) - 1))
        return Period(first, first.shift(2))
