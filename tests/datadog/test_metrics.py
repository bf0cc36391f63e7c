"""Hourly metrics and catalog teams, from the simulator through the real client."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from datadog_api_client import Configuration
from datadog_api_client.model_utils import validate_and_convert_types
from datadog_api_client.v2.model.timeseries_formula_query_request import (
    TimeseriesFormulaQueryRequest,
)

from ddbudget.datadog import metric_replies
from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError, MissingPermission, RefusedError, RequestLimit
from ddbudget.datadog.transport import Address, Keys, Patience, Transport
from ddbudget.domain.spend.hourly_series import HourlySeries
from ddbudget_sandbox.datadog import (
    LOGS_INDEXED,
    PARENT,
    Account,
    Behaviour,
    CutOff,
    HtmlPage,
    Simulator,
    Status,
    Usage,
    Workload,
    large_account,
    steady,
)
from tests.rig import Edited
from tests.sandbox.datadog.test_official_client import strangers

HOUR = timedelta(hours=1)
START = datetime(2026, 12, 4, tzinfo=UTC)
END = START + 6 * HOUR
LOGS = (
    "sum:datadog.estimated_usage.logs.ingested_events{datadog_index:*,datadog_is_excluded:false}"
    " by {service}.as_count().rollup(sum, 3600)"
)
STEADY = [HourlySeries.of({}, [10.0] * 6), HourlySeries.of({"service": "cart"}, [100.0] * 6)]


@pytest.fixture
def simulator():
    workloads = [
        Workload(PARENT, tags, {LOGS_INDEXED.name: Usage(level, rhythm=steady)})
        for tags, level in (({"service": ["Cart"]}, 2400), ({}, 240))
    ]
    account = Account([LOGS_INDEXED], workloads)
    with Simulator(account, Behaviour(estimate_error=0), clock=lambda: END) as served:
        yield served


@pytest.fixture
def metrics(simulator):
    keys = Keys(simulator.api_key, simulator.app_key)
    patience = Patience(backoff=0.001)
    return Datadog(
        Transport(Address.of("", simulator.url), lambda: keys, patience=patience)
    ).metrics


def table(**changes):
    return Edited(lambda body, _: body["data"]["attributes"].update(changes))


def times(*hours):
    return [int((START + HOUR * hour).timestamp() * 1000) for hour in hours]


def test_each_hour_has_a_value_or_none(simulator, metrics):
    simulator.behaviour = Behaviour(
        estimate_error=0, missing_hours=frozenset({START, START + 2 * HOUR})
    )
    simulator.account.surge({"service": "cart"}, LOGS_INDEXED.name, START + 4 * HOUR, 3)
    assert metrics.hourly(LOGS, START, END + HOUR) == [
        HourlySeries.of({}, [None, 10, None, 10, 10, 10, None]),
        HourlySeries.of({"service": "cart"}, [None, 100, None, 100, 300, 300, None]),
    ]


def test_the_official_client_accepts_our_request(simulator, metrics):
    metrics.hourly(LOGS, START, END)
    (request,) = simulator.requests
    sent = json.loads(request.body)
    parsed = validate_and_convert_types(
        sent, (TimeseriesFormulaQueryRequest,), ["body"], True, True, Configuration()
    )
    assert set(strangers(parsed)) == set()
    assert type(parsed.data.attributes.queries.value[0].get_oneof_instance()).__name__ == (
        "MetricsTimeseriesQuery"
    )
    assert [parsed.data.attributes._from, parsed.data.attributes.to] == times(0, 6)
    assert request.headers["content-type"] == "application/json"


@pytest.mark.parametrize("fault", [Status(429), Status(503), HtmlPage(200), CutOff()], ids=repr)
def test_a_passing_fault_is_retried_and_counted(simulator, metrics, fault):
    simulator.inject(fault, "timeseries", times=2)
    assert metrics.hourly(LOGS, START, END) == STEADY
    assert metrics.requests_made == len(simulator.requests) == 3


def test_no_request_or_retry_goes_beyond_the_limit(simulator, metrics):
    assert metrics.limit == 20
    metrics.limit = 3
    metrics.teams(1)
    simulator.inject(Status(500))
    for ask in (lambda: metrics.hourly(LOGS, START, END), lambda: metrics.teams(5)):
        with pytest.raises(RequestLimit):
            ask()
    assert metrics.requests_made == len(simulator.requests) == 3


def test_an_error_beside_a_200_fails_once_and_shows_no_key(simulator, metrics):
    with pytest.raises(DatadogError, match=r"could not answer.*unable to parse"):
        metrics.hourly(f"abs({LOGS})", START, END)
    simulator.inject(Edited(lambda body, _: body.update(errors=f"partial {simulator.app_key}")))
    with pytest.raises(DatadogError, match=r"partial \[key\]"):
        metrics.hourly(LOGS, START, END)
    assert metrics.requests_made == 2


@pytest.mark.parametrize("hours", [(0, 0.5, 1), (0.5, 1.5, 2.5), (0, 2, 4), (0, 1, 1), (2, 1, 0)])
def test_points_that_are_not_hourly_are_refused(simulator, metrics, hours):
    simulator.inject(table(times=times(*hours), values=[[1, 1, 1]] * 2))
    with pytest.raises(DatadogError, match="not an hour apart"):
        metrics.hourly(LOGS, START, END)


def test_a_nightly_job_alone_is_not_taken_for_a_wider_interval(simulator, metrics):
    simulator.inject(table(times=times(0, 24, 48, 72), values=[[1, 2, 3, 4]] * 2))
    values = metrics.hourly(LOGS, START, START + 72 * HOUR)[0].values()
    assert (values[::24], values.count(None)) == ([1, 2, 3], 69)


@pytest.mark.parametrize(
    "values",
    [[], [[1] * 6], [[1] * 5] * 2, [["1"] * 6] * 2, [[float("nan")] * 6] * 2, [None] * 2, 7],
    ids=str,
)
def test_a_malformed_reply_is_a_failure_and_never_no_usage(simulator, metrics, values):
    simulator.inject(table(values=values))
    with pytest.raises(DatadogError, match="not what its API describes"):
        metrics.hourly(LOGS, START, END)


@pytest.mark.parametrize("end", [START, END + HOUR / 2, START + 1501 * HOUR])
def test_a_range_that_datadog_would_bucket_otherwise_is_not_sent(metrics, end):
    with pytest.raises(ValueError, match="whole hours"):
        metrics.hourly(LOGS, START, end)
    assert metrics.requests_made == 0


def test_a_missing_permission_is_named_and_not_retried(simulator, metrics):
    simulator.behaviour = Behaviour(permissions=frozenset({"usage_read", "billing_read"}))
    for permission, ask in {
        "timeseries_query": lambda: metrics.hourly(LOGS, START, END),
        "apm_service_catalog_read": lambda: metrics.teams(5),
    }.items():
        with pytest.raises(MissingPermission, match=permission) as raised:
            ask()
        assert (raised.value.permission, raised.value.certain) == (permission, True)
    assert metrics.requests_made == 2


def test_keys_that_are_not_valid_are_told_apart_as_far_as_the_reply_allows(simulator, metrics):
    simulator.inject(Status(401), times=1)
    with pytest.raises(RefusedError, match="valid") as unauthorized:
        metrics.hourly(LOGS, START, END)
    assert not isinstance(unauthorized.value, MissingPermission)
    simulator.app_key = "another"
    with pytest.raises(MissingPermission, match=r"valid.*timeseries_query") as forbidden:
        metrics.hourly(LOGS, START, END)
    assert not forbidden.value.certain


def test_the_catalog_is_read_a_few_pages_at_a_time(simulator, metrics):
    simulator.account.catalog = {f"Svc-{n}": f"Team-{n}" if n % 7 else None for n in range(250)}
    first, page = metrics.teams(2)
    rest, end = metrics.teams(2, page)
    assert (page, end, metrics.requests_made) == (2, None, 3)
    assert first | rest == {f"svc-{n}": f"team-{n}" for n in range(250) if n % 7}


def test_retries_count_toward_the_catalogs_requests_and_lose_no_page(simulator, metrics):
    simulator.account.catalog = {f"svc-{n}": "shop" for n in range(250)}
    simulator.inject(Status(503), call=2)
    teams, page = metrics.teams(3)
    assert (len(teams), page, len(simulator.requests)) == (100, 1, 3)


def test_a_v3_definition_names_its_owner():
    schema = {"apiVersion": "v3", "metadata": {"name": "Cart", "owner": "Shop"}}
    body = json.dumps({"data": [{"attributes": {"schema": schema}}, {"attributes": {}}]})
    assert metric_replies.teams(body.encode()) == ({"cart": "shop"}, 2)


def test_two_thousand_services_come_in_one_request(simulator, metrics):
    simulator.account = large_account(2000, 200, first_month="2026-11", new_rows_a_day=0)
    found = metrics.hourly(LOGS, END - 168 * HOUR, END)
    assert {each.tags["service"] for each in found} == {f"svc-{n}" for n in range(2000)}
    assert all(len(each.values()) == 168 and all(each.values()) for each in found)
    assert metrics.requests_made == 1
