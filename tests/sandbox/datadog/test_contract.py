"""A contract's terms and how they are reported, held against sums done by hand.

November 2026 has 30 days, and on demand costs 1.5 times the price.
"""

from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ddbudget_sandbox.datadog import (
    APM_HOST,
    CONTAINERS,
    FARGATE,
    INGESTED_SPANS,
    LOGS_INGESTED,
    Allotment,
    Api,
    Behaviour,
    OneOff,
    Tiers,
    flat_account,
)

GB = 1e9
LOGS = LOGS_INGESTED.terms(price=1, commitment=100)


def november(day):
    return date(2026, 11, day)


def reply(account, behaviour, path, day, **query):
    now = datetime(2026, 11, day, 9, 30, tzinfo=UTC)
    return Api(account, behaviour).reply(f"/api/v1/usage/{path}", query, now).body


def usage(account, behaviour, day):
    query = {"start_month": "2026-11", "fields": "*", "tag_breakdown_keys": "team"}
    return reply(account, behaviour, "monthly-attribution", day, **query)


def meters(account, behaviour):
    """On the 12th, when cost reaches the 10th."""
    return reply(account, behaviour, "billable-summary", 12, month="2026-11")["usage"][0]["usage"]


def logs_account(product=LOGS):
    """20 GB a day, and 600 in the month."""
    return flat_account([product], {"a": {"logs_ingested": 20 * GB}})


def containers_account(product):
    """100 containers, but 200 on three days: 110 on average."""
    account = flat_account([product], {"a": {"infra_container": 100}})
    account.multiply("a", "infra_container", november(5), 2, days=3)
    return account


@pytest.mark.parametrize(("hosts", "allotted"), [(4, 1500), (10, 1500), (16, 2400), (25, 3000)])
def test_an_allotment_follows_the_greater_of_its_parents_commitment_and_usage(hosts, allotted):
    spans = replace(INGESTED_SPANS.terms(price=1), allotment=Allotment("apm_host", 150))
    account = flat_account(
        [APM_HOST.terms(commitment=10), spans],
        {"a": {"apm_host": hosts, "ingested_spans": 100 * GB}},
    )
    assert account.true_cost("2026-11", products=[spans.name]) == (3000 - allotted) * 1.5


def test_on_demand_begins_once_both_the_commitment_and_the_allotment_are_used():
    spans = INGESTED_SPANS.terms(price=1, commitment=500)
    account = flat_account(
        [APM_HOST, replace(spans, allotment=Allotment("apm_host", 150))],
        {"a": {"apm_host": 10, "ingested_spans": 100 * GB}},
    )
    costs = [account.true_cost("2026-11", november(day), products=[spans.name]) for day in (20, 21)]
    assert costs == [500, 500 + 150]


def test_an_hourly_meter_charges_for_a_burst_that_the_months_average_would_hide():
    hourly = CONTAINERS.terms(price=1, commitment=120)
    assert containers_account(replace(hourly, by_the_hour=False)).true_cost("2026-11") == 120
    # 80 containers too many, for a tenth of the month.
    assert containers_account(hourly).true_cost("2026-11") == 120 + 12
    assert containers_account(hourly).true_cost("2026-11", november(5)) == 120 + 4


@pytest.mark.parametrize(("in_hours", "committed"), [(False, 120), (True, 120 * 720)])
def test_an_hourly_meter_is_reported_as_a_sum_of_hours(in_hours, committed):
    account = containers_account(CONTAINERS.terms(commitment=120))
    meter = meters(account, Behaviour(committed_in_hours=in_hours))["infra_container_sum"]
    assert meter["account_billable_usage"] == (7 * 100 + 3 * 200) * 24
    assert meter["account_on_demand_usage"] == 3 * 80 * 24
    assert meter["account_committed_usage"] == committed


@pytest.mark.parametrize(
    ("day", "on_demand"), [(5, 0), (10, 150), (20, 300 + 112.5), (30, 300 + 225 + 75)]
)
def test_each_tier_prices_only_the_on_demand_units_within_it(day, on_demand):
    # 200 GB at $1.50, 200 at $1.125 and the rest at $0.75, after the 100 that are committed.
    account = logs_account(replace(LOGS, rates=Tiers(((200, 0.75), (400, 0.5)))))
    assert account.true_cost("2026-11", november(day)) == 100 + on_demand


@pytest.mark.parametrize("dollars", [400, -400])
def test_a_fee_or_a_refund_lands_on_its_day_and_in_no_other_month(dollars):
    account = logs_account(replace(LOGS, one_offs=(OneOff(november(10), Decimal(dollars)),)))
    assert account.true_cost("2026-11", november(9)) == 100 + 120
    assert account.true_cost("2026-11", november(10)) == 100 + 150 + dollars
    assert account.true_cost("2026-11") == 100 + 750 + dollars
    assert account.true_cost("2026-10") == account.true_cost("2026-12") == 100 + 780


def test_usage_stands_still_in_a_stall_while_its_stamp_runs_on():
    behaviour = Behaviour(stalls=frozenset({november(13), november(14)}))
    rows = [usage(logs_account(), behaviour, day)["usage"][0] for day in (12, 13, 14, 15)]
    assert [row["values"]["ingested_logs_bytes_usage"] / GB for row in rows] == [200, 200, 200, 260]
    assert [row["updated_at"][8:16] for row in rows] == [f"{day}T09:00" for day in (12, 13, 14, 15)]


def test_without_fresh_stamps_the_stamp_is_where_usage_reaches():
    [row] = usage(logs_account(), Behaviour(fresh_stamps=False), 12)["usage"]
    assert row["updated_at"].startswith("2026-11-11T00:00")


@pytest.mark.parametrize(("terms", "figures"), [(True, [200, 100, 100]), (False, [200])])
def test_billable_summary_may_lack_committed_and_on_demand_usage(terms, figures):
    meter = meters(logs_account(), Behaviour(billable_terms=terms))["logs_ingested_sum"]
    names = (f"account_{part}_usage" for part in ("billable", "committed", "on_demand"))
    assert [meter[name] for name in names if name in meter] == figures


@pytest.mark.parametrize(
    ("behaviour", "rows", "stated"),
    [
        (Behaviour(), [0.4, 1.4], 1.8),
        (Behaviour(rounded_rows=True), [0, 1], 1),
        (Behaviour(rounded_rows=True, aggregates_before_rounding=True), [0, 1], 1.8),
    ],
)
def test_rows_may_be_rounded_before_or_after_they_are_summed(behaviour, rows, stated):
    account = flat_account([FARGATE], {"a": {FARGATE.name: 0.4}, "b": {FARGATE.name: 1.4}})
    body = usage(account, behaviour, 12)
    sums = {each["field"]: each["value"] for each in body["metadata"]["aggregates"]}
    assert sorted(row["values"]["fargate_usage"] for row in body["usage"]) == rows
    assert sums["fargate_usage"] == pytest.approx(stated)
