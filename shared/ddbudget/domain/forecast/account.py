"""Forecasts every product's month for the whole account. A product that fails spoils no other."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.allotments import ALLOTMENTS, Allotment
from ddbudget.domain.contract.charges import NEARLY_ZERO
from ddbudget.domain.forecast.commitment import Commitment, commitment_of
from ddbudget.domain.forecast.product_forecast import (
    ProductForecast,
    forecast_by_charges,
    forecast_product,
)
from ddbudget.domain.forecast.product_months import KnownUsage, charges_alone, product_months
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.products import Aggregation, Catalogue, field_aggregation
from ddbudget.domain.usage.history import History


@dataclass(frozen=True, slots=True)
class AccountForecast:
    data: MonthData
    history: History
    """Has the usage of each scope that can be given its share of this forecast."""
    products: Mapping[str, ProductForecast]
    commitments: Sequence[Commitment]
    """Those with the most on demand first."""
    failures: Sequence[str]
    """A warning for each product that has fallen back to its recent charges."""
    loading: Sequence[str]
    """The products that have too few days of history to show a jump."""

    @property
    def month(self) -> Month:
        return self.data.month

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.history.warnings, *self.failures]
        if self.loading:
            warnings.append(
                f"daily history is still loading for {', '.join(self.loading)}, so jumps there "
                "are not looked for yet. Each fetch brings more"
            )
        return warnings


def forecast_account(
    now: MonthData, before: MonthData, history: History, catalogue: Catalogue, running: Month
) -> AccountForecast:
    """`before` is the month before `now`, which is the `running` month or one that just ended."""
    charged = {*now.charges, *(now.projection.charges if now.projection else ())}
    # A product that is still within its allotment may not be on this month's bill yet.
    names = sorted({*charged, *before.charges})
    names.sort(key=lambda name: history.field(name) in ALLOTMENTS)  # Hosts before what they allot.

    products: dict[str, ProductForecast] = {}
    commitments, failures, loading = [], [], []
    for name in names:
        try:
            months = product_months(name, now, before, history, catalogue)
            if not (months.usage.is_measured or months.usage.has_paused or name in charged):
                continue
            forecast = forecast_product(months, _allotment_of(months.usage, products.values()))
            require_finite(forecast.estimate.cost + forecast.estimate.standard_error)
            if now.month == running and months.cost > 0 and history.is_loading(name):
                loading.append(name)
            if commitment := commitment_of(forecast, now.month):
                commitments.append(commitment)
        except Exception as error:  # noqa: BLE001 - or one product would stop every alert
            forecast, warning = fall_back(name, now, error)
            failures.append(warning)
        products[name] = forecast
    commitments.sort(key=lambda each: (-each.on_demand, -each.unused, each.product))
    return AccountForecast(now, history, products, commitments, failures, sorted(loading))


def fall_back(product: str, now: MonthData, error: Exception) -> tuple[ProductForecast, str]:
    """The forecast to use for a product whose own raised an error, and the warning to give."""
    warning = (
        f"the forecast of {product} failed ({type(error).__name__}: {error}), so its recent "
        "charges are carried on instead. This is a fault in ddbudget: please report it"
    )
    return forecast_by_charges(charges_alone(product, now), "its own forecast failed"), warning


def require_finite(figure: float) -> None:
    if not isfinite(figure):
        raise ArithmeticError("a figure is not finite")


def _allotment_of(usage: KnownUsage, others: Collection[ProductForecast]) -> Allotment | None:
    """None unless the bill has hosts that may bring one."""
    allotment = ALLOTMENTS.get(usage.field)
    for hosts in others:
        if allotment and hosts.usage.field == allotment.parent:
            in_list_units = usage.by_scope and usage.aggregation is field_aggregation(usage.field)
            list_price = allotment.list_price if in_list_units else 0.0
            return allotment._replace(list_price=list_price, growth=_growth(hosts))
    return None


def _growth(hosts: ProductForecast) -> float:
    """The hosts that are paid for this month, as a multiple of last month's."""
    last, account = hosts.months.last, hosts.usage.account
    if not (last and hosts.learnt):
        return 1.0
    committed = hosts.learnt.price.least_included or hosts.learnt.price.included
    now = account.end
    if hosts.usage.aggregation is Aggregation.HIGH_WATER:
        # Hosts that are only expected would bring usage of their own, which is not forecast.
        now = max(account.now, min(account.end, last.usage))
    return max(now, committed) / max(last.usage, committed, NEARLY_ZERO)
