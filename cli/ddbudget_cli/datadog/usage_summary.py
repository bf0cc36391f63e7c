"""The usage summary: how much of each product the whole account used in past months."""

from dataclasses import dataclass
from typing import Any

from ddbudget.datadog.fields import moment
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import Month
from ddbudget.domain.record import Record
from ddbudget.domain.spend.scope import matches

USAGE_SUMMARY = "/api/v1/usage/summary"
MONTHS_KEPT = 15
"""How far back the summary may be asked for."""


@dataclass(frozen=True, slots=True)
class Measure:
    """One figure of the summary, and the products that are billed on it."""

    products: str
    """A pattern, as the summary counts indexed logs of every retention together."""
    unit: str
    """In the plural."""
    priced_per: str
    size: int = 1
    """How many of `unit` make the quantity that a price is quoted for."""


_GIGABYTE = 10**9
_MEASURES = {
    "apm_fargate_count_avg": Measure("apm_fargate", "tasks", "task"),
    "apm_host_top99p": Measure("apm_host*", "hosts", "host"),
    "aws_lambda_func_count": Measure("serverless_infra", "functions", "function"),
    "container_excl_agent_avg": Measure("infra_container*", "containers", "container"),
    "custom_ts_avg": Measure("timeseries", "metrics", "100", 100),
    "dbm_host_top99p": Measure("dbm_host", "hosts", "host"),
    "fargate_tasks_count_avg": Measure("fargate_container", "tasks", "task"),
    "indexed_events_count_sum": Measure("logs_indexed_*", "logs", "million", 10**6),
    "infra_host_top99p": Measure("infra_host", "hosts", "host"),
    "ingested_events_bytes_sum": Measure("logs_ingested", "bytes", "GB", _GIGABYTE),
    "npm_host_top99p": Measure("npm_host", "hosts", "host"),
    "profiling_host_top99p": Measure("prof_host", "hosts", "host"),
    "rum_lite_session_count_sum": Measure("rum_lite", "sessions", "1,000", 1000),
    "rum_replay_session_count_sum": Measure("rum_replay", "sessions", "1,000", 1000),
    "sds_total_scanned_bytes_sum": Measure("sensitive_data_scanner", "bytes", "GB", _GIGABYTE),
    "synthetics_browser_check_calls_count_sum": Measure(
        "synthetics_browser_checks", "runs", "1,000", 1000
    ),
    "synthetics_check_calls_count_sum": Measure("synthetics_api_tests", "runs", "10,000", 10_000),
    "trace_search_indexed_events_count_sum": Measure("apm_trace_search", "spans", "million", 10**6),
    "twol_ingested_events_bytes_sum": Measure("ingested_spans", "bytes", "GB", _GIGABYTE),
}

UsageSummary = dict[Month, dict[Measure, float]]


class _Reply(Record):
    usage: list[dict[str, Any]] | None = None


def measure_of(product: str) -> Measure | None:
    return next((each for each in _MEASURES.values() if matches(each.products, product)), None)


def usage_summary(transport: Transport, first: Month, last: Month, running: Month) -> UsageSummary:
    """Those of the months `first` to `last` that Datadog still has."""
    first = max(first, running.shift(1 - MONTHS_KEPT))
    if first > last:
        return {}
    # Cost endpoints leave out `end_month`. In case this one does, we ask a month beyond.
    params = {"start_month": first, "end_month": min(last.shift(1), running)}
    found = transport.get(USAGE_SUMMARY, params, _months)
    return {month: usage for month, usage in found.items() if first <= month <= last}


def _months(body: bytes) -> UsageSummary:
    return {
        Month.of(moment(row.get("date"))): {
            measure: float(row[field])
            for field, measure in _MEASURES.items()
            if isinstance(row.get(field), int | float)
        }
        for row in _Reply.model_validate_json(body).usage or ()
    }
