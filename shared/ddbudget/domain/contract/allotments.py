"""Allotments: usage that comes free with each host, and so grows with the hosts."""

from dataclasses import replace
from typing import NamedTuple

from ddbudget.domain.contract.charges import BilledMonth

ON_DEMAND_PREMIUM = 1.5
"""The on-demand rate as a multiple of the committed rate. A guess, for when no charge shows it."""
COMMITTED_PART = 0.5
"""A guess at how much of the included usage is committed, where the rest may be allotted."""


class Allotment(NamedTuple):
    parent: str
    """The usage field of the hosts that bring it."""
    list_price: float
    """Roughly, for a unit beyond it. Used only while the bill has never charged for any."""
    growth: float = 1.0
    """The hosts that are paid for this month, as a multiple of last month's."""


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


def with_allotment_grown(month: BilledMonth, growth: float) -> BilledMonth:
    """Last month as it would have been with this month's hosts, so that the two share a price.

    The allotment's size need not be known. If it grows by a third, and so does all usage beyond
    the commitment, then the on-demand cost grows by a third too.
    """
    committed = _committed_part_of_usage(month)
    usage_growth = committed + growth * (1 - committed)
    terms = month.terms
    if terms and terms.included_part is not None:
        on_demand_part = (1 - terms.included_part) * growth / usage_growth
        terms = replace(terms, included_part=1 - on_demand_part)
    return replace(
        month,
        on_demand_by_day={day: cost * growth for day, cost in month.on_demand_by_day.items()},
        pace=lambda day: month.pace(day) * usage_growth,
        terms=terms,
    )


def _committed_part_of_usage(month: BilledMonth) -> float:
    """By the meter if it says, and else by what the commitment would buy on demand."""
    if month.terms and month.terms.committed is not None:
        return min(1.0, month.terms.committed / month.usage)
    worth = ON_DEMAND_PREMIUM * month.commitment
    if month.on_demand > 0:
        return worth / (worth + month.on_demand)
    return COMMITTED_PART if worth > 0 else 0.0
