"""The kinds of usage that are watched, and which of them an account pays for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Catalogue

SERVICE, ENV = "service", "env"
MOST_SERVICES = 10_000
"""The reply for one metric is sure to fit the function's memory up to here."""
MOST_SERIES = 2500
"""A level is split by fewer tag keys if all of them would give more series than this."""


class Signal(StrEnum):
    """One of Datadog's estimated usage metrics."""

    INDEXED_LOGS = "indexed_logs"
    INGESTED_LOGS = "ingested_logs"
    INDEXED_SPANS = "indexed_spans"
    INGESTED_SPANS = "ingested_spans"
    CUSTOM_METRICS = "custom_metrics"
    HOSTS = "hosts"
    APM_HOSTS = "apm_hosts"
    CONTAINERS = "containers"

    @property
    def is_level(self) -> bool:
        """Whether it is a level, such as hosts, rather than a count of events.

        A level's metric has the attribution tags. A count's has only the service.
        """
        return self in (Signal.CUSTOM_METRICS, Signal.HOSTS, Signal.APM_HOSTS, Signal.CONTAINERS)


_USAGE_FIELDS = {
    Signal.INDEXED_LOGS: r"logs_indexed_\w+",
    Signal.INGESTED_LOGS: "ingested_logs_bytes",
    Signal.INDEXED_SPANS: "indexed_spans",
    Signal.INGESTED_SPANS: "ingested_spans_bytes",
    Signal.CUSTOM_METRICS: "custom_timeseries",
    Signal.HOSTS: "infra_host(_basic)?",
    Signal.APM_HOSTS: "apm_host",
    Signal.CONTAINERS: "container(_excl_agent)?",
}


@dataclass(frozen=True, slots=True)
class Watched:
    signal: Signal
    products: tuple[str, ...]
    """Those on the bill that it counts, the costliest first."""
    keys: tuple[str, ...]
    """The tag keys to split it by."""
    by_org: bool


def watched(bills: Sequence[Bill], table: Breakdown | None, catalogue: Catalogue) -> list[Watched]:
    """`table` is the latest usage, and `bills` are this month's and then last month's.

    Last month's counts, as a product that is within its allotment may not be charged yet.
    """
    costs = {name: each.total for bill in reversed(bills) for name, each in bill.charges.items()}
    by_cost = sorted(costs, key=lambda product: (-costs[product], product))
    by_org = len({org for bill in bills for org in bill.org_names}) > 1
    found = []
    for signal in Signal:
        if products := tuple(each for each in by_cost if _counts(signal, each, catalogue)):
            keys = _keys(signal, table, catalogue, products[0])
            found.append(Watched(signal, products, keys, by_org))
    return found


def _counts(signal: Signal, product: str, catalogue: Catalogue) -> bool:
    fields = (field for choice in catalogue.choices(product) for field in choice)
    return any(re.fullmatch(_USAGE_FIELDS[signal], field) for field in fields)


def _keys(
    signal: Signal, table: Breakdown | None, catalogue: Catalogue, product: str
) -> tuple[str, ...]:
    if table is None:
        return () if signal.is_level else (SERVICE,)
    column = catalogue.column(product, table.columns)
    rows = [row for row in range(table.size) if column is None or column[row]]

    def series(*keys: str) -> int:
        columns = [table.column_of(key) for key in keys if key in table.keys]
        return len({tuple(each[row] for each in columns) for row in rows})

    if not signal.is_level:
        has_env = signal in (Signal.INDEXED_SPANS, Signal.INGESTED_SPANS)
        tells_apart = has_env and series(SERVICE) < series(SERVICE, ENV) <= MOST_SERIES
        return (SERVICE, ENV) if tells_apart else (SERVICE,)
    keys = list(table.own_keys)
    while series(*keys) > MOST_SERIES:
        keys.remove(max(keys, key=series))
    return tuple(keys)
