"""A budget's fields, turned from what was typed into what the model takes."""

import re
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ddbudget.domain.budgets.budget import Budget, Exclude, Terms
from ddbudget.domain.budgets.routes import Route
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.products import Catalogue, label
from ddbudget_cli.files.cells import parse_exclusion
from ddbudget_cli.files.findings import Findings, Place, quoted, suggestion
from ddbudget_cli.files.months import boundary, month_number, planned_month
from ddbudget_cli.files.numbers import Notation, other_currency, percent
from ddbudget_cli.files.routes import parse_kinds, parse_routes
from ddbudget_cli.files.tags import parse_tags
from ddbudget_cli.files.tree import Exact, Fields, Items, Node, text_of

BUDGET_FIELDS = ("name", *(field for field in Budget.model_fields if field != "name"))
PERIODS = {
    **dict.fromkeys(("month", "monthly"), "month"),
    **dict.fromkeys(("quarter", "quarterly"), "quarter"),
    **dict.fromkeys(("year", "yearly", "annual", "annually"), "year"),
}
_OPTIONAL = {name for name, field in Budget.model_fields.items() if field.default is None}
_LABELLED = {
    words.lower(): product
    for product in Catalogue().products
    for words in (product.replace("_", " "), label(product))
    if words != product
}
_YES, _NO = {"true", "yes", "y", "on", "1"}, {"false", "no", "n", "off", "0"}
_NO_THRESHOLDS = {"none", "off", "[]"}
_SPLIT_NUMBER = "if this is the end of a number with a comma, put the number in quotes"

UNREADABLE: Any = object()
"""Stands for a value whose fault is already reported. The model refuses it wherever it is."""


@lru_cache(maxsize=256)
def field_name(key: str) -> str:
    """`Fiscal year start` is `fiscal_year_start`."""
    return "_".join(key.lower().replace("-", " ").replace("_", " ").split())


class FieldReader:
    def __init__(self, notation: Notation, findings: Findings) -> None:
        self._notation = notation
        self._findings = findings
        self._readers: dict[str, Callable[[Node, Place], object]] = {
            "amount": self._amount,
            "amounts": self._amounts,
            "headroom": self._headroom,
            "thresholds": self._thresholds,
            "confidence": lambda node, _: percent(text_of(node)),
            "tolerance": lambda node, _: read_tolerance(node, notation),
            "forecast_thresholds": self._thresholds,
            "tags": self._tags,
            "products": lambda node, _: _products(node),
            "orgs": lambda node, _: [text_of(each) for each in listed(node)],
            "exclude": self._exclude,
            "with_shared": lambda node, _: _yes_or_no(text_of(node)),
            "period": lambda node, _: _period(text_of(node)),
            "fiscal_year_start": lambda node, _: month_number(text_of(node)),
            "start": lambda node, _: boundary(text_of(node)),
            "end": lambda node, _: boundary(text_of(node)),
            "overrides": self._overrides,
            "notify": self._notify,
            "kinds": lambda node, _: parse_kinds(" ".join(map(text_of, listed(node)))),
        }

    def read(self, fields: Fields, known: Collection[str]) -> dict[str, Any]:
        """A misspelt field keeps its key, so that the model refuses it and judges no further."""
        values: dict[str, Any] = {}
        for key, node in fields.items():
            place = fields.places[key]
            name = key if key in known else field_name(key)
            if name in values:
                self._findings.fault(place, f"{quoted(key)} is repeated in another spelling")
            elif name == "currency" and "amount" in known:
                values[name] = None  # `Currencies` reads it, together with the amounts' signs.
            elif name in known:
                values[name] = self.attempt(name, place, self._field, name, node, place)
            elif name == "currency":
                self.attempt(name, place, _check_dollars, node)
            else:
                advice = _SPLIT_NUMBER if key[:1].isdigit() else suggestion(name, known)
                self._findings.fault(place, f"unknown field {quoted(key)}; {advice}")
                values["?"] = UNREADABLE
        values.pop("currency", None)
        return values

    def attempt(self, what: str, place: Place, read: Callable[..., Any], *given: object) -> Any:
        try:
            return read(*given)
        except ValueError as error:
            self._findings.fault(place, f"{what}: {error}")
            return UNREADABLE

    def _field(self, name: str, node: Node, place: Place) -> object:
        if node is None:
            if name in _OPTIONAL:
                return None
            raise ValueError(
                "it has no value" + ("" if name == "name" else ": give one, or leave it out")
            )
        return self._readers[name](node, place) if name in self._readers else text_of(node)

    def _amount(self, node: Node, _: Place) -> Decimal | str:
        return "auto" if text_of(node).lower() == "auto" else self._number(node)

    def _number(self, node: Node) -> Decimal:
        return self._notation.amount(node if isinstance(node, Exact) else text_of(node))

    def _amounts(self, node: Node, _: Place) -> object:
        planned = mapping(node, "months with their amounts, such as {2027-01: 9000}")
        amounts = {}
        for key, value in planned.items():
            place = planned.places[key]
            month = self.attempt("amounts", place, planned_month, key)
            if month in amounts and month is not UNREADABLE:
                self._findings.fault(place, f"amounts: {month} is repeated")
            amounts[month] = self.attempt(f"amounts.{key}", place, self._number, value)
            if isinstance(month, Month):  # For the model's errors, which name the month so.
                planned.places.setdefault(month, place)
        return UNREADABLE if UNREADABLE in amounts else dict(sorted(amounts.items()))

    def _headroom(self, node: Node, place: Place) -> Decimal:
        headroom = percent(text_of(node))
        if 0 < headroom < 1 and "%" not in text_of(node):
            self._warn_of_fraction(headroom, place)
        return headroom

    def _thresholds(self, node: Node, place: Place) -> list[Decimal]:
        texts = [text_of(each) for each in listed(node)]
        if isinstance(node, Items):
            percents = [percent(text) for text in texts]
        elif texts[0].lower() in _NO_THRESHOLDS:
            percents = []
        else:
            percents = self._notation.percents(texts[0]) or [percent(texts[0])]
        if percents and 0 < min(percents) < 2 and "%" not in texts[0]:
            self._warn_of_fraction(min(percents), place)
        return percents

    def _warn_of_fraction(self, value: Decimal, place: Place) -> None:
        self._findings.warn(place, f"{value} means {value}%; for {value:.0%}, write {value:.0%}")

    def _tags(self, node: Node, _: Place) -> object:
        if not isinstance(node, Fields):
            return parse_tags(" ".join(map(text_of, listed(node)))) if node != [] else {}
        tags = {}
        for key, values in node.items():
            place, name = node.places[key], key.strip().lower()
            if name in tags:
                self._findings.fault(place, f"tags: {quoted(key)} is repeated in another case")
            tags[name] = self.attempt(f"tags.{name}", place, _tag_values, key, values)
        return tags

    def _exclude(self, node: Node, place: Place) -> object:
        if isinstance(node, str):
            node = parse_exclusion(text_of(node), place)
        parts = mapping(node, "tags, products or orgs, such as {products: [support]}")
        return self.read(parts, Exclude.model_fields)

    def _notify(self, node: Node, place: Place) -> list[object]:
        if isinstance(node, str):
            node = parse_routes(text_of(node), place)
        return [route for each in listed(node) for route in self._routes(each, place)]

    def _routes(self, node: Node, place: Place) -> list[object]:
        """An item of a list is one route's name, unless it has kinds as a cell writes them."""
        if isinstance(node, Fields):
            return [self.read(node, Route.model_fields)]
        if node is None:
            raise ValueError('an item is empty: put a channel in quotes, as in "#finance"')
        return self._notify(node, place) if text_of(node).endswith(")") else [text_of(node)]

    def _overrides(self, node: Node, _: Place) -> object:
        overrides = mapping(node, "tag values with their terms, such as {search: {amount: 900}}")
        return {
            value: self.attempt(
                f"overrides.{value}", overrides.places[value], self._terms, value, terms
            )
            for value, terms in overrides.items()
        }

    def _terms(self, value: str, node: Node) -> dict[str, Any]:
        text_of(value)  # Refuses a webhook's URL, which would end up in a budget's name.
        if isinstance(node, str):
            return {"amount": self._amount(node, Place())}
        return self.read(mapping(node, "terms, such as {amount: 900}"), Terms.model_fields)


