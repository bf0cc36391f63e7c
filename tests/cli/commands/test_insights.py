import json
import os
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from datadog_api_client import ApiClient, Configuration
from datadog_api_client.v1.api.usage_metering_api import UsageMeteringApi as MeteringV1
from datadog_api_client.v2.api.usage_metering_api import UsageMeteringApi as MeteringV2

from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.calendar import Month
from ddbudget_cli.datadog import insights
from ddbudget_sandbox.datadog import Behaviour, Reply
from ddbudget_sandbox.datadog.wire import Transmission

START, END = datetime(2026, 12, 1, tzinfo=UTC), datetime(2026, 12, 1, 3, tzinfo=UTC)


class Replay:
    def __init__(self, body):
        self.body = body

    def spoil(self, request, answer):
        return Transmission.of(Reply(200, self.body))


@pytest.fixture
def transport(datadog):
    datadog.behaviour = Behaviour(page_size=2)
    return Transport(Address.of("", datadog.url), lambda: Keys(datadog.api_key, datadog.app_key))


def test_datadogs_recorded_logs_by_index_are_read(transport, datadog):
    if not (folder := os.environ.get("DATADOG_RECORDINGS")):
        pytest.skip("DATADOG_RECORDINGS does not name the folder of recordings")
    recording = json.loads(Path(folder, "logs_by_index_200.json").read_text())
    datadog.inject(Replay(recording), "logs_by_index")

    indexes = insights.logs_by_index(transport, START, END)

    assert {name: len(hours) for name, hours in indexes.items()} == {"main": 48}
    assert indexes["main"][datetime(2022, 3, 27, 15, tzinfo=UTC)] == 11_232


def test_custom_metrics_come_from_every_page_with_the_largest_first(transport):
    metrics = insights.custom_metrics(transport, Month("2026-12"))

    assert [metric.average for metric in metrics] == [6000, 3000, 1000]


def test_hourly_usage_comes_from_every_page(transport):
    usage = insights.hourly_usage(transport, "infra_host", START, END)

    assert usage == {"host_count": {START.replace(hour=hour): 120 for hour in range(3)}}


def test_a_measure_under_a_name_that_we_do_not_expect_is_still_read(transport, account):
    account.products = [replace(each, hourly_type="renamed") for each in account.products]

    assert insights.hourly_usage(transport, "timeseries", START, END)["renamed"][START] == 10_000


def test_paths_and_parameters_are_those_of_datadogs_own_client(transport, datadog):
    insights.custom_metrics(transport, Month("2026-12"))
    insights.logs_by_index(transport, START, END)
    insights.hourly_usage(transport, "infra_host", START, END)
    client = ApiClient(Configuration())
    endpoints = (
        MeteringV1(client)._get_usage_top_avg_metrics_endpoint,
        MeteringV1(client)._get_usage_logs_by_index_endpoint,
        MeteringV2(client)._get_hourly_usage_endpoint,
    )
    theirs = {each.settings["endpoint_path"]: each.params_map.values() for each in endpoints}

    assert {request.path for request in datadog.requests} == set(theirs)
    for request in datadog.requests:
        known = theirs[request.path]
        required = {each["attribute"] for each in known if each.get("required")}
        assert required <= set(request.query) <= {each["attribute"] for each in known}
