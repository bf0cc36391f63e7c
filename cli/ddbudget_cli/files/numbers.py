"""Amounts, percents and rates as people type them. What could be read two ways is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.tree import Exact

_PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,2})?")
_FIGURES = re.compile(r"\$?[0-9.,]*")
_SCIENTIFIC = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
_DOLLARS = re.compile(r"US ?\$|\$ ?US\b|USD|\$", re.IGNORECASE)
_SPACED = re.compile(r"(?<=\d)[\s_'’](?=\d{3}(?!\d))")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMAL_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d+)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?"),
}
OTHER_CURRENCY = re.compile(
    r"[€£¥₹₩₽₺₪₫₱₴฿]|non-US \$|\b(?:A|AU|C|CA|HK|MX|NT|NZ|R|S)\$"
    r"|(?<![a-z])(?:AED|ARS|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|euros?|GBP|HKD|HUF|IDR|ILS|INR|JPY"
    r"|KRW|MXN|NOK|NZD|PLN|RMB|SEK|SGD|ZAR|kr|zł|Kč)(?![a-z])",
    re.IGNORECASE,
)
_LONGEST = 60


def other_currency(text: str) -> str | None:
    """The sign or code in `text` of a currency that is not the US dollar."""
    found = None if _FIGURES.fullmatch(text) else OTHER_CURRENCY.search(text)  # Which is slow.
    return found[0] if found else None


def dollar_sign(text: str) -> str | None:
    found = _DOLLARS.search(text)
    return found[0] if found else None


def currency_sign(amount: str) -> str | None:
    return None if _PLAIN.fullmatch(amount) else other_currency(amount) or dollar_sign(amount)


def not_usd(currency: str) -> str:
    return (
        f"the currency {quoted(currency)} is not USD: "
        "convert the amounts to US dollars, or give it a rate in the company file"
    )


class Notation:
    """How one file writes numbers, judged by those of its amounts that read only one way."""

    def __init__(self, amounts: Iterable[str], *, semicolons: bool = False) -> None:
        self._amounts = amounts
        self._semicolons = semicolons  # Spreadsheets use them where the comma is a decimal mark.

    def amount(self, text: str) -> Decimal:
        """The number. A sign of another currency is passed over, for `Currencies` to judge."""
        if _PLAIN.fullmatch(text):
            return Decimal(text)
        digits = _digits(text)
        two_ways = None if isinstance(text, Exact) else _TWO_WAYS.fullmatch(digits)
        if two_ways:
            if self._groups_thousands(two_ways[1], text):
                return Decimal(digits.replace(two_ways[1], ""))
            whole, small = digits.replace(two_ways[1], ""), Decimal(digits.replace(",", "."))
            raise ValueError(
                f"{quoted(text)} is ambiguous, as it could be read two ways: "
                f"write {whole} or {small:.2f}"
            )
        if _SCIENTIFIC.fullmatch(digits):
            return Decimal(digits)
        if mark := _decimal_mark(digits):
            return Decimal(digits.replace("," if mark == "." else ".", "").replace(",", "."))
        if re.fullmatch(r"[-−(][\d.,]+\)?", digits):
            raise ValueError(f"{quoted(text)} is negative: an amount is above zero")
        raise ValueError(f"{quoted(text)} is not an amount of dollars: write it like 12500.50")

    def percents(self, text: str) -> list[Decimal]:
        """Several in one cell, such as `80%, 100%`."""
        words = re.split(r"[\s;|/]+|,\s+|(?<=%),", re.sub(r"\s%", "%", text.strip("[], ")))
        return [percent(each) for word in words if word for each in self._split_at_commas(word)]

    def _split_at_commas(self, word: str) -> list[str]:
        pair = re.fullmatch(r"(\d{1,5}),(\d{1,2})%?", word)
        if not pair:
            return word.split(",")
        rising = int(pair[1]) < int(pair[2])
        decimal_commas = "," in self._marks or self._semicolons
        if rising == decimal_commas and not (rising and "." in self._marks):
            raise ValueError(
                f"{quoted(word)} is ambiguous, as it could be read two ways: "
                f"write {pair[1]}.{pair[2]}, or {pair[1]} {pair[2]}"
            )
        return word.split(",") if rising else [word]

    def _groups_thousands(self, mark: str, text: str) -> bool:
        """Dollars never have three decimals, so the choice is thousands or refusal.

        `12.500` is 12500 only if the file's other amounts use decimal commas, and none a point.
        A `€` after it is as good a sign of decimal commas.
        `12,500` is 12500 unless one of them uses a decimal comma. Semicolons between the cells
        suggest decimal commas, so there it also needs a leading `$`, or an amount with a point.
        """
        if mark == ".":
            return self._marks == {","} or (not self._marks and text.endswith("€"))
        if self._marks:
            return self._marks == {"."}
        return not self._semicolons or text.startswith("$")

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file's amounts use, or imply by their grouping."""
        numbers = (_digits(text) for text in self._amounts if not isinstance(text, Exact))
        telling = (n for n in numbers if not n.isdigit() and not _TWO_WAYS.fullmatch(n))
        return {mark for number in telling if (mark := _decimal_mark(number))}


def percent(text: str) -> Decimal:
    digits = text.removesuffix("%").strip().removeprefix("+").replace(",", ".")
    if not _SCIENTIFIC.fullmatch(digits) or re.search(r",\d{3}", text):
        raise ValueError(f"{quoted(text)} is not a percent: write it like 80 or 80%")
    return Decimal(digits)


def rate(text: str) -> Decimal:
    """Rates do have three decimals, so a point is always the decimal mark."""
    if "," in text and _TWO_WAYS.fullmatch(text):
        raise ValueError(
            f"{quoted(text)} is ambiguous, as it could be read two ways: "
            f"write {text.replace(',', '')} or {text.replace(',', '.')}"
        )
    digits = text.replace(",", ".")
    if not _SCIENTIFIC.fullmatch(digits) or not 0 < Decimal(digits) < 10**9:
        raise ValueError(f"{quoted(text)} is not a rate: write what one dollar buys, like 0.92")
    return Decimal(f"{Decimal(digits).normalize():f}")


def _digits(text: str) -> str:
    """Without the currency's sign, and the spaces or apostrophes that can only group thousands."""
    if len(text) > _LONGEST:
        return ""
    bare = OTHER_CURRENCY.sub("", text, 1) if other_currency(text) else _DOLLARS.sub("", text)
    return _SPACED.sub("", bare.strip().removeprefix("+"))


def _decimal_mark(digits: str) -> str | None:
    fitting = (mark for mark, form in _WITH_DECIMAL_MARK.items() if form.fullmatch(digits))
    return next(fitting, None) if digits else None
