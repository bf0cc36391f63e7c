"""The estimated usage metrics: which products each follows, and under which tags."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product as combinations

from .account import Account
from .workloads import EMPTY, Workload

PREFIX = "datadog.estimated_usage."
CUSTOM_METRICS = {"request.duration": 0.6, "queue.depth": 0.3, "cache.hits": 0.1}
"""Each service's custom metrics, and their parts of its timeseries."""

_STATUSES = {"info": 0.8, "warn": 0.12, "error": 0.05, "debug": 0.03}
_BYTES_FOR_EACH_EXCLUDED_LOG = 4000


@dataclass(frozen=True, slots=True)
class Slice:
    """The part of a workload's usage that one set of tags reports."""

    tags: Mapping[str, str]
    part: float = 1.0
    surges: bool = True


Slicer = Callable[[Account, Workload], Sequence[Slice]]


@dataclass(frozen=True, slots=True)
class Metric:
    sources: Mapping[str, Slicer]
    """By product, where ``*`` is a wildcard."""
    is_count: bool = False

    def slices(self, product: str, account: Account, workload: Workload) -> Iterator[Slice]:
        org = {} if workload.org == account.parent else {"child_org_name": workload.org.name}
        for each in self.sources[product](account, workload):
            tags = {key: normalized(value) for key, value in {**each.tags, **org}.items()}
            yield Slice(tags, each.part, each.surges)


def normalized(value: str) -> str:
    return re.sub(r"[^\w:./-]", "_", value.lower())


def _split(workload: Workload, keys: Sequence[str]) -> list[Slice]:
    """Several values of a key share the usage equally."""
    rows = list(combinations(*(workload.tags.get(key) or [EMPTY] for key in keys)))
    return [
        Slice({k: v for k, v in zip(keys, row, strict=True) if v != EMPTY}, 1 / len(rows))
        for row in rows
    ]


def _logs(workload: Workload, part: float, *, excluded: bool, **tags: str) -> Slice:
    if service := workload.label(["service"], ""):
        tags["service"] = service
    tags |= {"datadog_index": workload.index, "datadog_is_excluded": str(excluded)}
    return Slice(tags, part)


def _indexed_events(_: Account, workload: Workload) -> list[Slice]:
    """Beside the logs that are billed, some are excluded and some match no index."""
    excluded = _logs(workload, 1, excluded=True, status="debug").tags
    unindexed = {**excluded, "datadog_is_excluded": "false"}
    del unindexed["datadog_index"]
    return [
        *(_logs(workload, part, excluded=False, status=name) for name, part in _STATUSES.items()),
        Slice(excluded, 0.5, surges=False),
        Slice(unindexed, 0.1, surges=False),
    ]


def _excluded_events(_: Account, workload: Workload) -> list[Slice]:
    return [_logs(workload, 1 / _BYTES_FOR_EACH_EXCLUDED_LOG, excluded=True, status="debug")]


def _log_bytes(_: Account, workload: Workload) -> list[Slice]:
    return [_logs(workload, 0.6, excluded=False), _logs(workload, 0.4, excluded=True)]


def _spans(_: Account, workload: Workload) -> list[Slice]:
    return _split(workload, ["service", "env"])


def _whole(_: Account, __: Workload) -> list[Slice]:
    return [Slice({})]


def _by_tag(account: Account, workload: Workload) -> list[Slice]:
    return _split(workload, account.tag_keys)


def _by_metric(_: Account, workload: Workload) -> list[Slice]:
    return [
        Slice({"metric_name": f"{workload.namespace}.{name}"}, part)
        for name, part in CUSTOM_METRICS.items()
    ]


_LEVELS = {
    "hosts": "infra_host*",
    "containers": "infra_container*",
    "apm_hosts": "apm_host",
    "dbm.hosts": "dbm_host",
    "fargate_tasks": "fargate_container",
    "metrics.custom": "timeseries",
    "metrics.custom.ingested": "ingested_timeseries",
}
METRICS = {
    "logs.ingested_events": Metric(
        {"logs_indexed_*": _indexed_events, "logs_ingested": _excluded_events}, is_count=True
    ),
    "logs.ingested_bytes": Metric({"logs_ingested": _log_bytes}, is_count=True),
    "apm.ingested_bytes": Metric({"ingested_spans": _spans}, is_count=True),
    "apm.indexed_spans": Metric({"apm_trace_search": _spans}, is_count=True),
    **{name: Metric({product: _whole}) for name, product in _LEVELS.items()},
    **{f"{name}.by_tag": Metric({product: _by_tag}) for name, product in _LEVELS.items()},
    "metrics.custom.by_metric": Metric({"timeseries": _by_metric}),
    "metrics.custom.ingested.by_metric": Metric({"ingested_timeseries": _by_metric}),
}
"""By name, less ``PREFIX``."""
