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
    expected: float
    """Parts of what is included, which is the commitment and any allotment: now, and at the end."""
    runs_out: date | None
    on_demand: Decimal
    unused: Decimal
    clear: bool = True
    """Whether it would run out even if usage fell a standard deviation short of the forecast."""
    allotted: float | None = 0.0
    """The part of what is included that is allotted. None if that is not known."""
    last_on_demand: Decimal | None = None
    """Last month's, as billed. None if that is not known."""

    @property
    def matters(self) -> bool:
        return self.clear and self.on_demand >= max(Decimal(100), self.cost / 20)


def commitment_of(forecast: ProductForecast, month: Month) -> Commitment | None:
    """None for a product that includes no usage, or none whose size we know."""
    this, account, model = forecast.months.this, forecast.account, forecast.model
    if model is None or this.meter is None:
        return None
    price, committed = model.price, this.meter.committed
    unseen = price.least_included is not None
    included = max(price.least_included or price.included, committed or 0.0)
    if included < ROUNDING * account.end or (unseen and not committed):
        return None
    begins = max(price.included, included)
    used = _used(forecast)
    on_demand = max(0.0, forecast.end - this.commitment - model.one_offs)
    return Commitment(
        product=forecast.product,
        cost=cents(this.commitment),
        used=round(used / included, 4),
        expected=round(account.end / included, 4),
        runs_out=_runs_out(forecast, begins, month) if _is_reached(this, on_demand) else None,
        on_demand=cents(on_demand),
        clear=max(used, account.end - account.spread) > begins,
        unused=cents(this.commitment * max(0.0, 1 - account.end / (committed or included))),
        allotted=None if unseen else _allotted(this, included),
        last_on_demand=_last_on_demand(forecast.months),
    )


def _is_reached(this: BilledMonth, expected_on_demand: float) -> bool:
    """Usage that stands right at what is included is not said to run out."""
    return expected_on_demand > (0 if this.on_demand > 0 else ROUNDING * this.commitment)


def _last_on_demand(months: ProductMonths) -> Decimal | None:
    last = months.last_bill
    if last is None:
        return None
    return cents(max(0.0, last.on_demand))


def _allotted(this: BilledMonth, included: float) -> float | None:
    committed = this.meter.committed if this.meter and this.commitment else 0.0
    if committed is None:
        return None
    allotted = 1 - committed / included
    return round(allotted, 4) if allotted > ROUNDING else 0.0


def _is_level_charged_as_a_sum(forecast: ProductForecast) -> bool:
    """Whether a level is free until its days add up to a month of what is included."""
    running = forecast.model is not None and forecast.model.accrual is Accrual.RUNNING
    return running and forecast.months.aggregation is not Aggregation.SUM


def _used(forecast: ProductForecast) -> float:
    this, now = forecast.months.this, forecast.account.now
    return now * this.elapsed / this.length if _is_level_charged_as_a_sum(forecast) else now


def _runs_out(forecast: ProductForecast, included: float, month: Month) -> date | None:
    this, summed = forecast.months.this, forecast.months.aggregation is Aggregation.SUM
    adds_up = summed or _is_level_charged_as_a_sum(forecast)
    for day in range(1, this.length + 1):
        if this.pace(day) * (day / this.length if adds_up else 1) > included:
            return month.first_day.replace(day=day)
    return None
