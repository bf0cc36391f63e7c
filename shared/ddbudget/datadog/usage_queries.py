"""The metric queries for each signal. All are plain sums, with no function."""

import re
from typing import NamedTuple

from ddbudget.datadog.metric_replies import ORG_TAG
from ddbudget.domain.surges.signals import SERVICE, Signal, Watched
from ddbudget.domain.surges.surge import Origin

_PREFIX = "datadog.estimated_usage."
_PLAIN_VALUE = re.compile(r"[\w:./-]+")
_OUR_WORDS = {"datadog_index": "index", "metric_name": "metric"}


class _Metric(NamedTuple):
    name: str
    filters: tuple[str, ...] = ()
    finer: tuple[str, ...] = ()
    """The tags that say more of a surge."""


_METRICS = {
    Signal.INDEXED_LOGS: _Metric(
        "logs.ingested_events",
        ("datadog_index:*", "datadog_is_excluded:false"),
        ("status", "datadog_index"),
    ),
    Signal.INGESTED_LOGS: _Metric("logs.ingested_bytes", finer=("datadog_index",)),
    Signal.INDEXED_SPANS: _Metric("apm.indexed_spans", finer=("env",)),
    Signal.INGESTED_SPANS: _Metric("apm.ingested_bytes", finer=("env",)),
    Signal.CUSTOM_METRICS: _Metric("metrics.custom", finer=("metric_name",)),
    Signal.HOSTS: _Metric("hosts"),
    Signal.APM_HOSTS: _Metric("apm_hosts"),
    Signal.CONTAINERS: _Metric("containers"),
}


def whole_account(watched: Watched) -> str:
    signal, metric = watched.signal, _METRICS[watched.signal]
    name = f"{metric.name}.by_tag" if signal.is_level and watched.keys else metric.name
    keys = (*watched.keys, ORG_TAG) if watched.by_org else watched.keys
    return _query(signal, name, metric.filters, keys)


def finer_split(origin: Origin, *, by_org: bool) -> str | None:
    """None where Datadog has nothing finer, or a query cannot name the series."""
    signal, metric = origin.signal, _METRICS[origin.signal]
    if set(metric.finer) <= set(dict(origin.tags)):
        return None
    keys = (*metric.finer, ORG_TAG) if by_org else metric.finer
    if signal.is_level:
        return _query(signal, f"{metric.name}.by_metric", (), keys)
    if not _PLAIN_VALUE.fullmatch(origin.service or ""):
        return None
    filters = (*metric.filters, f"{SERVICE}:{origin.service}")
    return _query(signal, metric.name, filters, keys)


def in_our_words(tags: tuple[tuple[str, str], ...]) -> tuple[tuple[str, str], ...]:
    return tuple((_OUR_WORDS.get(key, key), value) for key, value in tags)


def _query(signal: Signal, name: str, filters: tuple[str, ...], keys: tuple[str, ...]) -> str:
    split = f" by {{{','.join(keys)}}}" if keys else ""
    rollup = ".rollup(avg, 3600)" if signal.is_level else ".as_count().rollup(sum, 3600)"
    return f"sum:{_PREFIX}{name}{{{','.join(filters) or '*'}}}{split}{rollup}"
