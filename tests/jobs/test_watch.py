"""The deployed watch, hour by hour. checkout-api's logs quadruple at 14:00 on 12 December."""

import re
from contextlib import contextmanager
from datetime import date

import pytest

from ddbudget.domain.errors import DdbudgetError
from ddbudget_sandbox.datadog import (
    CONTAINERS,
    INFRA_HOST,
    ONE_A_MINUTE,
    TIMESERIES,
    Behaviour,
    RateLimit,
    Status,
)
from tests.scene import deployed, headlines, kinds
from tests.watching import COUNTS, LOGS, at, shop

SINCE = at("2026-12-12T14")
CHECKOUT = {"tags": {"team": "checkout"}, "slack": "#checkout"}


@contextmanager
def watching(products=COUNTS[:1], until=None, factor=4, behaviour=None):
    account = shop(products)
    for product in products:
        account.surge("checkout", product.name, SINCE, factor, until and at(until))
    with deployed(account, behaviour) as scene:
        scene.day("2026-12-12")
        yield scene


def hour(scene, moment):
    scene.clock.move_to(at(f"2026-12-{moment}:10"))
    return scene.run("watch_usage")


def test_one_surge_and_one_subsided_share_a_thread():
    with watching(until="2026-12-12T20") as scene:
        scene.budget("checkout", 15_000, **CHECKOUT)

        said = {h: kinds(hour(scene, f"12T{h}")) for h in (15, 16, 17, 18, 22, 23)}
        assert hour(scene, "13T00") == []

        # It is announced once it has cost 0.5% of the budget, which is $75.
        assert said == {15: [], 16: [], 17: ["surge"], 18: [], 22: [], 23: ["subsided"]}
        surge, subsided = scene.slack.messages
        assert headlines([surge, subsided]) == [
            "⚡ checkout-api is indexing 4× its usual logs, since 14:00 UTC: about $30 an hour",
            "🟢 checkout-api is indexing its usual logs again, since 20:00 UTC: "
            "the surge cost about $180",
        ]
        assert (surge.route, subsided.thread_ts) == ("#checkout", surge.ts)
        # $7,440 as usual, and $30 in each of the 466 hours that are left.
        event = scene.stack.alerts[0]
        assert event["actual"] == "2400.00"
        assert float(event["forecast"]) == pytest.approx(7440, rel=0.001)
        assert float(event["forecast_if_lasting"]) == pytest.approx(7440 + 30 * 466, rel=0.001)
        assert [each["cost"] for each in scene.stack.alerts] == [None, "180.00"]


def test_a_services_products_are_one_cause_and_a_shared_route_hears_once():
    with watching(COUNTS[:2]) as scene:
        scene.budget("checkout", 30_000, **CHECKOUT)
        scene.budget("prod", 60_000, tags={"env": "prod"}, slack="#checkout")
        scene.budget("all", 90_000, tags={}, notify=["#checkout", "#finops"])

        events = hour(scene, "12T22")

        assert sorted(event["budget"] for event in events) == ["all", "checkout"]
        assert sorted(message.route for message in scene.slack.messages) == ["#checkout", "#finops"]
        assert "Also ingesting 4× its usual logs" in str(scene.slack.messages[0].blocks)


def test_the_daily_check_tells_the_jump_only_to_routes_that_did_not_hear_the_surge():
    with watching() as scene:
        anomalies = {"route": "#finops", "kinds": ["anomaly"]}
        scene.budget("checkout", 100_000, notify=[anomalies], **CHECKOUT)
        scene.budget("api", 100_000, tags={"service": "checkout-api"}, slack="#checkout")
        hour(scene, "13T07")

        events = [each for day in (13, 14, 15, 16) for each in scene.day(f"2026-12-{day}")]

        assert [(e["kind"], e["budget"]) for e in events if e["budget"]] == [
            ("anomaly", "checkout")
        ]
        told = [(m.route, m.text[0]) for m in scene.slack.messages if m.route != "#ops"]
        assert told == [("#checkout", "⚡"), ("#finops", "📈")]


def test_a_snoozed_budget_hears_on_waking_and_nobody_hears_in_its_place():
    with watching() as scene:
        scene.budget("checkout", 15_000, **CHECKOUT)
        scene.state.snooze("checkout", SINCE.date())

        assert hour(scene, "12T16") == []
        assert kinds(hour(scene, "13T00")) == ["surge"]


def test_a_surge_without_a_budget_goes_to_the_default_route():
    with watching() as scene:
        [event] = hour(scene, "12T17")

        [message] = scene.slack.messages
        assert (event["budget"], message.route) == (None, "#ops")
        assert "No budget covers it." in str(message.blocks)


