"""US dollars."""

from decimal import ROUND_HALF_UP, Context, Decimal

USD = "USD"
ZERO = Decimal(0)
CENT = Decimal("0.01")
_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)  # Room for any float, however absurd.


def cents(value: Decimal | float) -> Decimal:
    """Round to the cent, with halves away from zero and no negative zero."""
    exact = value if isinstance(value, Decimal) else Decimal(repr(value))
    return _ROUNDING.quantize(exact, CENT) + ZERO


def dollars(value: Decimal | None, *, exact: bool = False) -> str:
    """Write an amount for people: whole dollars from $100 up, unless `exact`."""
    if value is None:
        return "unknown"
    size = abs(cents(value))
    if size >= 100 and not exact:
        size = size.quantize(Decimal(1), context=_ROUNDING)
    return f"{'-' if value < 0 and size else ''}${size:,}"


def money(value: Decimal, currency: str, *, exact: bool = False) -> str:
    """As `dollars`, in any currency: `EUR 9,200`."""
    written = dollars(value, exact=exact)
    return written if currency == USD else written.replace("$", f"{currency} ")
