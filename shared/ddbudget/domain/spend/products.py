"""Datadog's products: how each is billed, where its usage is found, and what people call it."""

import re
from array import array
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from ddbudget.domain.errors import InputError
from ddbudget.domain.record import Record


class Aggregation(StrEnum):
    SUM = "sum"
    AVERAGE = "average"
    HIGH_WATER = "high_water"


class DimensionMapping(Record):
    """By product: the usage fields and billable meters that count it, according to Datadog."""

    usage_fields: dict[str, tuple[str, ...]]
    meters: dict[str, tuple[str, ...]]


# Each product's usage field, matched by name. A product named the same as its field is left out.
_USAGE_FIELDS = {
    "apm_host_enterprise": "apm_host",
    "apm_host_pro": "apm_host",
    "apm_trace_search": "indexed_spans",
    "application_security_fargate": "appsec_fargate",
    "application_security_host": "appsec",
    "application_security_sca_fargate_task": "sca_fargate",
    "application_vulnerability_management_oss_host": "vuln_management_hosts",
    "cspm_container": "cspm_containers",
    "cspm_host": "cspm_hosts",
    "cws_container": "cws_containers",
    "cws_host": "cws_hosts",
    "data_jobs_monitoring_host_hr": "data_jobs_monitoring",
    "dbm_host": "dbm_hosts",
    "dbm_normalized_queries": "dbm_queries",
    "fargate_container": "fargate",
    "fargate_container_profiler": "profiled_fargate",
    "infra_container": "container",
    "infra_container_excl_agent": "container_excl_agent",
    "ingested_spans": "ingested_spans_bytes",
    "ingested_timeseries": "custom_ingested_timeseries",
    "lambda_function": "functions",
    "llm_observability": "llm_spans",
    "logs_ingested": "ingested_logs_bytes",
    "netflow_monitoring": "ndm_netflow",
    "network_device": "snmp",
    "observability_pipeline": "obs_pipeline_bytes",
    "observability_pipeline_vcpu": "obs_pipelines_vcpu",
    "product_analytics": "product_analytics_session",
    "prof_container": "profiled_container",
    "prof_host": "profiled_host",
    "rum_lite": "rum_browser_mobile_sessions",
    "rum_replay": "rum_replay_sessions",
    "sensitive_data_scanner": "sds_scanned_bytes",
    "serverless_apm": "lambda_traced_invocations",
    "serverless_asm": "asm_serverless_traced_invocations",
    "serverless_infra": "functions",
    "serverless_invocation": "invocations",
    "siem": "siem_ingested_bytes",
    "siem_indexed": "cloud_siem",
    "synthetics_api_tests": "api",
    "synthetics_browser_checks": "browser",
    "synthetics_mobile_app_testing": "mobile_app_testing",
    "timeseries": "custom_timeseries",
    "usm_standalone": "universal_service_monitoring",
    "workflow_execution": "workflow_executions",
}

# Bundles and plans that share another product's usage field. They are listed apart because the way
# they are billed does not tell whether the field is a sum, an average or a peak.
_BUNDLES = {
    "apm_devsecops": "apm_host",
    "apm_ent_devsecops": "apm_host",
    "apm_pro_devsecops": "apm_host",
    "cont_devsecops_ent": "container_excl_agent",
    "cont_devsecops_pro": "container_excl_agent",
    "csm_container_enterprise": "cspm_containers",
    "csm_container_pro": "cspm_containers",
    "csm_host_enterprise": "cspm_hosts",
    "csm_host_pro": "cspm_hosts",
    "eph_apm_host": "apm_host",
    "eph_infra_host_ent": "infra_host",
    "eph_infra_host_pro": "infra_host",
    "eph_infra_host_proplus": "infra_host",
    "error_tracking_tiered": "error_tracking",
    "fargate_container_apm_and_profiler": "profiled_fargate",
    "host_devsecops_ent": "infra_host",
    "host_devsecops_pro": "infra_host",
    "host_devsecops_proplus": "infra_host",
    "infra_and_apm_host": "infra_host",
    "observability_pipelines_plus": "obs_pipeline_bytes",
    "rum": "rum_browser_mobile_sessions",
    "serverless_apps_excl_fargate": "serverless_apps",
    "usm_within_infra_host": "universal_service_monitoring",
}

_LOG_RETENTIONS = (1, 3, 7, 15, 30, 45, 60, 90, 180, 360)
_LABELS = {
    "apm_host": "APM hosts",
    "apm_trace_search": "indexed spans",
    "dbm_host": "database hosts",
    "fargate_container": "Fargate tasks",
    "infra_container": "containers",
    "infra_host": "infra hosts",
    "ingested_timeseries": "ingested custom metrics",
    "logs_indexed_15day": "indexed logs",
    "logs_ingested": "ingested logs",
    "npm_host": "network hosts",
    "prof_host": "profiled hosts",
    "serverless_infra": "serverless functions",
    "synthetics_api_tests": "API tests",
    "synthetics_browser_checks": "browser tests",
    "timeseries": "custom metrics",
}

