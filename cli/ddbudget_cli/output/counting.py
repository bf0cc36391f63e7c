"""Counts and quantities, worded for people."""

from collections.abc import Collection

MOST_NAMED = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Collection[str]) -> str:
    """The first few, and how many more there are."""
    shown, more = ", ".join(list(names)[:MOST_NAMED]), len(names) - MOST_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown


def quantity(amount: float) -> str:
    """Such as `90`, `12,400` or `3.2M`."""
    for size, suffix in ((1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M")):
        if amount >= size:
            return f"{amount / size:,.1f}{suffix}"
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
