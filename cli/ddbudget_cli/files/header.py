"""A table's header: which row it is, and which of its columns are read as what."""

import re
from collections.abc import Container, Iterator, Sequence

from ddbudget_cli.files.columns import (
    Column,
    column,
    implied_column,
    is_for_people,
    later_field,
    month_or_quarter,
    named_field,
    says_actuals,
    tag_key,
)
from ddbudget_cli.files.descriptions import names_what_is_bought
from ddbudget_cli.files.fields import field_name
from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.quarters import Quarter
from ddbudget_cli.files.rows import Row
from ddbudget_cli.files.totals import is_total_label
from ddbudget_cli.files.tree import text_of
from ddbudget_cli.files.units import check_title

HEADER_WITHIN = 50
NO_HEADER = (
    f"no header in the first {HEADER_WITHIN} rows: "
    "it needs a column `name`, `team` or `tag:<key>`, and `amount` or months such as 2027-01"
)
_WIDEST_HEADER = 500
_AMOUNTS_BY_PREFERENCE = ("month", "", "quarter", "year")
_FIGURE = re.compile(r"[^a-z]*(?:usd?)?[^a-z]*|auto|=.*", re.IGNORECASE)


def header_index(rows: Sequence[Row]) -> int | None:
    """The row that names the most fields, so that a title's `Name:` is not taken for it."""
    scores = [
        (*score, len(set(row.cells)), -index)
        for index, row in enumerate(rows[:HEADER_WITHIN])
        if (score := _likeness(row))
    ]
    return -max(scores)[-1] if scores else None


def _likeness(row: Row) -> tuple[bool, int] | None:
    """Whether a row could be a whole header, and how many fields it names. None if it is none."""
    named = {named_field(cell) for cell in row.cells} - {None}
    is_whole = _is_whole(named, _implied_fields(row))
    return (is_whole, len(named)) if is_whole or named & {"name", "amount"} else None


def _implied_fields(row: Row) -> list[str]:
    others = (cell for cell in row.cells[:_WIDEST_HEADER] if cell and not named_field(cell))
    return [each.field for cell in others if (each := implied_column(cell))]


def _is_whole(named: Container[str | None], implied: list[str]) -> bool:
    """A column may be headed `Budget` for its names, if another holds the money."""
    money = (
        implied.count("amount") + ("amount" in named) + any("amounts" in each for each in implied)
    )
    has_names = "name" in named or "tag" in implied or (money > 1 and "amount" in implied)
    return has_names and money > 0


def _actuals(row: Row, above: Row | None) -> list[int]:
    """The months under a label such as `Actuals`, which reaches to the next label.

    A label in the first column is a title. None are left out unless other money remains.
    """
    months, label = [], ""
    for index, heading in enumerate(row.cells[1:] if above else (), 1):
        label = (above and above.given(index)) or label
        if says_actuals(label) and month_or_quarter(heading):
            months.append(index)
    rest = Row(row.line, [cell for index, cell in enumerate(row.cells) if index not in months])
    fields = {*map(named_field, rest.cells), *_implied_fields(rest)}
    return months if fields & {"amount", "amounts"} else []


