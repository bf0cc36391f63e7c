"""Columns such as `Team`, which are a row's scope, and its name if it has no other."""

from collections import defaultdict
from collections.abc import Mapping

from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.tags import parse_tag_values
from ddbudget_cli.files.totals import is_total_not_a_tag
from ddbudget_cli.files.tree import Fields, Items, text_of

_NAMED_FIRST = {"team": 0, "service": 1, "env": 2}


def in_naming_order(keys: Mapping[int, str]) -> dict[int, str]:
    """Each column's tag key, in an order of our own, so that moving a column renames nothing."""
    last = len(_NAMED_FIRST)
    return dict(sorted(keys.items(), key=lambda each: (_NAMED_FIRST.get(each[1], last), each[1])))


def add_scope(entry: Fields, cells: Mapping[str, tuple[str, Place]], findings: Findings) -> None:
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


def name_by_tags(unnamed: list[tuple[Fields, list[str]]]) -> None:
    """Name each entry for its tags' cells, and for its products and orgs if that takes them."""
    rest = defaultdict(set)
    for entry, cells in unnamed:
        rest[tuple(cells)].add(_products_and_orgs(entry))
    for entry, cells in unnamed:
        more = _products_and_orgs(entry) if len(rest[tuple(cells)]) > 1 else ()
        is_total = any(is_total_not_a_tag(cell) for cell in cells)
        entry.put("name", (" " if is_total else "-").join((*cells, *more)), entry.place)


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
