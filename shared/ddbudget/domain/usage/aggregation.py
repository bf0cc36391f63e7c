"""Works out whether a product's usage field holds a running sum, an average or a peak.

A field's name is only a hint: hosts that are billed by the hour may come as any of the three.
"""

from itertools import pairwise
from math import log
from statistics import median_low

from ddbudget.domain.spend.bill import Billable
from ddbudget.domain.spend.products import Aggregation, field_aggregation
from ddbudget.domain.usage.history import ACCOUNT, History

SAME_LEVEL = 0.02
"""Two levels that differ by less than this part are taken to be equal."""
GROWS_LIKE_A_SUM = 0.6
"""A running sum grows as the days to the power of 1, and a level as the power of 0."""
HOURS_A_DAY = 24


def aggregation_of(
    history: History, product: str, meter: Billable | None, metered_days: float
) -> Aggregation:
    """`meter` is what the product is billed on, as read `metered_days` into the month."""
    by_name = field_aggregation(history.field(product))
    if meter is None:
        return Aggregation.SUM if _grows_with_the_days(history, product) else by_name
    readings = history.readings
    has_this_month = readings and readings[-1].opened == 0 and not history.partial
    if meter.billing is not Aggregation.SUM or not has_this_month:
        return meter.billing

    # The meter adds usage up. Is the field nearer to that sum, or to its mean for an hour?
    total = history.totals(readings[-1].source, product)[ACCOUNT]
    if total <= 0:
        return Aggregation.SUM
    from_sum = abs(log(meter.used / total))
    from_mean = abs(log(meter.used / total / (metered_days * HOURS_A_DAY)))
    if from_mean >= min(from_sum, 1):
        return Aggregation.SUM
    if from_mean < SAME_LEVEL or by_name is not Aggregation.HIGH_WATER:
        return Aggregation.AVERAGE
    return Aggregation.AVERAGE if _has_fallen(history, product) else Aggregation.HIGH_WATER


def _grows_with_the_days(history: History, product: str) -> bool:
    totals = [
        (each.at - each.opened, history.totals(each.source, product)[ACCOUNT])
        for each in history.readings
    ]
    powers = [
        log(after / before) / log(later_days / days)
        for (days, before), (later_days, after) in pairwise(totals)
        if before > 0 and after > 0 and later_days != days
    ]
    return bool(powers) and median_low(powers) > GROWS_LIKE_A_SUM


def _has_fallen(history: History, product: str) -> bool:
    """Whether it has gone down within a month, as a peak cannot."""
    levels = [
        (each.opened, history.totals(each.source, product)[ACCOUNT])
        for each in history.readings_of(product)
    ]
    return any(
        month == next_month and after < before * (1 - SAME_LEVEL)
        for (month, before), (next_month, after) in pairwise(levels)
    )
