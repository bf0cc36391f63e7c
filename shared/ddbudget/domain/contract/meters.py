"""Reads billable summary's meters, whose units need not be those of usage attribution."""

from itertools import pairwise
from math import inf, log

from ddbudget.domain.contract.charges import BilledMonth, Metered
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.products import Aggregation, Catalogue, field_aggregation
from ddbudget.domain.usage.history import ACCOUNT, History

AS_THE_MEAN = 0.02
"""A count of hosts within this part of their meter's hourly mean is that mean, and no peak."""
HOURS_TO_LEVEL = 20
"""An hourly meter's commitment that is this many times the level must be in hours."""
HOURS = 24


def find_meter(
    summary: BillableSummary | None, catalogue: Catalogue, product: str
) -> Billable | None:
    """Of a product's meters, the one that it is billed on. Hosts may also be counted in hours."""
    meters = summary.meters if summary else {}
    found = (meters[name] for name in catalogue.meters(product) if name in meters)
    return max(
        (meter for meter in found if meter.used > 0),
        key=lambda meter: (
            meter.has_terms and meter.on_demand > 0,
            meter.committed > 0,
            meter.billing is not Aggregation.SUM,
        ),
        default=None,
    )


def attributed_as(
    history: History, product: str, meter: Billable | None, days: float
) -> Aggregation:
    """What a product's usage field holds. A meter in hours may have a level or a running sum."""
    named, readings = field_aggregation(history.field(product)), history.readings
    if meter is None:
        return Aggregation.SUM if history.adds_up(product) else named
    whole = readings and readings[-1].opened == 0 and not history.partial
    if meter.billing is not Aggregation.SUM or not whole:
        return meter.billing
    total = history.totals(readings[-1].source, product)[ACCOUNT]
    apart = abs(log(meter.used / total / (days * HOURS))) if total > 0 else inf
    if apart >= 1 or apart >= abs(log(meter.used / total)):  # It is not the meter's hourly mean.
        return Aggregation.SUM
    return Aggregation.AVERAGE if apart < AS_THE_MEAN else _level(history, product, named)


def in_our_units(
    meter: Billable, day: float, month: BilledMonth, field: str, aggregation: Aggregation
) -> Metered:
    """A meter that was read on a day of a month, whose usage `field` holds that `aggregation`."""
    running, summed = meter.billing is Aggregation.SUM, aggregation is Aggregation.SUM
    if not meter.has_terms:
        return Metered(day, None, None, running)
    used = month.pace(day) * (day / month.length if summed else 1)
    committed = meter.committed * used / meter.used
    # For a meter in hours, Datadog does not say whether the commitment is a level or hours.
    if running and not summed:
        in_hours = meter.committed > HOURS_TO_LEVEL * used
        committed = meter.committed / (month.length * HOURS if in_hours else 1)
    elif running and field_aggregation(field) is not Aggregation.SUM:
        in_hours = meter.committed > HOURS_TO_LEVEL * meter.used / (day * HOURS)
        committed *= 1 if in_hours else month.length * HOURS
    free = max(0.0, 1 - meter.on_demand / meter.used) if meter.on_demand > 0 else None
    return Metered(day, committed, free, running)


def _level(history: History, product: str, named: Aggregation) -> Aggregation:
    """A field that is named as a peak is one, unless it has gone down within a month."""
    levels = [
        (each.opened, history.totals(each.source, product)[ACCOUNT])
        for each in history.readings_of(product)
    ]
    fallen = any(
        month == same and after < before * (1 - AS_THE_MEAN)
        for (month, before), (same, after) in pairwise(levels)
    )
    return named if named is Aggregation.HIGH_WATER and not fallen else Aggregation.AVERAGE
