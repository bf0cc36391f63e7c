"""The estimated usage metrics follow the usage that is billed, with Datadog's quirks."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    LOGS_INDEXED,
    LOGS_INGESTED,
    PARENT,
    TIMESERIES,
    Account,
    Api,
    Behaviour,
    Usage,
    Workload,
    flat_account,
    seeded_account,
    steady,
)
from ddbudget_sandbox.datadog.usage_metrics import METRICS

HOUR = timedelta(hours=1)
DAY = datetime(2026, 12, 4, tzinfo=UTC)
COUNT = ".as_count().rollup(sum, 3600)"
INDEXED = "logs.ingested_events{datadog_index:*,datadog_is_excluded:false}"
LOGS = LOGS_INDEXED.name


def at(hour):
    return DAY + HOUR * hour


def shop():
    """1,000 indexed logs an hour, 100 hosts and 1,000 timeseries, all day long."""
    levels = {LOGS: 24_000, "infra_host": 100, "timeseries": 1000}
    usage = {name: Usage(level, rhythm=steady) for name, level in levels.items()}
    workload = Workload(PARENT, {"team": ["Shop"], "service": ["shop-api"]}, usage)
    products = [LOGS_INDEXED.terms(price="0.001"), INFRA_HOST, TIMESERIES]
    return Account([replace(each, markup=1) for each in products], [workload])


def reply(account, query, start=0, end=24, now=48, **behaviour):
    attributes = {
        "from": at(start).timestamp() * 1000,
        "to": at(end).timestamp() * 1000,
        "interval": 3_600_000,
        "queries": [{"data_source": "metrics", "query": query}],
    }
    body = json.dumps({"data": {"type": "timeseries_request", "attributes": attributes}}).encode()
    api = Api(account, Behaviour(**{"estimate_error": 0.0} | behaviour))
    answer = api.reply("/api/v2/query/timeseries", {}, at(now), body)
    assert answer.status == 200
    return answer.body


def ask(account, query, *args, **behaviour):
    body = reply(account, f"sum:datadog.estimated_usage.{query}", *args, **behaviour)
    assert "errors" not in body
    table = body["data"]["attributes"]
    names = (",".join(each["group_tags"]) for each in table["series"])
    return dict(zip(names, table["values"], strict=True))


def test_a_surge_shows_in_its_own_hours_status_and_index_and_then_on_the_bill():
    account = shop()
    account.surge("shop", LOGS, at(14), 5, at(16), status="debug", index="Verbose")
    assert ask(account, INDEXED + COUNT, 13, 17) == {"": [1000, 5000, 5000, 1000]}
    split = ask(account, f"{INDEXED} by {{status,datadog_index}}{COUNT}", 13, 17)
    assert split["status:debug,datadog_index:verbose"] == [None, 4000, 4000, None]
    assert split["status:info,datadog_index:main"] == [800] * 4
    assert account.true_cost("2026-12", products=[LOGS]) == 31 * 24 + 8


def test_a_surge_adds_to_the_bill_what_it_adds_to_a_noisy_rhythmic_metric():
    account = seeded_account(3, first_month="2026-11", teams=2)

    def totals():
        billed = account.meter.org_daily(PARENT, LOGS, date(2026, 12, 1))[3]
        return billed, sum(ask(account, INDEXED + COUNT)[""])

    before = totals()
    account.surge("search", LOGS, at(9), 4)
    billed, estimated = (new - old for new, old in zip(totals(), before, strict=True))
    assert estimated == pytest.approx(billed, rel=0.05)
    assert billed > before[0] / 10


def test_a_service_can_begin_at_an_hour():
    account = shop()
    account.surge("shop", LOGS, at(-24 * 40), 0, at(14))
    table = reply(account, f"sum:datadog.estimated_usage.{INDEXED}{COUNT}", 12, 15)["data"]
    assert table["attributes"]["times"] == [at(14).timestamp() * 1000]
    assert account.true_cost("2026-12", date(2026, 12, 4), products=[LOGS]) == 10


@pytest.mark.parametrize(("hours", "hosts"), [(7, 100), (8, 300)])
def test_seven_hours_of_a_peak_in_hosts_are_free(hours, hosts):
    account = shop()
    account.surge("shop", "infra_host", at(20), 3, at(20 + hours))
    found = ask(account, "hosts.by_tag{*} by {team,env}.rollup(avg, 3600)", 19, 21)
    assert found == {"team:shop,env:N/A": [100, 300]}
    assert account.true_cost("2026-12", products=["infra_host"]) == hosts * 15


def test_one_metrics_cardinality_can_grow():
    account = shop()
    account.surge("shop", "timeseries", at(1), 3, metric_name="cart.items")
    found = ask(account, "metrics.custom.by_metric{*} by {metric_name}.rollup(avg, 3600)", 0, 2)
    assert found["metric_name:cart.items"] == [None, 2000]
    assert found["metric_name:shop_api.queue.depth"] == [300, 300]
    assert ask(account, "metrics.custom{*} by {team}", 0, 2) == {"team:N/A": [1000, 3000]}


def test_logs_that_are_not_billed_are_there_unless_filtered_out():
    query = f"logs.ingested_events{{*}} by {{datadog_index,datadog_is_excluded}}{COUNT}"
    assert ask(shop(), query, 0, 1) == {
        "datadog_index:main,datadog_is_excluded:false": [1000],
        "datadog_index:main,datadog_is_excluded:true": [500],
        "datadog_index:N/A,datadog_is_excluded:false": [100],
    }


@pytest.mark.parametrize("ending", ["", ".rollup(sum, 3600)", ".as_count().rollup(avg, 3600)"])
def test_a_count_is_averaged_unless_it_is_asked_for_as_one(ending):
    assert ask(shop(), INDEXED + ending, 0, 1) == {"": [16.67]}


def test_the_last_hour_is_unfinished_and_can_be_late():
    assert ask(shop(), INDEXED + COUNT, 0, 5, 2.25) == {"": [1000, 1000, 250]}
    assert ask(shop(), INDEXED + COUNT, 0, 5, 2.25, metrics_late_minutes=45) == {"": [1000, 500]}
    assert ask(shop(), "hosts{*}.rollup(avg, 3600)", 0, 5, 1.25) == {"": [100, 100]}


def test_points_can_be_missing_and_the_same_ones_stay_so():
    assert len(ask(shop(), INDEXED + COUNT, missing_hours=frozenset({at(3)}))[""]) == 23
    query = f"{INDEXED} by {{status}}{COUNT}"
    early, late = (ask(shop(), query, start, 48, missing_points=0.1) for start in (-200, 0))
    assert 10 < early["status:info"].count(None) < 45
    assert early["status:info"][-48:] == late["status:info"]


@pytest.mark.parametrize(
    ("metric", "product"),
    [
        (INDEXED, LOGS),
        ("logs.ingested_bytes{*}", "logs_ingested"),
        ("apm.ingested_bytes{*}", "ingested_spans"),
        ("apm.indexed_spans{*}", "apm_trace_search"),
    ],
)
def test_a_count_has_a_daily_rhythm_and_is_a_tenth_to_a_fifth_off(metric, product):
    products = [replace(LOGS_INGESTED, name=product)]
    account = flat_account(products, {"shop": {product: 24e6}})
    hours = ask(account, metric + COUNT, estimate_error=None)[""]
    assert 0.1 <= abs(sum(hours) / 24e6 - 1) <= 0.2
    assert hours[15] > 1.5 * hours[3]


def test_every_metric_has_points_and_a_child_is_named():
    account = seeded_account(1, first_month="2026-11", orgs=2)
    rare = {"dbm_host": Usage(5), "ingested_timeseries": Usage(500)}
    account.products = [*account.products, *(replace(TIMESERIES, name=name) for name in rare)]
    account.workloads = [replace(w, usage={**w.usage, **rare}) for w in account.workloads]
    vars(account).pop("meter")
    for name in METRICS:
        found = ask(account, f"{name}{{*}} by {{child_org_name}}", 0, 2)
        assert set(found) == {"child_org_name:N/A", "child_org_name:acme_eu"}, name


def test_logs_have_a_service_that_attribution_lacks():
    account = flat_account([LOGS_INDEXED, INFRA_HOST], {"shop": {LOGS: 2400, "infra_host": 5}})
    account.tag_keys = ("team",)
    account.tag("shop", service="Cart")
    assert set(ask(account, f"{INDEXED} by {{service,team}}{COUNT}")) == {"service:cart,team:N/A"}
    assert set(ask(account, "hosts.by_tag{team:sh*} by {service}")) == {"service:N/A"}


@pytest.mark.parametrize(
    "query",
    [
        "avg:datadog.estimated_usage.hosts{*}",
        "sum:datadog.estimated_usage.hosts{env:a OR env:b}",
        "sum:datadog.estimated_usage.hosts{!env:a}",
        "top(sum:datadog.estimated_usage.hosts{*}, 5, 'max', 'desc')",
        "sum:datadog.estimated_usage.hosts{*} * 2",
        "sum:datadog.estimated_usage.hosts{*}.rollup(max, 3600)",
        "sum:datadog.estimated_usage.hosts",
    ],
)
def test_anything_but_a_plain_query_gets_an_error_beside_a_200(query):
    assert "unable to parse" in reply(shop(), query)["errors"]


def test_a_surge_that_could_not_show_is_refused():
    with pytest.raises(ValueError, match="whole hours"):
        shop().surge("shop", LOGS, at(1.5), 2)
    with pytest.raises(ValueError, match="not bought"):
        shop().surge("shop", "apm_host", at(1), 2)
    with pytest.raises(ValueError, match="No workload"):
        shop().surge("nobody", LOGS, at(1), 2)
