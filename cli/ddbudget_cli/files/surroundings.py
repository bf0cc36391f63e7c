"""What a table's titles, notes, covers, formats and merged cells say about its amounts.

A scale ("in thousands") refuses the file, and another currency becomes the amounts' own, if the
words can only be about these amounts. If they may be about other figures, they get a warning. So do
words that suggest a year or a quarter where nothing gives a period: each amount is then a month's.

No list of such words is complete, so `check`, `doctor`, `plan` and `apply` also compare each
amount with the bill.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from ddbudget_cli.files.columns import says_actuals
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.header import Header
from ddbudget_cli.files.numbers import other_currency
from ddbudget_cli.files.rows import Row, Sheet
from ddbudget_cli.files.tree import Abbreviated, ShownScaled
from ddbudget_cli.files.units import (
    SCALED_CURRENCY,
    check_title,
    currency_named,
    may_name_currency,
    period_named,
    says_whole_dollars,
    span_named,
    states_only_units,
    states_units,
)

_Words = Sequence[tuple[Place, str]]

_HEADLINE = re.compile(r"(?:\S+ ){,3}(?:budgets?|plan)\W*(?: \S+){,3}|\S+(?: \S+)?", re.IGNORECASE)
"""A sheet's name or a cover's line that is as good as a title, unlike a sentence."""


class Surroundings:
    def __init__(
        self, sheet: Sheet, header: Header, rows: Sequence[Row], findings: Findings
    ) -> None:
        """`rows` are those that hold an amount."""
        self._sheet = sheet
        self._header = header
        self._rows = {row.line: row for row in rows}
        self._findings = findings
        self._money = header.holding("amount", "amounts")
        self.currencies: list[tuple[str, Place]] = []
        """Once checked: the other currencies that the amounts are said to be in, and where."""
        self._doubts: list[tuple[Place, str]] = []

    @cached_property
    def is_in_dollars(self) -> bool:
        """Once checked: whether nothing around or in the table names another currency."""
        cells, stated = self._header.row.cells, self._header.holding("currency")
        texts = {row.given(i) for row in self._rows.values() for i in (*self._money, *stated)}
        in_headings = any(currency_named(cells[index]) for index in self._money)
        return not (self.currencies or in_headings or any(map(other_currency, texts)))

    def check(self, covers: Sequence[Sheet]) -> None:
        titles = [*self._titles()]
        remarks = [*self._remarks(covers)]
        for place, text in titles:
            self._check_units(place, text, is_certain=not says_whole_dollars(text))
        for place, text in remarks:
            if states_units(text):
                self._check_units(place, text, is_certain=states_only_units(text))
        for place, text in self._doubts:
            self._report_doubt(place, text)
        self._check_formats()
        self._check_period(titles, remarks)
        self._check_actuals()
        self._check_merges()

    def _titles(self) -> Iterator[tuple[Place, str]]:
        """The rows above the header, and a column that gives each row's unit."""
        for row in self._sheet.rows:
            if row.line < self._header.row.line:
                yield self._sheet.place(row), row.text
        for index, heading in enumerate(self._header.row.cells):
            if heading.lower() in ("unit", "units", "scale"):
                units = {row.given(index): row for row in reversed(self._rows.values())}
                for unit, row in units.items():
                    if states_units(unit):
                        yield self._sheet.place(row, index), unit

    def _remarks(self, covers: Sequence[Sheet]) -> Iterator[tuple[Place, str]]:
        """Words that may be about anything."""
        yield self._sheet.place(self._header.row), self._sheet.title
        for row in self._sheet.rows:
            if row.line > self._header.row.line and row.line not in self._rows:
                yield self._sheet.place(row), row.text
        for cover in covers:
            for row in cover.rows:
                yield cover.place(row), row.text

    def _amounts(self) -> Iterator[tuple[Row, int, str]]:
        for row in self._rows.values():
            for index in self._money:
                if cell := row.given(index):
                    yield row, index, cell

    def _check_units(self, place: Place, text: str, *, is_certain: bool) -> None:
        """`is_certain` says that the words can only be about this table's amounts."""
        is_shown = all(isinstance(cell, ShownScaled) for _, _, cell in self._amounts())
        try:
            check_title(text, scale_is_shown=is_shown and bool(self._rows))
        except ValueError as error:
            if is_certain:
                self._findings.fault(place, str(error))
            else:
                self._doubts.append((place, text))
            return
        if is_certain and (currency := currency_named(text)):
            self.currencies.append((currency, place))
        elif may_name_currency(text):
            self._doubts.append((place, text))

    def _report_doubt(self, place: Place, text: str) -> None:
        if self.is_in_dollars:
            cause = f"{quoted(text)} names another unit, but amounts are read as whole US dollars"
        elif SCALED_CURRENCY.search(text):
            self._findings.fault(
                place, f"{quoted(text)} says the amounts are scaled: write them whole"
            )
            return
        else:
            cause = f"{quoted(text)} names a unit, but amounts are read as their table gives them"
        self._findings.warn(place, f"{cause}: convert them if they are not")

    def _check_formats(self) -> None:
        for row, index, cell in self._amounts():
            if isinstance(cell, Abbreviated):
                self._findings.fault(
                    self._sheet.place(row, index),
                    f"the format {quoted(cell.number_format)} says the amounts are scaled, and "
                    f"this cell holds {cell}: write them in whole dollars, in a plain format",
                )
                return

    def _check_period(self, titles: _Words, remarks: _Words) -> None:
        """Only where nothing in the table says what an amount covers."""
        if all(map(self._header.says_period, self._rows.values())):
            return
        headlines = [*titles, *(each for each in remarks if _HEADLINE.fullmatch(each[1]))]
        named = [(span, *each) for each in headlines if (span := span_named(each[1]))]
        named += [(span, *each) for each in (*titles, *remarks) if (span := period_named(each[1]))]
        if named and all(period != "month" for period, _, _ in named):
            period, place, text = min(named, key=lambda each: not period_named(each[2]))
            advice = f"add a `Period` column that says {period}, or month"
            if period == "half-year":
                advice = "give a month's or a quarter's amount, and say which in a `Period` column"
            cause = f"{quoted(text)} suggests amounts for a {period}, but each is read as a month's"
            self._findings.warn(place, f"{cause}: {advice}")

    def _check_actuals(self) -> None:
        """A label that the header could not tie to some months, with a budget beside them."""
        above = (row for row in self._sheet.rows if row.line < self._header.row.line)
        labels = [(row, cell) for row in above for cell in row.cells if says_actuals(cell)]
        if labels and self._header.holding("amounts") and not self._header.actuals:
            row, label = labels[-1]
            cause = f"{quoted(label)} suggests what was spent, but each month is read as a budget"
            self._findings.warn(self._sheet.place(row), f"{cause}: remove any that is not one")

    def _check_merges(self) -> None:
        for lines, columns in self._sheet.merges:
            row, covered = self._rows.get(lines.start), [i for i in self._money if i in columns]
            if not (row and covered and row.given(columns.start)):
                continue
            place = self._sheet.place(row, columns.start)
            if len(covered) > 1:
                first = quoted(self._header.row.cells[columns.start])
                cause = f"merged over {len(covered)} columns, and all of it is read as {first}"
                self._findings.warn(place, f"this amount is {cause}: give each column its own")
            if (count := sum(line in self._rows for line in lines)) > 1:
                cause = f"merged over {count} rows, and each is given all of it"
                self._findings.warn(place, f"this amount is {cause}: if they share it, split it")