# The first pattern found in a product's name decides. The rest are summed.
_AGGREGATIONS = (
    (re.compile(r"^eph_|_hr$"), Aggregation.SUM),
    (
        re.compile(
            r"host|seat|committers|device|^iot$|^usm_|^incident_|^ci_(pipeline|testing)$"
            r"|^published_app$|^synthetics_app_testing$|^data_stream|^apm_(.*devsecops|usm)$"
        ),
        Aggregation.HIGH_WATER,
    ),
    (
        re.compile(
            r"timeseries|fargate|container|^cont_|queries|^flex_|^cloud_cost|vcpu"
            r"|^serverless_(infra|apps)|^lambda_function$"
        ),
        Aggregation.AVERAGE,
    ),
)


def label(product: str) -> str:
    if product in _LABELS:
        return _LABELS[product]
    retention = re.fullmatch(r"logs_indexed_(\d+)day", product)
    return f"indexed logs ({retention[1]}-day)" if retention else product.replace("_", " ")


def known_aggregation(product: str) -> Aggregation:
    return next(
        (aggregation for name, aggregation in _AGGREGATIONS if name.search(product)),
        Aggregation.SUM,
    )


def field_aggregation(usage_field: str) -> Aggregation:
    """Whether a usage field is a sum, an average or a peak. Its product may be billed otherwise."""
    products = (product for product, name in _USAGE_FIELDS.items() if name == usage_field)
    return known_aggregation(next(products, usage_field))


def is_peak(usage_field: str) -> bool:
    """Whether a field holds high-water marks, which need not add up over tags."""
    return field_aggregation(usage_field) is Aggregation.HIGH_WATER


def parse_usage_fields(text: str) -> dict[str, str]:
    """Read a user's corrections, written `product=field,product=field`."""
    corrections = {}
    for pair in filter(None, (each.strip() for each in text.lower().split(","))):
        found = re.fullmatch(r"(\w+)\s*=\s*(\w+)", pair)
        if not found:
            raise InputError(
                f"{pair!r} does not name a product's usage field. "
                "Write pairs such as `timeseries=custom_timeseries`, with commas between."
            )
        corrections[found[1]] = found[2].removesuffix("_usage")
    return corrections


def summed_column(
    fields: Iterable[str], columns: Mapping[str, Sequence[float]]
) -> Sequence[float] | None:
    """The fields added up row by row, or None if none of them has a column."""
    found = [columns[name] for name in fields if name in columns]
    if len(found) > 1:
        return array("d", map(sum, zip(*found, strict=True)))
    return found[0] if found else None


@dataclass(frozen=True, slots=True)
class Catalogue:
    """Finds a product's usage fields and meters."""

    mapping: DimensionMapping | None = None
    corrections: Mapping[str, str] = field(default_factory=dict)
    proven: Mapping[str, str] = field(default_factory=dict)
    """By product: the field that reproduced Datadog's own split where the usual one did not."""

    def usage_fields(self, product: str, reported: Container[str] = ()) -> tuple[str, ...]:
        """The first of `choices` that has a `reported` field. If none has, the first of all."""
        choices = self.choices(product)
        found = (fields for fields in choices if any(name in reported for name in fields))
        return next(found, choices[0])

    @property
    def products(self) -> set[str]:
        """Every product name that we know of, whether or not the account buys it."""
        logs = {f"logs_indexed_{days}day" for days in _LOG_RETENTIONS}
        mapped = self.mapping.usage_fields if self.mapping else ()
        return {*_USAGE_FIELDS, *_BUNDLES, *_LABELS, *logs, *mapped}

    def has_field(self, product: str) -> bool:
        """Whether we know a usage field for the product. Audit trail, for example, has none."""
        return len(self.choices(product)) > 1 or product in Catalogue().products

    def meters(self, product: str) -> tuple[str, ...]:
        mapped = self.mapping and self.mapping.meters.get(product)
        return mapped or tuple(f"{product}_{s}" for s in ("top99p", "maximum", "average", "sum"))

    def column(
        self, product: str, columns: Mapping[str, Sequence[float]]
    ) -> Sequence[float] | None:
        """A product's usage on each row, or None if Datadog reports none."""
        return summed_column(self.usage_fields(product, columns), columns)

    def choices(self, product: str) -> list[tuple[str, ...]]:
        """Every set of fields that might count a product, in order of preference."""
        mapped = self.mapping.usage_fields.get(product, ()) if self.mapping else ()
        choices = (
            (self.corrections.get(product, ""),),
            (self.proven.get(product, ""),),
            mapped,
            (_USAGE_FIELDS.get(product) or _BUNDLES.get(product, ""),),
            (product,),
        )
        return [fields for fields in choices if any(fields)]
