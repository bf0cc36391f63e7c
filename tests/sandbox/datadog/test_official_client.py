"""Datadog's own client calls the simulator, and understands all that it says."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import pytest
from datadog_api_client import ApiClient, Configuration
from datadog_api_client.model_utils import ModelComposed, OpenApiModel
from datadog_api_client.v1.api.usage_metering_api import UsageMeteringApi as MeteringV1
from datadog_api_client.v1.model.hourly_usage_attribution_usage_type import (
    HourlyUsageAttributionUsageType,
)
from datadog_api_client.v1.model.monthly_usage_attribution_supported_metrics import (
    MonthlyUsageAttributionSupportedMetrics,
)
from datadog_api_client.v2.api.metrics_api import MetricsApi
from datadog_api_client.v2.api.service_definition_api import ServiceDefinitionApi
from datadog_api_client.v2.api.usage_metering_api import UsageMeteringApi as MeteringV2

from ddbudget_sandbox.datadog import ENDPOINTS, Behaviour, Simulator, seeded_account

NOVEMBER, DECEMBER = datetime(2026, 11, 1, tzinfo=UTC), datetime(2026, 12, 1, tzinfo=UTC)
LATER, NOW = DECEMBER.replace(hour=2), datetime(2026, 12, 21, 6, tzinfo=UTC)
BY_TAG = {"tag_breakdown_keys": "team,service,env"}
HOSTS = HourlyUsageAttributionUsageType.INFRA_HOST_USAGE
EVERY_FIELD = MonthlyUsageAttributionSupportedMetrics.ALL
QUERY = "sum:datadog.estimated_usage.hosts.by_tag{*} by {team,env}.rollup(avg, 3600)"
TIMESERIES = {
    "type": "timeseries_request",
    "attributes": {
        "from": int(DECEMBER.timestamp()) * 1000,
        "to": int(NOW.timestamp()) * 1000,
        "interval": 3_600_000,
        "queries": [
            {
                "data_source": "metrics",
                "query": QUERY,
            }
        ],
    },
}

CALLS: dict[str, tuple[Any, dict[str, Any]]] = {
    "get_estimated_cost_by_org": (
        MeteringV2,
        {"view": "sub-org", "start_date": DECEMBER, "end_date": DECEMBER.replace(day=4)},
    ),
    "get_historical_cost_by_org": (MeteringV2, {"start_month": NOVEMBER, "end_month": DECEMBER}),
    "get_projected_cost": (MeteringV2, {"view": "sub-org"}),
    "get_monthly_cost_attribution": (
        MeteringV2,
        {"start_month": NOVEMBER, "fields": "*", **BY_TAG},
    ),
    "get_active_billing_dimensions": (MeteringV2, {}),
    "get_billing_dimension_mapping": (MeteringV2, {}),
    "get_hourly_usage": (
        MeteringV2,
        {
            "filter_timestamp_start": DECEMBER,
            "filter_timestamp_end": LATER,
            "filter_product_families": "all",
        },
    ),
    "get_monthly_usage_attribution": (
        MeteringV1,
        {"start_month": DECEMBER, "fields": EVERY_FIELD, **BY_TAG},
    ),
    "get_hourly_usage_attribution": (
        MeteringV1,
        {"start_hr": DECEMBER, "end_hr": LATER, "usage_type": HOSTS, **BY_TAG},
    ),
    "get_usage_billable_summary": (MeteringV1, {"month": DECEMBER}),
    "get_usage_summary": (MeteringV1, {"start_month": NOVEMBER, "include_org_details": True}),
    "get_usage_logs_by_index": (MeteringV1, {"start_hr": DECEMBER, "end_hr": LATER}),
    "get_usage_top_avg_metrics": (MeteringV1, {"month": DECEMBER}),
    "query_timeseries_data": (MetricsApi, {"body": {"data": TIMESERIES}}),
    "list_service_definitions": (ServiceDefinitionApi, {"page_size": 100, "page_number": 0}),
}


@pytest.fixture(scope="module")
def client() -> Iterator[Any]:
    account = seeded_account(1, first_month="2026-10", orgs=2, teams=2)
    account.catalog = {f"svc-{n}": "search" if n < 4 else None for n in range(8)}
    behaviour = Behaviour(billable_takes_timestamp=True, missing_points=0.1)
    with Simulator(account, behaviour, clock=lambda: NOW) as datadog:
        keys = {"apiKeyAuth": datadog.api_key, "appKeyAuth": datadog.app_key}
        configuration: Any = Configuration
        with ApiClient(configuration(host=datadog.url, api_key=keys)) as opened:
            yield opened


def strangers(value: Any) -> Iterator[str]:
    """Whatever the client could not parse, or has no field for. Tags have no fixed fields."""
    if isinstance(value, list):
        for each in value:
            yield from strangers(each)
    elif isinstance(value, ModelComposed) and not value._unparsed:
        yield from strangers(value.get_oneof_instance())
    elif isinstance(value, OpenApiModel):
        model: Any = value
        if model._unparsed:
            yield repr(model)
            return
        for name, each in model._data_store.items():
            if model.openapi_types and name not in model.openapi_types:
                yield name
            yield from strangers(each)


@pytest.mark.parametrize("method", CALLS)
def test_a_reply_is_parsed_whole(client: Any, method: str) -> None:
    version, arguments = CALLS[method]
    reply = getattr(version(client), method)(**arguments)
    assert reply.get("data") or reply.get("usage")
    # Datadog really sends this `id`, for which its client has no field.
    assert set(strangers(reply)) == ({"id"} if method == "query_timeseries_data" else set())


def test_every_endpoint_is_called() -> None:
    assert len(CALLS) == len(ENDPOINTS) == 15
