"""A file's tree as budgets: defaults expanded, each budget validated, each name used once."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ddbudget.domain.budgets.budget import MAX_BUDGETS, Budget
from ddbudget.domain.money import USD
from ddbudget_cli.files.currencies import Currencies
from ddbudget_cli.files.fields import (
    BUDGET_FIELDS,
    UNREADABLE,
    FieldReader,
    field_name,
    typed_amounts,
)
from ddbudget_cli.files.findings import WHOLE_FILE, Findings, Place, quoted, suggestion
from ddbudget_cli.files.limits import MAX_VALUES, TOO_MANY_VALUES
from ddbudget_cli.files.numbers import Notation, currency_sign
from ddbudget_cli.files.plans import one_row_a_budget
from ddbudget_cli.files.totals import without_totals
from ddbudget_cli.files.tree import Fields, Items, Node

_SECTIONS = ("budgets", "defaults")
_DEFAULT_FIELDS = BUDGET_FIELDS[1:]
_SHAPE = "expected `budgets:` and under it a list, each item with a `name` and an `amount`"
_CAUSES = {
    "missing": "every budget needs one",
    "string_too_short": "it is empty",
    "too_short": "give at least one value",
    "string_unicode": "it has half of a surrogate pair",
}


def budgets_in_document(root: Node, currencies: Currencies, findings: Findings) -> list[Budget]:
    entries, defaults = _sections(root, findings)
    return _budgets(entries, defaults, Notation(typed_amounts(root)), currencies, findings)


def budgets_in_rows(
    rows: list[Fields], currencies: Currencies, findings: Findings, *, semicolons: bool = False
) -> list[Budget]:
    notation = Notation(
        (text for row in rows for text in typed_amounts(row)), semicolons=semicolons
    )
    rows = list(without_totals(rows, notation, findings))
    _settle_currencies(rows, currencies, findings)
    entries = Items(WHOLE_FILE)
    for row in one_row_a_budget(rows, notation, findings):
        entries.put(row, row.place)
    if not entries:
        findings.raise_faults()
        findings.stop(WHOLE_FILE, "there are no budgets under the header")
    return _budgets(entries, Fields(WHOLE_FILE), notation, currencies, findings)


def _settle_currencies(rows: list[Fields], currencies: Currencies, findings: Findings) -> None:
    """Before rows are joined and quarters split, which loses the signs on their amounts."""
    codes = [(row, currencies.of(row)) for row in rows]
    if any(code is UNREADABLE for _, code in codes):
        findings.raise_faults()
    foreign = {row.place.sheet: code for row, code in codes if code != USD}
    for row, code in codes:
        other = foreign.get(row.place.sheet)
        if "currency" in row or (other and any(map(currency_sign, typed_amounts(row)))):
            row.put("currency", code, row.places.get("currency", row.place))
        elif other:
            cause = f"this row names no currency, so it is read as US dollars, not as {other}"
            findings.warn(row.place, cause)


def fault_in(field: str, cell: str) -> str | None:
    """Why a cell is no value for a field, if it is not."""
    typed, findings = Fields(WHOLE_FILE), Findings(field)
    typed.put(field, cell, WHOLE_FILE)
    _defaults(typed, FieldReader(Notation(()), findings), findings)
    return findings.first_fault


def _budgets(
    entries: Items,
    typed_defaults: Fields,
    notation: Notation,
    currencies: Currencies,
    findings: Findings,
) -> list[Budget]:
    if len(entries) > MAX_BUDGETS:
        findings.stop(entries.place, f"there are more than {MAX_BUDGETS:,} budgets, the limit")
    if _size(typed_defaults) * len(entries) > MAX_VALUES:
        findings.stop(typed_defaults.place, f"with these defaults {TOO_MANY_VALUES}")
    reader = FieldReader(notation, findings)
    defaults = _defaults(typed_defaults, reader, findings)

    budgets = []
    named: dict[str, Place] = {}
    for entry, place in zip(entries, entries.places, strict=True):
        if not isinstance(entry, Fields):
            findings.fault(place, "expected a budget, with a `name` and an `amount`")
            continue
        values = _with_defaults(reader.read(entry, BUDGET_FIELDS), defaults)
        values["currency"] = currencies.of(entry, typed_defaults)
        name = values.get("name")
        if name in named:
            cause = f"the name {quoted(name)} is repeated: it is also on {named[name]}"
            findings.fault(place, cause)
        elif isinstance(name, str):
            named[name] = place
        try:
            budgets.append(Budget.model_validate(values))
        except ValidationError as error:
            report_errors(error, entry, findings, name)
        else:
            currencies.check_rate(budgets[-1], place)
    return budgets


def report_errors(
    error: ValidationError, typed: Fields, findings: Findings, name: object = None
) -> None:
    """A model's errors, each at the place in `typed` that it is about."""
    for each in _unreported(error):
        findings.fault(_place_of(each, typed), _cause(each, name))


