"""Usage that carries no tags, but shows where to look: by metric, by log index and by hour."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from ddbudget.datadog.fields import Moment
from ddbudget.datadog.paging import pages
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import Month
from ddbudget.domain.record import Record

TOP_METRICS = "/api/v1/usage/top_avg_metrics"
LOGS_BY_INDEX = "/api/v1/usage/logs_by_index"
HOURLY_USAGE = "/api/v2/usage/hourly_usage"

Hourly = dict[datetime, float]
"""Usage by the hour's start."""

# Each product's family and usage type, from Datadog's guide to migrating to hourly usage v2.
_MEASURES = {
    "apm_host": ("infra_hosts", "apm_host_count"),
    "apm_trace_search": ("indexed_spans", "indexed_events_count"),
    "dbm_host": ("dbm", "dbm_host_count"),
    "fargate_container": ("fargate", "tasks_count"),
    "infra_container": ("infra_hosts", "container_count"),
    "infra_host": ("infra_hosts", "host_count"),
    "ingested_spans": ("ingested_spans", "ingested_events_bytes"),
    "ingested_timeseries": ("timeseries", "num_custom_input_timeseries"),
    "logs_ingested": ("logs", "ingested_events_bytes"),
    "npm_host": ("network_hosts", "host_count"),
    "prof_host": ("profiling", "host_count"),
    "rum_replay": ("rum_browser_sessions", "replay_session_count"),
    "sensitive_data_scanner": ("sds", "total_scanned_bytes"),
    "serverless_infra": ("serverless", "func_count"),
    "serverless_invocation": ("serverless", "invocations_sum"),
    "synthetics_api_tests": ("synthetics_api", "check_calls_count"),
    "synthetics_browser_checks": ("synthetics_browser", "browser_check_calls_count"),
    "timeseries": ("timeseries", "num_custom_timeseries"),
}


@dataclass(frozen=True, slots=True)
class CustomMetric:
    """A metric's timeseries in an hour."""

    name: str
    average: float
    peak: float | None


def custom_metrics(transport: Transport, month: Month) -> list[CustomMetric]:
    """The largest first. Datadog promises no order, so every page is read."""
    params = {"month": month, "limit": "5000"}
    metrics = [
        CustomMetric(row.metric_name, row.avg_metric_hour, row.max_metric_hour)
        for page in pages(transport, TOP_METRICS, params, _MetricsPage.model_validate_json)
        for row in page.rows
        if row.metric_name and row.avg_metric_hour and row.metric_category != "standard"
    ]
    return sorted(metrics, key=lambda metric: (-metric.average, metric.name))


def logs_by_index(transport: Transport, start: datetime, end: datetime) -> dict[str, Hourly]:
    """Indexed events, by the index's name."""
    params = {"start_hr": _hour(start), "end_hr": _hour(end)}
    indexes: dict[str, Hourly] = defaultdict(lambda: defaultdict(float))
    for row in transport.get(LOGS_BY_INDEX, params, _Indexes.model_validate_json).usage or ():
        if row.event_count is not None:
            indexes[row.index_name or "unnamed"][row.hour] += row.event_count
    return _plain(indexes)


def hourly_usage(
    transport: Transport, product: str, start: datetime, end: datetime
) -> dict[str, Hourly]:
    """The account's use of a product, by Datadog's name for the measure.

    If its family has no measure of the name that we expect, all of the family's are returned.
    Empty for a product whose family we do not know.
    """
    family, expected = _measure(product)
    if family is None:
        return {}
    params = {
        "filter[timestamp][start]": _hour(start),
        "filter[timestamp][end]": _hour(end),
        "filter[product_families]": family,
        "filter[include_descendants]": "true",
    }
    measures: dict[str, Hourly] = defaultdict(lambda: defaultdict(float))
    parse = _HoursPage.model_validate_json
    for page in pages(transport, HOURLY_USAGE, params, parse, "page[next_record_id]"):
        for hour in (row.attributes for row in page.rows):
            for each in hour.measurements or ():
                if each.usage_type and each.value is not None:
                    measures[each.usage_type][hour.timestamp] += each.value
    return _plain({expected: measures[expected]} if expected in measures else measures)


def _measure(product: str) -> tuple[str, str] | tuple[None, None]:
    if retention := re.fullmatch(r"logs_indexed_(\d+)day", product):
        return "indexed_logs", f"logs_indexed_events_{retention[1]}_day_count"
    return _MEASURES.get(product, (None, None))


def _hour(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H}"


def _plain(series: Mapping[str, Hourly]) -> dict[str, Hourly]:
    return {name: dict(hours) for name, hours in series.items()}


class _Pagination(Record):
    next_record_id: str | None = None


class _Meta(Record):
    pagination: _Pagination | None = None


def _cursor(meta: _Meta | None) -> str | None:
    return meta.pagination.next_record_id if meta and meta.pagination else None


class _MetricRow(Record):
    metric_name: str | None = None
    metric_category: str | None = None
    avg_metric_hour: float | None = None
    max_metric_hour: float | None = None


class _MetricsPage(Record):
    usage: list[_MetricRow] | None
    metadata: _Meta | None = None

    @property
    def rows(self) -> Sequence[_MetricRow]:
        return self.usage or ()

    @property
    def cursor(self) -> str | None:
        return _cursor(self.metadata)


class _IndexRow(Record):
    hour: Moment
    index_name: str | None = None
    event_count: float | None = None


class _Indexes(Record):
    usage: list[_IndexRow] | None


class _Measurement(Record):
    usage_type: str | None = None
    value: float | None = None


class _Hour(Record):
    timestamp: Moment
    public_id: str | None = None
    """Tells two orgs' rows apart, which paging relies on to notice a loop."""
    measurements: list[_Measurement] | None = None


class _HourRow(Record):
    attributes: _Hour


class _HoursPage(Record):
    data: list[_HourRow] | None
    meta: _Meta | None = None

    @property
    def rows(self) -> Sequence[_HourRow]:
        return self.data or ()

    @property
    def cursor(self) -> str | None:
        return _cursor(self.meta)
