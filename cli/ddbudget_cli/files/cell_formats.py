"""A workbook's number as the text that a person would type for it, given its cell's format."""

import re
from decimal import Decimal
from functools import lru_cache

from ddbudget_cli.files.numbers import OTHER_CURRENCY, other_currency
from ddbudget_cli.files.tree import Abbreviated, Exact, ShownScaled

_CURRENCY = re.compile(r"\[\$([^\]-]+)(?:-([\w-]+))?\]")
_US_LOCALES = {"", "409", "540a", "en-us", "es-us"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_UNSEEN = re.compile(r'[_*].|["\\]|\[[^\]]*\]')
"""An underscore pads by the width of the next character, without showing it."""
_DIVIDING_COMMA = re.compile(r"[0#?],+(?![0#?,])")
_SCALE_SUFFIX = re.compile(
    r"[0#?] ?(?:\$|usd)? ?(?:k|m[mn]?|mio|tsd|thousands?|millions?)(?:usd|\b)", re.IGNORECASE
)
_FOREIGN_SCALE = re.compile(r"[0#?] ?(?:[kmt] ?€|€ ?[km]\b)", re.IGNORECASE)


def number_text(value: float, number_format: str) -> str:
    number = Decimal(f"{value:.15g}")  # What spreadsheets keep. Further digits are binary noise.
    if not number and _shows_zero_as_dash(number_format):
        return "-"
    unit = _unit(number_format)
    if unit == "%":
        return f"{(number * 100).normalize():f}%"
    text = _kind(number_format)(f"{number:f} {unit}" if unit else f"{number:f}")
    if isinstance(text, Abbreviated):
        text.number_format = _UNSEEN.sub("", number_format)
    return text


def _shows_zero_as_dash(number_format: str) -> bool:
    """As accounting formats do. openpyxl's copy of the built-in one lacks its semicolons."""
    for_zero = "".join(_UNSEEN.sub("", number_format).split(";")[2:3])
    return '"-"??' in number_format or bool(re.fullmatch(r"[^0#]*[-–—][^0#]*", for_zero))


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str | None:
    """`%`, or a currency other than USD, if the format shows one."""
    if tagged := _CURRENCY.search(number_format):
        sign, locale = tagged[1].strip(), (tagged[2] or "").lower().lstrip("0")
        if sign == "$" and locale not in _US_LOCALES:
            return "non-US $"
        return None if sign in ("$", "US$", "USD") else sign
    if "%" in _LITERAL.sub("", number_format):
        return "%"
    return other_currency(_UNSEEN.sub("", number_format))


@lru_cache(maxsize=256)
def _kind(number_format: str) -> type[Exact]:
    if _DIVIDING_COMMA.search(_LITERAL.sub("", number_format)):
        return ShownScaled
    shown = _UNSEEN.sub("", OTHER_CURRENCY.sub("€", _CURRENCY.sub(r"\1", number_format)))
    scaled = _SCALE_SUFFIX.search(_UNSEEN.sub("", number_format)) or _FOREIGN_SCALE.search(shown)
    return Abbreviated if scaled else Exact
