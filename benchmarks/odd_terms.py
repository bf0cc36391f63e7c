"""Made-up terms of contract, to stand for those that we have not heard of."""

from dataclasses import fields
from math import ceil

from ddbudget_sandbox.datadog import Product

UNITS = 100_000
"""What the account uses in an ordinary month."""
BLOCK, SURCHARGE, FAIR_USE = 0.15 * UNITS, 0.2 * UNITS, 0.8 * UNITS
CAP = LEAST_CHARGED = 0.85 * UNITS
DISCOUNT_POWER = 0.7
FORGIVEN_DAYS = 3
MID_MONTH, DEARER = 15, 1.4


def in_blocks(units: float) -> float:
    return ceil(units / BLOCK) * BLOCK


def past_fair_use(units: float) -> float:
    return units + 2 * max(0.0, units - FAIR_USE)


def up_to_a_cap(units: float) -> float:
    return min(units, CAP)


def with_a_minimum(units: float) -> float:
    return max(units, LEAST_CHARGED) if units else 0.0


def with_a_surcharge(units: float) -> float:
    return units + SURCHARGE if units else 0.0


def ever_cheaper(units: float) -> float:
    return float(UNITS * (units / UNITS) ** DISCOUNT_POWER)


class ChargedWeekly(Product):
    """On-demand usage reaches the bill every seventh day, and on the month's last."""

    def beyond(self, units: float, included: float, daily: list[float], days: int) -> float:
        posted = daily if len(daily) == days else daily[: len(daily) // 7 * 7]
        return max(0.0, sum(posted) - included)


class BusiestDay(Product):
    """Every day of the month is charged as its busiest."""

    def beyond(self, units: float, included: float, daily: list[float], days: int) -> float:
        return max(0.0, max(daily, default=0.0) * days - included)


class BusiestDaysFree(Product):
    """The month's few busiest days are not charged."""

    def beyond(self, units: float, included: float, daily: list[float], days: int) -> float:
        return max(0.0, sum(sorted(daily)[:-FORGIVEN_DAYS]) - included)


class DearerFromMidMonth(Product):
    """Usage counts for more in the second half of each month."""

    def beyond(self, units: float, included: float, daily: list[float], days: int) -> float:
        return max(0.0, sum(daily[:MID_MONTH]) + DEARER * sum(daily[MID_MONTH:]) - included)


def billed(kind: type[Product], product: Product) -> Product:
    return kind(**{field.name: getattr(product, field.name) for field in fields(product)})
