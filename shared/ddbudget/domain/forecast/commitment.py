"""How a product's commitment is faring this month."""

from datetime import date
from decimal import Decimal

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.product_months import ProductMonths
from ddbudget.domain.money import cents
from ddbudget.domain.record import Record
from ddbudget.domain.spend.products import Aggregation

ROUNDING = 0.03
"""Under this part of the usage, what seems to be included is only rounding."""


class Commitment(Record):
    product: str
    cost: Decimal
    used: float
    """The usage so far, as a part of what is included: the commitment plus any allotment."""
    expected: float
    """The same at month end."""
    runs_out: date | None
    on_demand: Decimal
    unused: Decimal
    clear: bool = True
    """Whether it would run out even if usage fell well short of the forecast."""
    allotted: float | None = 0.0
    """The part of what is included that is allotted. None if that is not known."""
    last_on_demand: Decimal | None = None
    """Last month's, as billed. None if that is not known."""

    @property
    def matters(self) -> bool:
        return self.clear and self.on_demand >= max(Decimal(100), self.cost / 20)


def commitment_of(forecast: ProductForecast, month: Month) -> Commitment | None:
    """None for a product that includes no usage, or none whose size we know."""
    this, account, learnt = forecast.months.this, forecast.usage.account, forecast.learnt
    if learnt is None or this.terms is None:
        return None
    price, committed = learnt.price, this.terms.committed
    may_include_more = price.least_included is not None
    included = max(price.least_included or price.included, committed or 0.0)
    if included < ROUNDING * account.end or (may_include_more and not committed):
        return None
    on_demand_from = max(price.included, included)
    used = _used_so_far(forecast)
    on_demand = max(0.0, forecast.estimate.cost - this.commitment - learnt.one_offs)
    # Usage that stands right at what is included is not said to run out.
    runs_out = on_demand > (0 if this.on_demand > 0 else ROUNDING * this.commitment)
    return Commitment(
        product=forecast.name,
        cost=cents(this.commitment),
        used=round(used / included, 4),
        expected=round(account.end / included, 4),
        runs_out=_day_usage_passes(forecast, on_demand_from, month) if runs_out else None,
        on_demand=cents(on_demand),
        clear=max(used, account.at_least) > on_demand_from,
        unused=cents(this.commitment * max(0.0, 1 - account.end / (committed or included))),
        allotted=None if may_include_more else _allotted_part(this, included),
        last_on_demand=_last_on_demand(forecast.months),
    )


def _last_on_demand(months: ProductMonths) -> Decimal | None:
    """A known bill that has no line for the product charged nothing for it."""
    if months.last_bill:
        return cents(max(0.0, months.last_bill.on_demand))
    return cents(0) if months.knows_last_bill else None


def _allotted_part(this: BilledMonth, included: float) -> float | None:
    committed = this.terms.committed if this.terms and this.commitment else 0.0
    if committed is None:
        return None
    allotted = 1 - committed / included
    return round(allotted, 4) if allotted > ROUNDING else 0.0


def _is_level_charged_as_a_sum(forecast: ProductForecast) -> bool:
    """Whether a level is free until its days add up to a month of what is included."""
    running = forecast.learnt is not None and forecast.learnt.accrual is Accrual.RUNNING
    return running and forecast.usage.aggregation is not Aggregation.SUM


def _used_so_far(forecast: ProductForecast) -> float:
    this, now = forecast.months.this, forecast.usage.account.now
    return now * this.elapsed / this.length if _is_level_charged_as_a_sum(forecast) else now


def _day_usage_passes(forecast: ProductForecast, included: float, month: Month) -> date | None:
    this, is_sum = forecast.months.this, forecast.usage.aggregation is Aggregation.SUM
    adds_up = is_sum or _is_level_charged_as_a_sum(forecast)
    for day in range(1, this.length + 1):
        if this.pace(day) * (day / this.length if adds_up else 1) > included:
            return month.first_day.replace(day=day)
    return None
