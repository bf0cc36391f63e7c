"""Converts a metric's units to billed usage, by comparing the two over the days that both cover.

The estimated usage metrics have units of their own, and are only estimates of what is billed.
"""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.peaks import FREE_PART, free_hours_of
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.usual import DAY

ENOUGH_DAYS = 7
"""With fewer days of this month's usage, last month's are compared with the metric too."""


def scale_of(scan: Scan, products: Iterable[ProductForecast], month: Month) -> float:
    """The billed rate that one unit of the metric in every hour makes. `month` is the forecasts'.

    One metric may count several products, such as logs that are kept for 15 days and for 30.
    """
    by_field = {each.usage.field: each for each in products if each.usage.is_measured}
    peaks, of_flows = [], 0.0
    for each in by_field.values():
        if each.usage.aggregation is Aggregation.HIGH_WATER:
            peaks.append(each)
        else:
            of_flows += _of_flow(scan, each, month)
    return of_flows + (_of_peaks(scan, peaks, month) if peaks else 0.0)


def _of_peaks(scan: Scan, products: Sequence[ProductForecast], month: Month) -> float:
    """Datadog does not say how many hours a mark so far leaves out, which matters after a surge.

    Both count hosts, so the reading that is nearest to the mark is taken.
    """
    opened, _, days = next(_known_months(scan, products[0], month))
    hours = scan.known(opened, round(opened + days * DAY)) or scan.known(0, len(scan.totals))
    highest_first = sorted(hours, reverse=True)
    left_out = (0, int(len(hours) * FREE_PART), min(free_hours_of(month), len(hours) - 1))
    mark = sum(each.usage.account.now for each in products)
    return mark / min((highest_first[n] for n in left_out), key=lambda peak: abs(peak - mark))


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
