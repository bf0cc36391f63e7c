"""A message in plain words, before it is laid out for a route or for email."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

LONGEST_NAME = 120
BAR_LEGEND = "█ spent  ▒ forecast  │ budget"


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    points: Sequence[tuple[date, Decimal]]
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Link:
    """Made by our own code. Outside text enters its URL only percent-encoded."""

    label: str
    url: str


@dataclass(frozen=True, slots=True)
class Message:
    """No part holds markup, so a renderer can escape all of it."""

    icon: str
    headline: str
    paragraphs: Sequence[str] = ()
    bar: str | None = None
    items: Sequence[str] = ()
    more: int = 0
    """How many items are left out."""
    footer: str | None = None
    chart: Chart | None = None
    mentions: Sequence[str] = ()
    link: Link | None = None


def tidy(text: str, most: int = LONGEST_NAME) -> str:
    """Text from outside, on one line, without control characters, and of bounded length."""
    text = "".join(each if each.isprintable() else " " for each in text[: most + 1])
    return text if len(text) <= most else f"{text[: most - 1]}…"
