"""Which currency a budget is in. All that names one must agree, and the company needs its rate."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.money import USD
from ddbudget.domain.spend.company import Company
from ddbudget_cli.files.fields import UNREADABLE, field_name
from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.numbers import currency_sign, not_usd
from ddbudget_cli.files.tree import Fields, Items, Node, text_of

_OTHER_DOLLARS = "AUD CAD HKD MXN NZD SGD TWD"
_CODES = {
    **dict.fromkeys(("US$", "US $", "$US", "$ US", "US DOLLAR", "US DOLLARS"), USD),
    **dict.fromkeys(("€", "EURO", "EUROS"), "EUR"),
    "$": f"{USD} {_OTHER_DOLLARS}",
    "NON-US $": _OTHER_DOLLARS,
    "KR": "DKK ISK NOK SEK",
    "£": "GBP",
    "¥": "CNY JPY",
    "RMB": "CNY",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "₫": "VND",
    "₱": "PHP",
    "₴": "UAH",
    "฿": "THB",
    "ZŁ": "PLN",
    "KČ": "CZK",
    "A$": "AUD",
    "AU$": "AUD",
    "C$": "CAD",
    "CA$": "CAD",
    "HK$": "HKD",
    "MX$": "MXN",
    "NT$": "TWD",
    "NZ$": "NZD",
    "R$": "BRL",
    "S$": "SGD",
}
"""The currencies that each sign may stand for."""
_MONEY = ("amount", "amounts", "overrides")

_Mention = tuple[str, Place, str]
"""A sign or code, where it is, and how a message about it begins."""


class Currencies:
    def __init__(
        self, company: Callable[[], Company], month: Month | None, findings: Findings
    ) -> None:
        """`company` is called only if another currency is named, as it may have to be fetched."""
        self._fetch_company = company
        self._month = month
        self._findings = findings

    def of(self, entry: Fields, defaults: Fields | None = None) -> str:
        """By its `currency`, and the signs on its amounts. `UNREADABLE` after a fault."""
        parts = {field_name(k): (f[k], f.places[k]) for f in (defaults, entry) if f for k in f}
        mentions = [*self._mentions(parts)]
        if not mentions:
            return USD
        first, fitting = mentions[0][0], _codes(mentions[0][0])
        for sign, place, subject in mentions:
            if not (fitting := fitting & _codes(sign)):
                cause = f"{quoted(sign)} differs from {quoted(first)}: a budget has one currency"
                return self._fault(place, subject + cause)
        if USD in fitting:
            return USD
        rated = sorted(fitting.intersection(self._company.currencies))
        if len(rated) == 1:
            return rated[0]
        sign, place, subject = next(each for each in mentions if USD not in _codes(each[0]))
        unclear = f"{quoted(sign)} could be {' or '.join(rated)}: give the code as `currency`"
        return self._fault(place, subject + (unclear if rated else not_usd(sign)))

    def check_rate(self, budget: Budget, place: Place) -> None:
        """Rates from given months on may begin too late for the period that is to be checked."""
        if budget.currency == USD or self._month is None:
            return
        period = budget.period_of(max(self._month, budget.start or self._month))
        if period is None or not (budget.amount or budget.amount_for(period)):
            return
        if not self._company.rate(budget.currency, period.first):
            cause = f"the company file has no rate for {budget.currency} in {period.first}"
            self._findings.fault(place, f"{cause}, when this budget's period begins")

    @cached_property
    def _company(self) -> Company:
        return self._fetch_company()

    def _fault(self, place: Place, cause: str) -> str:
        self._findings.fault(place, cause)
        return UNREADABLE  # type: ignore[no-any-return]

    def _mentions(self, parts: Mapping[str, tuple[Node, Place]]) -> Iterator[_Mention]:
        if "currency" in parts:
            yield from self._stated(*parts["currency"])
        for name in _MONEY:
            if name in parts:
                yield from self._in_amounts(name, *parts[name])

    def _stated(self, node: Node, place: Place) -> Iterator[_Mention]:
        """A table's row has a list: what its titles, its headings and its own cell say."""
        if isinstance(node, Items):
            for each, where in zip(node, node.places, strict=True):
                yield from ((sign, where, "") for sign, _, _ in self._stated(each, where))
            return
        try:
            yield text_of(node), place, "currency: "
        except ValueError as error:
            self._findings.fault(place, f"currency: {error}")

    def _in_amounts(self, path: str, node: Node, place: Place) -> Iterator[_Mention]:
        if isinstance(node, str) and (sign := currency_sign(node)):
            yield sign, place, f"{path}: {quoted(node)}: "
        if not isinstance(node, Fields):
            return
        is_override = re.match(r"overrides\.", path) and not path.endswith(".amounts")
        for key, value in node.items():
            name = field_name(key) if is_override else key
            if is_override and name == "currency":
                yield from self._stated(value, node.places[key])
            elif not is_override or name in _MONEY:
                yield from self._in_amounts(f"{path}.{name}", value, node.places[key])


def _codes(sign: str) -> set[str]:
    return set(_CODES[sign.upper()].split()) if sign.upper() in _CODES else {sign.upper()}
