"""Usage that comes free with hosts, and grows with them."""

from dataclasses import replace
from typing import NamedTuple

from ddbudget.domain.contract.charges import BilledMonth

PREMIUM = 1.5
"""On demand against committed. A guess, for when no charge shows the rate."""
COMMITTED_PART = 0.5
"""A guess at the part of what is included that is committed, where the rest may be allotted."""
ROOM = 1.15
"""An allotment that has never run out is taken to hold this much of the most that it has held."""


class Allotment(NamedTuple):
    parent: str
    """The usage field of the hosts that bring it."""
    list_price: float
    """Roughly, for a unit beyond it. Used only while the bill has never charged for any."""
    growth: float = 1.0
    """The hosts that are paid for, against last month's."""


ALLOTMENTS = {
    "custom_event": Allotment("infra_host", 3 / 100_000),
    "dbm_queries": Allotment("dbm_hosts", 3 / 100),
    "container": Allotment("infra_host", 1.5),
    "container_excl_agent": Allotment("infra_host", 1.5),
    "custom_ingested_timeseries": Allotment("infra_host", 0.1 / 100),
    "custom_timeseries": Allotment("infra_host", 5 / 100),
    "indexed_spans": Allotment("apm_host", 2.5 / 1e6),
    "ingested_spans_bytes": Allotment("apm_host", 0.1 / 1e9),
    "profiled_container": Allotment("profiled_host", 3),
}
"""By usage field."""


def grown(month: BilledMonth, growth: float) -> BilledMonth:
    """A closed month as it would have been with a larger allotment, and usage to match.

    The allotment's size need not be known. If it and the usage beyond the commitment both grow by
    a third, so does the on-demand cost.
    """
    meter, committed = month.meter, _committed_part(month)
    stretch = committed + growth * (1 - committed)
    if meter and meter.free is not None:
        meter = replace(meter, free=1 - (1 - meter.free) * growth / stretch)
    paid = {day: cost * growth for day, cost in month.paid.items()}
    return replace(month, paid=paid, pace=lambda day: month.pace(day) * stretch, meter=meter)


def _committed_part(month: BilledMonth) -> float:
    """Of a month's usage."""
    if month.meter and month.meter.committed is not None:
        return min(1.0, month.meter.committed / month.used)
    worth = PREMIUM * month.commitment
    return (
        worth / (worth + month.on_demand) if month.on_demand > 0 else COMMITTED_PART * (worth > 0)
    )
