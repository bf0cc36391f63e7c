"""From a path to a company, with each fault at its line."""

import re
from collections.abc import Callable, Collection
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr, ValidationError

from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.written import currency_code
from ddbudget_cli.files.document import report_errors
from ddbudget_cli.files.encoding import decode
from ddbudget_cli.files.fields import UNREADABLE, FieldReader, field_name, listed, mapping
from ddbudget_cli.files.findings import Findings, Place, quoted, suggestion
from ddbudget_cli.files.json_format import parse_json
from ddbudget_cli.files.months import planned_month
from ddbudget_cli.files.numbers import Notation, percent, rate
from ddbudget_cli.files.reading import file_bytes
from ddbudget_cli.files.tree import Fields, Items, Node, text_of
from ddbudget_cli.files.yaml_format import parse_yaml

_SECTIONS = tuple(Company.model_fields)
_SCOPE = ("tags", "products", "orgs")
_WAYS = ("spend", "even")


class CompanyFile(Company):
    """A company that knows where its derived tags were written."""

    _lines: dict[str, str] = PrivateAttr()

    def check_keys(self, datadogs_keys: Collection[str]) -> list[str]:
        """Refuses a derived key that Datadog has. Returns a warning for each source it lacks."""
        cause = "Datadog already attributes by this key: give the derived tag another name"
        if keys := self.clashes(datadogs_keys):
            raise InputError("\n".join(f"{self._lines[k]}: {quoted(k)}: {cause}" for k in keys))
        return [
            f"{self._lines[key]}: {quoted(key)} has no values, as Datadog does not attribute by "
            f"{quoted(tag.source)}; the configured keys are {', '.join(datadogs_keys) or 'none'}"
            for key, tag in self.derived_tags.items()
            if tag.source not in (*datadogs_keys, *self.derived_tags)
        ]


def read_company_file(path: Path) -> tuple[CompanyFile, list[str]]:
    """Also returns the warnings. An `InputError` lists every fault, one a line."""
    findings = Findings(str(path))
    text = decode(file_bytes(path, findings), findings, may_be_empty=True)
    parse = parse_json if path.suffix.lower() == ".json" and text.strip() else parse_yaml
    root = parse(text, findings)
    if root is None:
        root = Fields(Place(1))
    if not isinstance(root, Fields):
        findings.stop(Place(1), f"expected the sections {', '.join(_SECTIONS)}")
    reader = _Reader(findings)
    try:
        company = CompanyFile.model_validate(reader.company(root))
    except ValidationError as error:
        report_errors(error, root, findings)
    findings.raise_faults()
    company._lines = {key: f"{path}, {place}" for key, place in reader.derived_at.items()}
    return company, findings.warnings