def _sections(root: Node, findings: Findings) -> tuple[Items, Fields]:
    if not isinstance(root, Fields):
        findings.stop(root.place if isinstance(root, Items) else Place(1), _SHAPE)
    sections = Fields(root.place)
    for key, node in root.items():
        name, place = field_name(key), root.places[key]
        if name in sections:
            findings.fault(place, f"{quoted(key)} is repeated in another spelling")
        elif name in _SECTIONS:
            sections.put(name, node, place)
        elif key != "$schema" and not key.startswith("x-"):
            findings.fault(place, f"unknown field {quoted(key)}; {suggestion(name, _SECTIONS)}")
    entries, defaults = sections.get("budgets"), sections.get("defaults")
    if defaults and not isinstance(defaults, Fields):
        findings.fault(sections.places["defaults"], "defaults: expected fields, such as `slack`")
    if not isinstance(entries, Items):
        findings.stop(sections.places.get("budgets", root.place), _SHAPE)
    return entries, defaults if isinstance(defaults, Fields) else Fields(root.place)


def _defaults(typed: Fields, reader: FieldReader, findings: Findings) -> dict[str, Any]:
    """Checked by themselves, so that a fault is told once and not for every budget."""
    values = reader.read(typed, _DEFAULT_FIELDS)
    try:
        Budget.model_validate(values | {"name": "defaults"})
    except ValidationError as error:
        for each in _unreported(error):
            if each["loc"]:  # Rules across fields apply only to whole budgets.
                findings.fault(_place_of(each, typed), _cause(each, None))
                values[str(each["loc"][0])] = UNREADABLE
    return values


def _with_defaults(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A budget's field replaces the default, but tags add to it by key. `tags: {}` takes none."""
    values = defaults | own
    tags, default_tags = own.get("tags"), defaults.get("tags")
    if tags and isinstance(tags, dict) and isinstance(default_tags, dict):
        values["tags"] = default_tags | tags
    return values


def _unreported(error: ValidationError) -> list[ErrorDetails]:
    """Leave out what only follows from another fault."""
    errors = [each for each in error.errors() if not _follows_a_fault(each)]
    parents = {each["loc"][:-1] for each in errors}
    return [each for each in errors if not (each["type"] == "too_short" and each["loc"] in parents)]


def _follows_a_fault(error: ErrorDetails) -> bool:
    """A field that is missing beside an unknown one was probably misspelt."""
    return error["input"] is UNREADABLE or (error["type"] == "missing" and "?" in error["input"])


def _place_of(error: ErrorDetails, entry: Fields) -> Place:
    node: Node = entry
    place = entry.place
    for step in error["loc"]:
        if isinstance(node, Items) and isinstance(step, int) and step < len(node):
            place, node = node.places[step], node[step]
            continue
        if not isinstance(node, Fields):
            break
        keys = (key for key in node.places if field_name(key) == field_name(str(step)))
        key = next(keys, None)
        if key is None:
            break
        place = node.places[key]
        node = node.get(key)
    return place


def _cause(error: ErrorDetails, name: object) -> str:
    path = ".".join(step for step in error["loc"] if isinstance(step, str) and step != "[key]")
    said = error["msg"].removeprefix("Value error, ")
    for subject in ("Input", "Decimal input", "String", "Value"):
        said = said.replace(f"{subject} should", "it should")
    if error["type"] == "missing" and path != "name":
        return f"{path}: it is missing"
    return f"{path or f'budget {quoted(str(name))}'}: {_CAUSES.get(error['type'], said)}"


def _size(node: Node) -> int:
    if isinstance(node, Fields | Items):
        return sum(map(_size, node.values() if isinstance(node, Fields) else node))
    return 1