class Header:
    """A column with a field's own name comes first. Finance's words fill what is still missing."""

    def __init__(self, row: Row, body: Sequence[Row], above: Row | None) -> None:
        self.row = row
        self.columns: dict[int, Column] = {}
        self.later: dict[int, str] = {}
        """Columns named for a later field, which count only if their cells are valid."""
        self.faults: list[tuple[int, str]] = []
        self.actuals = _actuals(row, above)
        self.descriptive: list[int] = []
        """Columns named for a tag, whose cells show that they are none."""
        self._body = body
        self._implied: dict[int, Column] = {}
        for index, heading in enumerate(row.cells):
            if index not in self.actuals:
                self._add(index, heading)
        self.is_plain = bool(self.holding("name")) + self.has_money + bool(self.faults) >= 2
        """Whether it is a table of budgets by the fields' own names alone."""
        self._adopt_names_and_tags()
        self._adopt_plan()
        self._adopt_amount()
        self._adopt_foreign_plan()
        self._adopt_month()

    def holding(self, *fields: str) -> list[int]:
        return [index for index, each in self.columns.items() if each.field in fields]

    @property
    def has_money(self) -> bool:
        return bool(self.holding("amount", "amounts"))

    @property
    def has_names(self) -> bool:
        return bool(self.holding("name", "tag"))

    @property
    def has_scope(self) -> bool:
        excludes = any(field.startswith("exclude") for field in self.later.values())
        return excludes or bool(self.holding("tags", "tag", "products", "orgs", "for_each"))

    @property
    def is_meant(self) -> bool:
        """Whether this is meant as a table of budgets, if only with a misspelt heading."""
        return self.has_names + self.has_money + bool(self.faults) >= 2

    @property
    def ignored(self) -> dict[int, str]:
        """The headings that mean nothing to us, by their column."""
        faulty = (index for index, _ in self.faults)
        known = {*self.columns, *self.later, *self.actuals, *self.descriptive, *faulty}
        unread = ((index, cell) for index, cell in enumerate(self.row.cells) if index not in known)
        return {
            index: heading for index, heading in unread if heading and not is_for_people(heading)
        }

    def says_period(self, row: Row) -> bool:
        """Whether a heading or one of its own cells says what time a row's amounts cover."""
        in_heading = any(self.columns[index].key for index in self.holding("amount", "amounts"))
        return in_heading or any(map(row.given, self.holding("period", "month")))

    def may_describe(self, index: int) -> bool:
        """Whether the table is whole without this tag's column, which does not insist on it."""
        return self.is_plain and "tag" not in self.row.cells[index].lower()

    def described(self) -> Iterator[str]:
        """Each column that is read, with what it is read as where the heading does not say."""
        planned = [self.row.cells[index] for index in self.holding("amounts")]
        for index, each in sorted(self.columns.items()):
            heading = self.row.cells[index]
            if each.field == "tag":
                yield f"{heading} (the tag {each.key})"
            elif each.field != "amounts":
                yield heading if field_name(heading) == each.field else f"{heading} ({each.field})"
        if planned:
            span = " and ".join(planned) if len(planned) < 3 else f"{planned[0]} to {planned[-1]}"
            yield f"{span} (planned amounts)"

    def _add(self, index: int, heading: str) -> None:
        if (field := later_field(heading)) and field not in self.later.values():
            self.later[index] = field
            return
        try:
            found = column(text_of(heading)) if heading and not tag_key(heading) else None
        except ValueError as error:
            self.faults.append((index, str(error)))
            return
        if found:
            self._take(index, found)
        elif implied := implied_column(heading):
            self._implied[index] = implied

    def _take(self, index: int, found: Column) -> None:
        if found in self.columns.values():
            self.faults.append((index, f"the column {quoted(self.row.cells[index])} is repeated"))
        else:
            self.columns[index] = found

    def _offered(self, field: str) -> dict[int, Column]:
        return {index: each for index, each in self._implied.items() if each.field == field}

    def _cells(self, index: int) -> list[str]:
        return [cell for row in self._body if (cell := row.given(index))]

    def _adopt_names_and_tags(self) -> None:
        if not self.holding("tags"):
            for index, each in self._offered("tag").items():
                if each.key == "service" and self._lists_purchases(index):
                    self.descriptive.append(index)
                else:
                    self._take(index, each)
        for index in self._offered("amount"):
            is_bare = self.row.cells[index].lower() == "budget" and not self.holding("name")
            if is_bare and self._holds_words(index):
                del self._implied[index]
                self.columns[index] = Column("name")

    def _lists_purchases(self, index: int) -> bool:
        products = self.holding("products")
        bought = [
            names_what_is_bought(cell, has_products=any(map(row.given, products)))
            for row in self._body
            if (cell := row.given(index))
        ]
        return self.may_describe(index) and bool(bought) and all(bought)

    def _holds_words(self, index: int) -> bool:
        """And another column holds money, or these words are amounts written wrongly."""
        other_money = self.has_money or sum(each.is_money for each in self._implied.values()) > 1
        return other_money and not any(map(_FIGURE.fullmatch, self._cells(index)))

    def _adopt_plan(self) -> None:
        if self.holding("amounts"):
            return
        offered = self._offered("amounts")
        quarters = {i: each for i, each in offered.items() if isinstance(each.key, Quarter)}
        if not self.holding("amount"):
            plan = {i: each for i, each in offered.items() if i not in quarters} or quarters
        else:  # It may turn out to be their total.
            plan = quarters if len(quarters) > 1 and not self.holding("period") else {}
        for index, each in plan.items():
            self._take(index, each)

    def _adopt_foreign_plan(self) -> None:
        """Beside any other money, `Q1 2027 (EUR)` is only that money converted."""
        for index, each in () if self.has_money else self._offered("foreign amounts").items():
            self._take(index, Column("amounts", each.key))

    def _adopt_amount(self) -> None:
        offered = self._offered("amount")
        for period in self._periods_of_an_amount():
            if found := [index for index, each in offered.items() if each.key == period]:
                self._take_amount(found)
                return

    def _periods_of_an_amount(self) -> Sequence[str]:
        """Beside planned months, any amount but a monthly one is their total."""
        if not self.has_money:
            return _AMOUNTS_BY_PREFERENCE
        by_quarter = any(isinstance(each.key, Quarter) for each in self.columns.values())
        return () if by_quarter or self.holding("amount", "period") else ("month",)

    def _take_amount(self, candidates: list[int]) -> None:
        index, *rivals = candidates
        self.columns[index] = self._implied[index]
        try:
            check_title(self.row.cells[index])
        except ValueError as error:
            self.faults.append((index, str(error)))
        if rivals:
            headings = " or ".join(quoted(self.row.cells[each]) for each in candidates)
            self.faults.append((index, f"the amount could be {headings}: head one `Amount`"))

    def _adopt_month(self) -> None:
        """A table may have a row for each month of a budget."""
        if self.holding("amounts"):
            return
        dated = [index for index in self.holding("period") if self._holds_months(index)]
        offered = sorted(self._offered("month"), key=lambda i: self.row.cells[i].lower() == "date")
        if not dated and offered and self._dates_the_amount(offered[0]):
            dated = offered
        if dated:
            self.columns[dated[0]] = Column("month")
            if not self._holds_months(dated[0]):
                self.columns |= self._offered("year")

    def _holds_months(self, index: int) -> bool:
        return any(map(month_or_quarter, set(self._cells(index))))

    def _dates_the_amount(self, index: int) -> bool:
        """Beside `Name` and `Amount` it may be a remark, unless a budget has several rows."""
        if not self.is_plain and self.row.cells[index].lower() != "date":
            return True
        naming = self.holding("name") or self.holding("tag", "products", "orgs")
        dated = (row for row in self._body if row.given(index))
        names = (" ".join(map(row.given, naming)).strip() for row in dated)
        budgets = [name for name in names if name and not is_total_label(name)]
        return len(set(budgets)) < len(budgets)
