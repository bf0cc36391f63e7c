"""The terms on which a product is sold, beyond its price and its commitment."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import inf

Rates = Callable[[float], float]
"""From a month's on-demand units to what they cost, counted in units at the full rate."""


@dataclass(frozen=True, slots=True)
class Allotment:
    """Free units for each unit of another product: its committed or its used, whichever is more."""

    parent: str
    per_unit: float


@dataclass(frozen=True, slots=True)
class Tiers:
    """Marginal tiers. Each step gives the on-demand units at which a part of the rate begins."""

    steps: tuple[tuple[float, float], ...] = ()

    def __call__(self, units: float) -> float:
        bands = pairwise([(0.0, 1.0), *self.steps, (inf, 0.0)])
        return sum(max(0.0, min(units, end) - start) * part for (start, part), (end, _) in bands)


@dataclass(frozen=True, slots=True)
class OneOff:
    """A fee, or below zero a refund, that lands on one day."""

    day: date
    dollars: Decimal
