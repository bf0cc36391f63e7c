"""The contract: what a product's usage costs, and which org is charged."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from .calendar import Span
from .products import Kind, Product
from .workloads import Org


@dataclass(frozen=True, slots=True)
class Charge:
    org: Org
    product: Product
    committed: Decimal
    on_demand: Decimal

    @property
    def total(self) -> Decimal:
        return self.committed + self.on_demand


def cents(amount: Decimal) -> Decimal:
    # Shares are floats. Their dust goes first, so that it cannot tip an exact half cent.
    return round(amount, 8).quantize(Decimal("0.01"), ROUND_HALF_UP)


def billable(product: Product, usage: Mapping[Org, float]) -> dict[Org, int]:
    return {org: round(amount / product.scale) for org, amount in usage.items()}


def charge(
    product: Product, usage: Mapping[Org, float], beyond: float, span: Span, *, prorated: bool
) -> list[Charge]:
    """Price the units `beyond` what is included, and charge each org its part, the parent first."""
    units = billable(product, usage)
    total = sum(units.values())
    elapsed = Decimal(span.hours) / span.month_hours
    landed = elapsed if prorated else Decimal(1)
    accrued = {Kind.SUM: Decimal(1), Kind.AVERAGE: elapsed, Kind.HIGH_WATER: landed}[product.kind]
    committed = product.commitment * product.price * landed
    on_demand = Decimal(product.rates(beyond)) * product.on_demand_price
    on_demand *= 1 if product.by_the_hour else accrued
    on_demand += _one_offs(product, span) - product.credit
    if not total:
        return [Charge(next(iter(usage)), product, cents(committed), cents(on_demand))]
    return [
        Charge(org, product, cents(committed * used / total), cents(on_demand * used / total))
        for org, used in units.items()
        if used
    ]


def _one_offs(product: Product, span: Span) -> Decimal:
    landed = (each for each in product.one_offs if span.month <= each.day <= span.last_day)
    return sum((each.dollars for each in landed), Decimal(0))
