"""Converts a metric's units to billed usage, by comparing the two over the days that both cover.

The estimated usage metrics have units of their own, and are only estimates of what is billed.
"""

from collections.abc import Iterable, Iterator
from statistics import fmean

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.surges.hours import DAY
from ddbudget.domain.surges.scan import Scan

FREE_PEAKS = 0.01
"""The part of a month's hours that a high-water mark leaves out: about seven."""
ENOUGH_DAYS = 7
"""With fewer days of this month's usage, last month's are compared with the metric too."""


def hourly_scale(scan: Scan, products: Iterable[ProductForecast], month: Month) -> float:
    """The billed usage for one of the metric's units in one hour. `month` is the forecasts'.

    One metric may count several products, such as logs that are kept for 15 days and for 30.
    """
    by_field = {each.usage.field: each for each in products}
    return sum(_scale_of(scan, each, month) for each in by_field.values())


def peak_scale(scan: Scan, product: ProductForecast, month: Month, usual_peak: float) -> float:
    """The billed peak for one unit of the metric's peak."""
    opened, _, days = next(_known_months(scan, product, month))
    hours = sorted(scan.known(opened, round(opened + days * DAY)), reverse=True)
    peak = hours[int(len(hours) * FREE_PEAKS)] if hours else usual_peak
    return product.usage.account.now / peak if peak else 0.0


def _scale_of(scan: Scan, product: ProductForecast, month: Month) -> float:
    first_point = next(at for at, total in enumerate(scan.totals) if total is not None)
    billed = metered = 0.0
    for opened, charged, days in _known_months(scan, product, month):
        first_day = min(max(0.0, (first_point - opened) / DAY), days)
        hours = scan.known(round(opened + first_day * DAY), round(opened + days * DAY))
        if hours:
            before = charged.pace(first_day) * first_day if first_day else 0.0
            billed += (charged.pace(days) * days - before) / charged.length
            metered += fmean(hours) * (days - first_day) * DAY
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
