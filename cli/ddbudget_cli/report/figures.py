"""Writes figures for places with little room: an axis, a narrow column, a bar."""

from decimal import ROUND_HALF_UP, Decimal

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


def rounded(value: Decimal, exact: bool) -> Decimal:
    """To the cent if `exact`, and else to the dollar, however small it is."""
    return value.quantize(Decimal("0.01" if exact else 1), ROUND_HALF_UP)


def column_dollars(value: Decimal, exact: bool, plus: str = "") -> str:
    """For a column, whose figures all have cents or all have none."""
    shown = rounded(value, exact)
    return f"{'-' if shown < 0 else plus if shown else ''}${abs(shown):,}"


def variance_percent(variance: Decimal, amount: Decimal) -> str:
    """Such as `+12%`. A small one keeps a decimal, so that it does not pass for none."""
    percent = variance / amount * 100
    if abs(percent) >= 1:
        return f"{percent:+,.0f}%"
    if abs(percent) >= Decimal("0.1"):
        return f"{percent:+.1f}%"
    return "<0.1%" if percent else "0%"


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
