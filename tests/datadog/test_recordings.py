"""Replies that Datadog really sent, through the real client."""

import json
import os
from array import array
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

from ddbudget.datadog import attribution_replies, metric_replies
from ddbudget.datadog.client import HOURLY_ATTRIBUTION, Datadog
from ddbudget.datadog.errors import BadRequestError, DatadogError, RefusedError
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Account
from ddbudget_sandbox.datadog.listener import Listener
from ddbudget_sandbox.datadog.wire import Transmission

FOLDER = os.environ.get("DATADOG_RECORDINGS")
PARENT = Account(
    site="datadoghq.com", public_id="fasjyydbcgwwc2uc", name="DD Integration Tests (321813)"
)
MAY = Month("2025-05")
AFTERNOON = datetime(2024, 4, 1, 13, tzinfo=UTC), datetime(2024, 4, 1, 17, tzinfo=UTC)

pytestmark = pytest.mark.skipif(not FOLDER, reason="DATADOG_RECORDINGS names no folder")


@pytest.fixture
def replaying() -> Iterator:
    """Makes a client whose every request gets one recording, with the status in its name."""
    with ExitStack() as servers:

        def client(name: str) -> Datadog:
            body = Path(FOLDER, f"{name}.json").read_bytes()
            status = next(int(part) for part in name.split("_") if part.isdigit())
            listener = Listener(lambda *_: Transmission(status, [body], len(body), {}))
            servers.callback(listener.stop)
            address = Address.of("", f"http://127.0.0.1:{listener.server_port}")
            return Datadog(Transport(address, lambda: Keys("api", "app")))

        yield client


def test_active_dimensions_are_listed(replaying):
    names = replaying("active_billing_dimensions_200").active_dimensions()
    assert (names[0], names[-1]) == ("apm_devsecops", "workflow_execution")
    assert {"infra_host", "logs_indexed_15day", "timeseries"} <= set(names)


def test_both_forms_of_error_show_a_childs_keys(replaying):
    with pytest.raises(RefusedError, match="child organization"):
        replaying("billing_dimension_mapping_400_child_org").dimension_mapping()
    with pytest.raises(RefusedError, match="child organization"):
        replaying("estimated_cost_400_child_org").estimated_cost(MAY, date(2025, 5, 12))


def test_empty_replies_are_no_data_and_not_zero(replaying):
    assert replaying("estimated_cost_200_empty").estimated_cost(MAY, date(2025, 5, 2)) is None
    assert replaying("monthly_cost_attribution_200_empty").cost_attribution(MAY, PARENT) is None


def test_the_projection_keeps_datadogs_total_and_counts_each_product_once(replaying):
    projection = replaying("projected_cost_200").projected_cost(Month("2023-11"))
    assert projection.total == 270_247_170
    assert projection.charges["apm_host"].on_demand == Decimal("3621671.999987")
    assert sum(each.total for each in projection.charges.values()) == Decimal("270247171.451923")


def test_unsplit_usage_gives_each_orgs_total_and_no_keys(replaying):
    usage = replaying("monthly_attribution_200").usage(MAY, PARENT)
    assert (usage.keys, usage.columns) == ((), {"infra_host": array("d", [10, 1])})
    assert [usage.org_names[org] for org in usage.orgs] == [PARENT.name, "child sandbox"]
    assert usage.updated_at == datetime(2025, 5, 12, 10, tzinfo=UTC)


def test_usage_by_tag_tells_the_untagged_from_the_project(replaying):
    usage = replaying("retired_attribution_200_by_tag").usage(Month("2022-01"), PARENT)
    hosts = dict(zip(usage.column_of("project"), usage.columns["infra_host"], strict=True))
    assert hosts == {None: 5, "datadog-integrations-lab": 13}
    assert usage.updated_at == datetime(2022, 1, 10, 14, tzinfo=UTC)


def test_hourly_usage_is_read_and_part_of_a_day_is_not_taken_for_one(replaying):
    datadog = replaying("hourly_attribution_200")
    page = datadog.transport.get(HOURLY_ATTRIBUTION, {}, attribution_replies.hourly_usage_page)
    assert sum(row["values"]["total"] for row in page.rows) == 17 * 2 + 14
    assert datadog.day_of_usage("infra_host", date(2025, 5, 9), (), PARENT, lambda: True) is None


def test_a_query_without_points_has_no_series_and_a_refused_one_says_why(replaying):
    assert replaying("query_timeseries_200_empty").metrics.hourly("q", *AFTERNOON) == []
    with pytest.raises(BadRequestError, match="timeseries_request"):
        replaying("query_timeseries_400").metrics.hourly("q", *AFTERNOON)


def test_points_seconds_apart_are_refused_but_would_be_read_on_the_hour(replaying):
    with pytest.raises(DatadogError, match="not an hour apart"):
        replaying("query_timeseries_200").metrics.hourly("q", *AFTERNOON)
    reply = json.loads(Path(FOLDER, "query_timeseries_200.json").read_bytes())
    hours = range(0, 4 * 3_600_000, 3_600_000)
    reply["data"]["attributes"]["times"] = [hours[0], hours[1], hours[3]]
    (series,) = metric_replies.hourly_series(json.dumps(reply).encode(), "q", hours)
    assert (series.tags, series.values()) == ({}, [1, 1, None, 87])


def test_service_definitions_name_their_teams(replaying):
    teams, next_page = replaying("service_definitions_200").metrics.teams(3)
    assert (list(teams.values()), next_page) == (["my-team", "my-team"], None)
