"""Converts a metric's units to billed usage, by comparing the two over the days that both cover.

The estimated usage metrics have units of their own, and are only estimates of what is billed.
"""

from collections.abc import Iterable, Iterator
from statistics import fmean

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.peaks import high_water_mark
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.usual import DAY

ENOUGH_DAYS = 7
"""With fewer days of this month's usage, last month's are compared with the metric too."""


def scale_of(scan: Scan, products: Iterable[ProductForecast], month: Month) -> float:
    """The billed rate that one unit of the metric in every hour makes. `month` is the forecasts'.

    One metric may count several products, such as logs that are kept for 15 days and for 30.
    """
    by_field = {each.usage.field: each for each in products if each.usage.is_measured}
    return sum(
        _of_peak(scan, each, month)
        if each.usage.aggregation is Aggregation.HIGH_WATER
        else _of_flow(scan, each, month)
        for each in by_field.values()
    )


def _of_peak(scan: Scan, product: ProductForecast, month: Month) -> float:
    opened, _, days = next(_known_months(scan, product, month))
    hours = scan.known(opened, round(opened + days * DAY)) or scan.known(0, len(scan.totals))
    peak = high_water_mark(hours, month)
    return product.usage.account.now / peak if peak else 0.0


def _of_flow(scan: Scan, product: ProductForecast, month: Month) -> float:
    first_point = next(at for at, total in enumerate(scan.totals) if total is not None)
    billed = metered = 0.0
    for opened, charged, days in _known_months(scan, product, month):
        first_day = min(max(0.0, (first_point - opened) / DAY), days)
        hours = scan.known(round(opened + first_day * DAY), round(opened + days * DAY))
        if hours:
            before = charged.pace(first_day) * first_day if first_day else 0.0
            to_rate = charged.length if product.usage.aggregation is Aggregation.SUM else 1
            billed += (charged.pace(days) * days - before) / to_rate
            metered += fmean(hours) * (days - first_day)
    return billed / metered if metered else 0.0


def _known_months(
    scan: Scan, product: ProductForecast, month: Month
) -> Iterator[tuple[int, BilledMonth, float]]:
    """Each with the hour of the scan at which it began, and the days for which usage is known."""
    this, last, usage = product.months.this, product.months.last, product.usage.by_scope
    opened = scan.window.place(month.start)
    days = usage.reach if usage else this.elapsed
    yield opened, this, days
    if last and days < ENOUGH_DAYS:
        yield opened - last.length * DAY, last, last.length
