"""Reads the terms of a contract from billable summary.

That endpoint has meters for each product: how much was used, committed and on demand. Their
units need not be those of usage attribution, in which prices are learnt.
"""

from ddbudget.domain.contract.charges import BilledMonth, MeteredTerms
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.products import Aggregation, Catalogue, field_aggregation

HOURS_A_DAY = 24
IN_HOURS_ABOVE = 20
"""A commitment of over this many times the level in use must be in hours, such as host-hours."""


def find_meter(
    summary: BillableSummary | None, catalogue: Catalogue, product: str
) -> Billable | None:
    """The meter that a product is billed on. Hosts, say, have one for peaks and one for hours.

    We prefer one with usage on demand, then one with a commitment, then one that holds a level.
    """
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


def metered_terms(
    meter: Billable, day: float, month: BilledMonth, field: str, aggregation: Aggregation
) -> MeteredTerms:
    """For a meter that was read on `day`. The usage `field` holds that kind of `aggregation`."""
    is_running_total = meter.billing is Aggregation.SUM
    if not meter.has_terms:
        return MeteredTerms(day, None, None, is_running_total)
    committed = _committed_usage(meter, day, month, field, aggregation)
    included_part = max(0.0, 1 - meter.on_demand / meter.used) if meter.on_demand > 0 else None
    return MeteredTerms(day, committed, included_part, is_running_total)


def _committed_usage(
    meter: Billable, day: float, month: BilledMonth, field: str, aggregation: Aggregation
) -> float:
    """Where a meter counts hours, Datadog does not say if its commitment is a level or hours."""
    counts_hours, hours = meter.billing is Aggregation.SUM, month.length * HOURS_A_DAY
    if aggregation is not Aggregation.SUM:
        level = month.pace(day)
        if not counts_hours:
            return meter.committed * level / meter.used  # Both hold a level. Only units differ.
        # We count hosts and the meter counts host-hours. 40 hosts may be given as 40, or 28,800.
        in_hours = meter.committed > IN_HOURS_ABOVE * level
        return meter.committed / hours if in_hours else meter.committed

    # Both add usage up, so their ratio converts the unit: from gigabytes to bytes, say.
    used_so_far = month.pace(day) * (day / month.length)
    committed = meter.committed * used_so_far / meter.used
    if counts_hours and field_aggregation(field) is not Aggregation.SUM:
        # We count host-hours too, so a commitment that is given as 40 hosts becomes 28,800.
        in_hours = meter.committed > IN_HOURS_ABOVE * meter.used / (day * HOURS_A_DAY)
        return committed if in_hours else committed * hours
    return committed