class _Reader:
    """Turns what was typed into what the model takes. A faulty part becomes `UNREADABLE`."""

    def __init__(self, findings: Findings) -> None:
        self.derived_at: dict[str, Place] = {}
        self._findings = findings
        self._scopes = FieldReader(Notation(()), findings)

    def company(self, root: Fields) -> dict[str, Any]:
        for key in [key for key in root if key == "$schema" or key.startswith("x-")]:
            del root[key]
        sections = self._named(root, _SECTIONS)
        readers = {
            "derived_tags": self._derived,
            "sharing": self._sharing,
            "currencies": self._rates,
        }
        return {
            name: self._attempt(name, sections.places[name], readers[name], node)
            for name, node in sections.items()
            if node is not None
        }

    def _derived(self, node: Node) -> object:
        tags = self._keyed(node, "tag keys, each with `from` and `values`", _word)
        self.derived_at = tags.places
        later = list(tags)
        read = {}
        for key, tag in tags.items():
            read[key] = self._attempt(key, tags.places[key], self._derived_tag, tag, later)
            later = later[1:]
        return read

    def _derived_tag(self, node: Node, later: Collection[str]) -> object:
        """`later` has this key, and those below it."""
        fields = self._all_of(node, "from", "values")
        source = self._attempt("from", fields.places["from"], _source, fields["from"], later)
        values = fields["values"]
        return {
            "from": source,
            "values": self._attempt(
                "values", fields.places["values"], self._entries, values, source
            ),
        }

    def _entries(self, node: Node, source: object) -> object:
        entries = self._keyed(node, "values, such as {commerce: [checkout, payments]}", _name)
        read = self._each(entries, lambda each: [_pattern(one, source) for one in listed(each)])
        first: dict[str, str] = {}
        for name, patterns in read.items():
            for pattern in () if patterns is UNREADABLE else patterns:
                if first.setdefault(pattern, name) != name:
                    cause = f"{quoted(pattern)} stays in {quoted(first[pattern])}, which is above"
                    self._findings.warn(entries.places[name], cause)
        return read

    def _sharing(self, node: Node) -> object:
        fields = self._all_of(node, "key", "rules")
        return {
            "key": self._attempt("key", fields.places["key"], _word, fields["key"]),
            "rules": self._attempt("rules", fields.places["rules"], self._rules, fields["rules"]),
        }

    def _rules(self, node: Node) -> object:
        if not isinstance(node, Items):
            raise ValueError("expected a list, each item with a `name` and a `by`")
        rules, named = [], dict[str, Place]()
        for item, place in zip(node, node.places, strict=True):
            rules.append(rule := self._attempt("rule", place, self._rule, item))
            if rule is UNREADABLE or not isinstance(name := rule["name"], str):
                continue
            if name.lower() in named:
                cause = f"the name {quoted(name)} is repeated: it is also on {named[name.lower()]}"
                self._findings.fault(place, cause)
            named.setdefault(name.lower(), place)
        return rules

    def _rule(self, node: Node) -> object:
        fields = self._all_of(node, "name", "by", optional=_SCOPE)
        by = self._attempt("by", fields.places["by"], self._by, fields.pop("by"))
        rule = self._scopes.read(fields, ("name", *_SCOPE))
        if not any(map(rule.get, _SCOPE)):
            cause = "this rule has no tags, products or orgs, so it takes all the cost that is left"
            self._findings.warn(fields.place, cause)
        return rule | {"by": by}

    def _by(self, node: Node) -> object:
        if isinstance(node, str) and text_of(node).lower() in _WAYS:
            return text_of(node).lower()
        expected = "`spend`, `even`, or percents such as {checkout: 60, payments: 40}"
        typed = mapping(node, expected)
        percents = self._each(self._keyed(typed, expected, _name), _share)
        if len(percents) < len(typed) or UNREADABLE in percents.values():
            return UNREADABLE
        if (total := sum(percents.values(), Decimal(0))) != 100:
            raise ValueError(f"the percents add up to {total.normalize():f}, not 100")
        return percents

    def _rates(self, node: Node) -> object:
        currencies = self._keyed(node, "codes with their rates, such as {EUR: 0.92}", currency_code)
        rates = self._each(currencies, self._rate)
        if rates.pop("USD", 1) not in (1, UNREADABLE):
            self._findings.fault(
                currencies.places["USD"], "USD: rates are for one dollar, so it is 1"
            )
        return dict(sorted(rates.items()))

    def _rate(self, node: Node) -> object:
        if not (isinstance(node, Fields) and node):
            return rate(text_of(node))
        rates = self._each(self._keyed(node, "", planned_month), lambda each: rate(text_of(each)))
        return UNREADABLE if UNREADABLE in rates.values() else dict(sorted(rates.items()))

    def _all_of(self, node: Node, *required: str, optional: Collection[str] = ()) -> Fields:
        typed = mapping(node, " and ".join(f"`{name}`" for name in required))
        fields = self._named(typed, (*required, *optional))
        if missing := [name for name in required if name not in fields]:
            raise ValueError(f"`{missing[0]}` is missing")
        return fields

    def _named(self, fields: Fields, known: Collection[str]) -> Fields:
        def name_of(key: str) -> str:
            if (name := field_name(key)) not in known:
                raise ValueError(f"unknown field {quoted(key)}; {suggestion(name, known)}")
            return name

        return self._keyed(fields, "", name_of)

    def _keyed(self, node: Node, expected: str, spell: Callable[[str], str]) -> Fields:
        """A mapping with each key in its one spelling, and without the keys that are faulty."""
        typed = mapping(node, expected)
        spelt = Fields(typed.place)
        for key, value in typed.items():
            place = typed.places[key]
            try:
                if key.isdigit() and value is None:
                    raise ValueError(
                        f"if {key} ends a number, write that with a point, not a comma"
                    )
                if (name := spell(key)) in spelt:
                    raise ValueError(
                        f"{quoted(key)} is repeated: it is also on {spelt.places[name]}"
                    )
                spelt.put(name, value, place)
            except ValueError as error:
                self._findings.fault(place, str(error))
        return spelt

    def _each(self, fields: Fields, read: Callable[[Node], object]) -> dict[str, Any]:
        return {key: self._attempt(key, fields.places[key], read, n) for key, n in fields.items()}

    def _attempt(self, what: str, place: Place, read: Callable[..., Any], *given: object) -> Any:
        return self._scopes.attempt(what, place, read, *given)


def _word(node: Node) -> str:
    """One tag key or value."""
    text = text_of(node).lower()
    if re.search(r"[,;]|\s-\s", text):
        raise ValueError(f"{quoted(text)} looks like several: a list is written [a, b]")
    return text


def _name(text: str) -> str:
    if "*" in text:
        raise ValueError(f"{quoted(text)} must be one value, so it cannot have a wildcard")
    return _word(text)


def _source(node: Node, later: Collection[str]) -> str:
    if (key := _word(node)) in later:
        raise ValueError(
            f"{quoted(key)} is not derived above this tag, which could make a loop: "
            "name one of Datadog's keys, or a tag that is derived above"
        )
    return key


def _pattern(node: Node, source: object) -> str:
    if node is None:
        raise ValueError("a value is missing; what is untagged cannot be given a derived tag")
    pattern = _word(node)
    if " " in pattern:
        raise ValueError(
            f"{quoted(pattern)} has a space, which no tag has: a list is written [a, b]"
        )
    return pattern.removeprefix(f"{source}:")


def _share(node: Node) -> Decimal:
    if (share := percent(text_of(node))) <= 0:
        raise ValueError("a percent is above zero: leave out a value that gets nothing")
    return Decimal(f"{share.normalize():f}")