def test_a_surge_that_is_first_seen_days_later_is_left_to_the_daily_check():
    with watching() as scene:
        assert hour(scene, "14T15") == []


@pytest.mark.parametrize(
    ("until", "outcome"),
    [
        ("21", "the peak stayed within the month's free hours"),
        ("22", "the surge cost about $1,000"),
    ],
)
def test_hosts_have_seven_free_hours(until, outcome):
    with watching([INFRA_HOST], f"2026-12-12T{until}", factor=2) as scene:
        scene.budget("checkout", 1500, **CHECKOUT)

        hour(scene, "12T16")
        hour(scene, "13T01")

        surge, subsided = scene.slack.messages
        assert surge.text.endswith("since 14:00 UTC: about $1,000 more for the month")
        assert "5 free hours left before this one sets the month's bill" in str(surge.blocks)
        assert subsided.text.endswith(outcome)


def test_without_the_permission_it_says_so_once_and_starts_when_that_is_added():
    old_keys = Behaviour(permissions=frozenset({"usage_read", "billing_read"}))
    with watching(behaviour=old_keys) as scene:
        assert [kinds(hour(scene, f"12T{h}")) for h in (16, 17)] == [["problem"], []]
        [message] = scene.slack.messages
        assert (message.route, "timeseries_query" in str(message.blocks)) == ("#ops", True)
        assert scene.stack.failures == []

        scene.datadog.behaviour = Behaviour()

        assert kinds(hour(scene, "12T18")) == ["surge"]


def test_a_failed_query_ends_no_surge_and_fails_the_run():
    with watching() as scene:
        hour(scene, "12T17")
        scene.datadog.inject(Status(400), "query/timeseries", times=1)

        with pytest.raises(DdbudgetError, match="Datadog refused"):
            hour(scene, "12T23")

        assert hour(scene, "13T00") == []
        assert kinds(scene.stack.alerts) == ["surge"]


def test_at_one_call_a_minute_the_alert_goes_out_without_its_detail():
    with watching((*COUNTS, TIMESERIES, CONTAINERS, INFRA_HOST)) as scene:
        scene.budget("checkout", 15_000, **CHECKOUT)
        scene.datadog.behaviour = Behaviour(rate_limit=ONE_A_MINUTE)

        assert kinds(hour(scene, "12T16")) == ["surge"]
        assert "Mostly" not in str(scene.slack.messages[-1].blocks)


def test_when_time_runs_out_what_was_found_is_sent_and_the_failure_says_why():
    with watching((*COUNTS, TIMESERIES, CONTAINERS, INFRA_HOST)) as scene:
        scene.budget("checkout", 15_000, **CHECKOUT)
        scene.datadog.behaviour = Behaviour(rate_limit=RateLimit(calls=1, seconds=150))

        with pytest.raises(DdbudgetError, match="no time left to ask for"):
            hour(scene, "12T16")

        assert kinds(scene.stack.alerts)[-1] == "surge"


def test_the_state_of_a_surge_expires_and_the_check_reads_its_log():
    with watching(until="2026-12-13T00") as scene:
        scene.budget("checkout", 15_000, **CHECKOUT)
        assert kinds(hour(scene, "12T17") + hour(scene, "13T03")) == ["surge", "subsided"]

        scene.day("2026-12-13")

        [item] = (
            each
            for each in scene.table("State").scan()["Items"]
            if "surges:" in each.get("body", "")
        )
        assert item["expires_at"] == at("2027-01-27T14").timestamp()
        answer = str(scene.stack.invoke("slack_command", scene.command("checkout")))
        forecast = re.search(r"Forecast \$([\d,]+)", answer)[1].replace(",", "")
        assert int(forecast) == pytest.approx(7440 + 10 * 30, abs=10)


def test_two_runs_at_once_announce_it_once():
    with watching() as scene:
        overlapped = []

        def overlap(_, call):
            if call.operation == "TransactWriteItems" and not overlapped:
                overlapped.append(True)
                scene.stack.invoke("watch_usage")

        with scene.stack.watching(before=overlap):
            events = hour(scene, "12T17")

        assert (overlapped, kinds(events)) == ([True], ["surge"])


def test_a_surge_that_has_subsided_silences_no_later_jump():
    with watching(until="2026-12-12T17", factor=20) as scene:
        scene.datadog.account.multiply("checkout", LOGS, date(2026, 12, 14), 3)
        scene.budget("checkout", 50_000, **CHECKOUT)
        assert kinds(hour(scene, "12T16") + hour(scene, "12T20")) == ["surge", "subsided"]

        events = [each for day in range(13, 19) for each in scene.day(f"2026-12-{day}")]

        assert [each["kind"] for each in events if each["budget"]] == ["anomaly"]