def read_tolerance(node: Node, notation: Notation) -> Decimal:
    text = text_of(node)
    if "%" in text:
        raise ValueError(f"{quoted(text)} is a percent: give dollars, such as 250")
    if other_currency(text):
        raise ValueError(f"{quoted(text)} is not USD: a tolerance is always in US dollars")
    if re.match(r"\$? ?[-−(]", text):
        raise ValueError(f"{quoted(text)} is negative: give 0 or more dollars")
    return notation.amount(node if isinstance(node, Exact) else text)


def typed_amounts(node: Node, *, is_amount: bool = False) -> Iterator[str]:
    """The text of every amount under `node`."""
    if isinstance(node, Fields):
        for key, value in node.items():
            yield from typed_amounts(value, is_amount=is_amount or key in ("amount", "amounts"))
    elif isinstance(node, Items):
        for value in node:
            yield from typed_amounts(value)
    elif node and is_amount:
        yield node


def listed(node: Node) -> list[Node]:
    return node if isinstance(node, Items) else [node]


def mapping(node: Node, expected: str) -> Fields:
    if not isinstance(node, Fields):
        raise ValueError(f"expected {expected}")
    return node


def _tag_values(key: str, node: Node) -> list[str | None]:
    if ":" in text_of(key) and node is None:
        raise ValueError("put a space after the colon, as in {team: payments}")
    return [None if each is None else text_of(each) for each in listed(node)]


def _products(node: Node) -> list[str]:
    """Spaces part products too, except in a label that we print, such as `indexed logs`."""
    if isinstance(node, Items):
        return [_LABELLED.get(text_of(each).lower(), text_of(each)) for each in node]
    phrases = (" ".join(each.split()) for each in re.split(r"[,;|\n]", text_of(node)))
    return " ".join(_LABELLED.get(phrase.lower(), phrase) for phrase in phrases).split() or [""]


def _yes_or_no(text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise ValueError(f"{quoted(text)} is neither true nor false")
    return text.lower() in _YES


def _period(text: str) -> str:
    if text.lower() not in PERIODS:
        advice = suggestion(text, ("month", "quarter", "year"))
        raise ValueError(f"{quoted(text)} is not a period; {advice}")
    return PERIODS[text.lower()]


def _check_dollars(node: Node) -> None:
    if text_of(node).upper() not in ("USD", "$", "US$", "US DOLLAR", "US DOLLARS"):
        raise ValueError("it belongs beside a budget's `amount`")
