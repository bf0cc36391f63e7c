"""Columns such as `Team`, which are a row's scope, and its name if it has no other."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ddbudget_cli.files.descriptions import names_whole_account
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.header import Header
from ddbudget_cli.files.rows import Row, Sheet
from ddbudget_cli.files.tags import parse_tag_values
from ddbudget_cli.files.totals import is_total_not_a_tag, may_be_total
from ddbudget_cli.files.tree import Derived, Fields, Items, text_of

_NAMED_FIRST = {"team": 0, "service": 1, "env": 2}
_MOST_BLANKS_NAMED = 20
_WIDE_NAMES = ("account", "all", "overall", "everything")
"""These explain a blank cell. Beside a team, they could mean all of that team's spend."""


class TagColumns:
    def __init__(self, sheet: Sheet, header: Header, findings: Findings) -> None:
        self._place = sheet.place
        self._header = header
        self._findings = findings
        self._keys = _in_naming_order({i: header.columns[i].key for i in header.holding("tag")})

    def add_to(self, entries: Sequence[Fields], rows: Sequence[Row]) -> None:
        """Give each row's entry its scope, and a name if it has none."""
        self._report_columns()
        if not self._keys:
            return
        paired, unnamed = list(zip(entries, rows, strict=True)), []
        for entry, row in paired:
            cells = {
                key: (row.given(index), self._place(row, index))
                for index, key in self._keys.items()
                if row.given(index) and not self._is_owner(entry, row, index)
            }
            _add_scope(entry, cells, self._findings)
            if cells and "name" not in entry:
                unnamed.append((entry, [cell for cell, _ in cells.values()]))
        _name_by_tags(unnamed)
        for index in self._keys:
            self._report_blanks(index, paired)

    def _heading(self, index: int) -> str:
        return quoted(self._header.row.cells[index])

    def _report_columns(self) -> None:
        place = self._place(self._header.row)
        for index in self._header.descriptive:
            cause = f"ignored the column {self._heading(index)}, which names what Datadog sells"
            self._findings.warn(place, f"{cause}: if it holds a tag, head it `tag:service`")
        if not self._keys:
            return
        read = (f"{self._heading(i)} as the tag `{key}`" for i, key in self._keys.items())
        cause = f"there is no `tags` column, so each budget's scope is {', and '.join(read)}"
        if self._header.holding("name"):
            cause += ": if a column only describes its rows, give it a heading such as `Owner`"
        self._findings.warn(place, cause)

    def _is_owner(self, entry: Fields, row: Row, index: int) -> bool:
        """The team beside `Whole account` looks after that budget, and does not narrow it."""
        name = str(entry.get("name", ""))
        is_team = self._keys[index] == "team" and self._header.may_describe(index)
        if not (is_team and names_whole_account(name) and parse_tag_values(row.given(index))):
            return False
        self._findings.warn(
            self._place(row, index),
            f"{quoted(name)} covers every team, and {quoted(row.given(index))} is taken for its "
            "owner: if it is the scope, head the column `tag:team`",
        )
        return True

    def _report_blanks(self, index: int, paired: Sequence[tuple[Fields, Row]]) -> None:
        key, heading = self._keys[index], self._heading(index)
        blanks = [(entry, row) for entry, row in paired if not row.given(index)]
        widened = [(entry, row) for entry, row in blanks if _is_meant_narrower(entry, key)]
        advice = "fill it in, or write `All`"
        for entry, row in widened[:_MOST_BLANKS_NAMED]:
            cause = (
                f"{heading} is blank, so {quoted(str(entry['name']))} covers {_cover(entry, key)}"
            )
            self._findings.warn(self._place(row, index), f"{cause}: {advice}")
        if rest := widened[_MOST_BLANKS_NAMED:]:
            cause = f"{heading} is blank in {len(rest):,} more from here on, covering every {key}"
            self._findings.warn(self._place(rest[0][1], index), f"{cause}: {advice}")


def _is_meant_narrower(entry: Fields, key: str) -> bool:
    """Totals, and rows without a name, are reported elsewhere."""
    if "name" not in entry or may_be_total(entry) or key == str(entry.get("for_each")).lower():
        return False
    name = str(entry["name"])
    return not (names_whole_account(name) or name.lower() in _WIDE_NAMES)


def _cover(entry: Fields, key: str) -> str:
    tags = entry.get("tags")
    limits = [
        f"{tag}:{','.join(str(value or 'null') for value in values)}"
        for tag, values in (tags.items() if isinstance(tags, Fields) else ())
        if isinstance(values, Items)
    ]
    limits += _products_and_orgs(entry)
    return f"every {key} in {', '.join(limits) or 'the whole account'}"


def _in_naming_order(keys: Mapping[int, str]) -> dict[int, str]:
    """Each column's tag key, in an order of our own, so that moving a column renames nothing."""
    last = len(_NAMED_FIRST)
    return dict(sorted(keys.items(), key=lambda each: (_NAMED_FIRST.get(each[1], last), each[1])))


def _add_scope(entry: Fields, cells: Mapping[str, tuple[str, Place]], findings: Findings) -> None:
    """`cells` has each tag's cell, by its key. The key of a `for_each` stays open."""
    if any(is_total_not_a_tag(cell) for cell, _ in cells.values()):
        return
    tags = Fields(entry.place)
    for key, (cell, place) in cells.items():
        values = _values(key, cell, place, findings)
        if values and key != str(entry.get("for_each")).lower():
            tags.put(key, values, place)
    if tags:
        entry.put("tags", tags, entry.place)


def _name_by_tags(unnamed: list[tuple[Fields, list[str]]]) -> None:
    """Name each entry for its tags' cells, and for its products and orgs if that takes them."""
    rest = defaultdict(set)
    for entry, cells in unnamed:
        rest[tuple(cells)].add(_products_and_orgs(entry))
    for entry, cells in unnamed:
        more = _products_and_orgs(entry) if len(rest[tuple(cells)]) > 1 else ()
        is_total = any(is_total_not_a_tag(cell) for cell in cells)
        entry.put("name", Derived((" " if is_total else "-").join((*cells, *more))), entry.place)


def _values(key: str, cell: str, place: Place, findings: Findings) -> Items:
    values = Items(place)
    try:
        typed = parse_tag_values(text_of(cell))
    except ValueError:
        values.put(cell, place)  # The reader says what is wrong with it.
        return values
    for value in typed:
        values.put(value and value.removeprefix(f"{key}:").strip(), place)
        if value and " " in str(values[-1]):
            cause = f"{quoted(cell)} may match nothing, as Datadog's tags have no spaces"
            findings.warn(place, f"{cause}: write the value of `{key}` as Datadog shows it")
    return values


def _products_and_orgs(entry: Fields) -> tuple[str, ...]:
    orgs = entry.get("orgs")
    parts = entry.get("products"), *(orgs if isinstance(orgs, Items) else ())
    return tuple(str(part) for part in parts if part)
