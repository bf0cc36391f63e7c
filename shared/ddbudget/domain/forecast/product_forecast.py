"""The whole account's month for one product: its contract, what it will cost, and by when."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot

from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.allotments import Allotment
from ddbudget.domain.contract.contract import Contract
from ddbudget.domain.contract.learning import LearntPrice, learn_price
from ddbudget.domain.contract.price import Point, Price
from ddbudget.domain.forecast.estimates import (
    POSSIBLE_CHARGE_WEIGHT,
    Estimate,
    best_estimate,
    by_charges,
)
from ddbudget.domain.forecast.later_months import non_recurring
from ddbudget.domain.forecast.product_months import KnownUsage, ProductMonths, with_unseen_surges
from ddbudget.domain.spend.products import Aggregation, field_aggregation


@dataclass(frozen=True)
class ProductForecast:
    months: ProductMonths
    learnt: LearntPrice | None
    """None if no price explains the bill."""
    estimate: Estimate
    contract: Contract
    non_recurring: float
    """The part of the month's cost that later months will not have."""

    @property
    def name(self) -> str:
        return self.months.product

    @cached_property
    def usage(self) -> KnownUsage:
        return self.months.usage

    @cached_property
    def not_yet_owed(self) -> float:
        """The part of the estimate that is neither charged nor committed."""
        return max(0.0, self.estimate.cost - self.months.this.owed)

    @cached_property
    def cost_by_day(self) -> dict[int, float]:
        """The month-to-date cost on each day: as charged, then as expected."""
        return {day: self._cost_on(day) for day in range(1, self.months.this.length + 1)}

    def _cost_on(self, day: int) -> float:
        this, charges, so_far = self.months.this, self.months.charges, self.months.cost
        if day <= this.elapsed:
            return float(
                next((charges[d].total for d in sorted(charges, reverse=True) if d <= day), 0)
            )
        # A running total's cost follows its price line. Any other cost comes evenly.
        now = then = end = 0.0
        if self.learnt and self.learnt.accrual is Accrual.RUNNING:
            days = (this.elapsed, day, this.length)
            now, then, end = (self.contract.price(this.pace(d) * d / this.length) for d in days)
        part_gone = (day - this.elapsed) / (this.length - this.elapsed)
        return so_far + then - now + part_gone * (self.estimate.cost - so_far - (end - now))


def forecast_product(months: ProductMonths, allotment: Allotment | None) -> ProductForecast:
    learnt = _learn(months, allotment) if months.usage.is_measured else None
    estimate = best_estimate(months, learnt)
    if learnt and allotment and months.projected is None:
        # Some contracts keep an allotment from growing with its hosts. A projection would show it.
        usage, fixed = months.usage.account.end, _learn(months, allotment._replace(growth=1.0))
        extra = fixed.price(usage) - learnt.price(usage) if fixed else 0.0
        error = hypot(estimate.standard_error, POSSIBLE_CHARGE_WEIGHT * extra)
        estimate = estimate._replace(standard_error=error)
    return _forecast(months, learnt, estimate)


def forecast_by_charges(months: ProductMonths, reason: str) -> ProductForecast:
    return _forecast(months, None, by_charges(months, reason))


def _learn(months: ProductMonths, allotment: Allotment | None) -> LearntPrice | None:
    return learn_price(months.as_billed, months.comparable_last, months.accruals, allotment)


def _forecast(
    months: ProductMonths, learnt: LearntPrice | None, estimate: Estimate
) -> ProductForecast:
    this, usage = months.this, months.usage.account.end
    if learnt:
        price = learnt.price
    else:  # More usage still costs more, so each unit is given the average on-demand cost.
        on_demand = max(0.0, estimate.cost - this.commitment - this.one_offs)
        price = Price([Point(0, 0)], on_demand / (usage or 1))
    terms = Contract(this.commitment, price, by_the_hour=_is_billed_by_the_hour(months, learnt))
    contract = terms.through(usage, estimate.cost)
    once = non_recurring(months, estimate.cost, learnt)

    # The bill and Datadog's projection know nothing yet of these, so they come on top.
    if surge := months.usage.account.surge:
        added = surge.unseen * contract.unit_price(usage, surge.unseen, surge.unseen_part_of_month)
        months, estimate = with_unseen_surges(months), estimate._replace(cost=estimate.cost + added)
        contract = terms.through(months.usage.account.end, estimate.cost)
    return ProductForecast(months, learnt, estimate, contract, once)


def _is_billed_by_the_hour(months: ProductMonths, learnt: LearntPrice | None) -> bool:
    """Containers always are. Another level is if its meter counts hours."""
    usage = months.usage
    if field_aggregation(usage.field) is Aggregation.SUM:
        return learnt is not None and learnt.accrual is Accrual.PRORATED
    if usage.meter is None:
        return usage.field.startswith("container")
    return usage.meter.billing is Aggregation.SUM
