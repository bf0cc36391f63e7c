"""Writes figures for places with little room: an axis, a narrow column, a bar."""

from decimal import Decimal

from ddbudget.domain.money import dollars

Number = Decimal | float

_COUNTS = ("", "k", "M", "B", "T")
_BYTES = (" B", " kB", " MB", " GB", " TB", " PB")


def quantity(value: float, unit: str) -> str:
    """Such as `1,240`, `4.61B` or `18.2 TB`."""
    if unit == "bytes":
        return _scaled(value, _BYTES)
    return f"{value:,.0f}" if value < 100_000 else _scaled(value, _COUNTS)


def short_dollars(value: Number) -> str:
    """Such as `$12.5k`."""
    return f"{'-' if value < 0 else ''}${_scaled(abs(float(value)), _COUNTS)}"


def signed_dollars(value: Decimal) -> str:
    """Such as `+$1,200`."""
    return f"{'+' if value > 0 else ''}{dollars(value)}"


def price(value: Decimal) -> str:
    """A small price needs a third decimal for a change in it to show."""
    return f"${value:.3f}" if 0 < value < 1 else dollars(value, exact=True)


def change(now: Number, before: Number) -> str:
    """From a figure above zero, such as `+12%`."""
    points = round((float(now) / float(before) - 1) * 100)
    return f"{points:+,}%" if points else "±0%"


def width(part: Number, whole: Number) -> str:
    """A bar's length, as a percentage. A credit has none."""
    share = float(part) / float(whole) if whole > 0 else 0.0
    return f"{min(max(share, 0.0), 1.0):.1%}"


def _scaled(value: float, suffixes: tuple[str, ...]) -> str:
    for suffix in suffixes[:-1]:
        if value < 999.5:
            return f"{value:.3g}{suffix}"
        value /= 1000
    return f"{value:,.1f}{suffixes[-1]}"
