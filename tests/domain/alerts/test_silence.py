"""Whatever stops budgets from alerting is itself announced."""

from dataclasses import replace

from ddbudget_sandbox.datadog import Behaviour, Status
from tests.notify.block_kit import lines
from tests.scene import deployed, headlines, kinds, overrun


def check_on(scene, day):
    scene.go_to(day)
    return kinds(scene.check())


def test_two_days_without_a_fetch_are_stale_once_and_then_fresh_once(fetched):
    unfetched = [check_on(fetched, f"2026-12-{day}") for day in (13, 14, 15)]
    back = [kinds(fetched.day(f"2026-12-{day}")) for day in (16, 17)]

    assert (unfetched, back) == ([[], ["stale"], []], [["fresh"], []])
    assert headlines(fetched.slack.sent_to("#ops")) == [
        "⚠️ Datadog budget data is stale: "
        "cost was last fetched on 12 Dec; usage was last fetched on 12 Dec",
        "🟢 Datadog budget data is fresh again",
    ]


def test_a_lag_of_five_days_is_borne_and_one_of_six_is_stale(scene):
    scene.datadog.behaviour = Behaviour(usage_lag_days=5)
    assert scene.day("2026-12-12") == []

    scene.datadog.behaviour = replace(scene.datadog.behaviour, usage_lag_days=6)
    assert kinds(scene.day("2026-12-13")) == ["stale"]
    assert scene.slack.messages[0].text.endswith("Datadog has no usage after 7 Dec")


def test_the_empty_first_days_of_a_month_are_neither_stale_nor_a_problem(scene):
    scene.datadog.behaviour = Behaviour(cost_lag_days=3, usage_lag_days=3)
    scene.budget("payments", 5000)

    days = ["2026-12-31", "2027-01-01", "2027-01-03", "2027-01-04"]

    assert [scene.day(day) for day in days] == [[], [], [], []]


def test_a_stack_whose_fetches_never_worked_says_so_on_its_third_day(scene):
    scene.budget("payments", 900, slack="#payments")
    scene.datadog.inject(Status(403))
    for day in ("2026-12-12", "2026-12-13"):
        scene.go_to(day)
        scene.stack.run_day()
    assert scene.stack.alerts == []

    assert sorted(check_on(scene, "2026-12-14")) == ["problem", "stale"]
    assert headlines(scene.slack.sent_to("#payments")) == [
        "⚠️ payments cannot alert: it has no data"
    ]


def test_a_budget_that_cannot_alert_is_named_once_a_period(scene):
    scene.budget("invalid", "plenty")
    scene.budget("misspelt", 900, tags={"team": "serach"})
    scene.budget("unsplit", 900, tags={"squad": "payments"})

    days = [scene.day(day) for day in ("2026-12-12", "2026-12-13", "2027-01-05")]

    named = [sorted((event["kind"], event["budget"]) for event in events) for events in days]
    problems = [("problem", name) for name in ("invalid", "misspelt", "unsplit")]
    assert named == [problems, [], problems]
    reasons = {m.text.split()[1]: lines(m.payload)[1] for m in scene.slack.messages}
    assert "did you mean team:search?" in reasons["misspelt"]
    assert "'squad'; the configured keys are team, service, env" in reasons["unsplit"]


def test_an_account_without_usage_attribution_has_a_problem_but_is_not_stale():
    with deployed(behaviour=Behaviour(usage_attribution=False)) as scene:
        scene.budget("payments", 900)
        scene.budget("everything", 900, tags={})

        events = scene.day("2026-12-12") + scene.day("2026-12-15")

    assert {(event["budget"], event["kind"]) for event in events} == {
        ("payments", "problem"),
        ("everything", "over"),
    }


def test_every_alarm_reaches_the_default_route_with_its_advice(scene):
    alarms = scene.stack.deployment.of_type("AWS::CloudWatch::Alarm")
    for alarm in alarms:
        scene.stack.raise_alarm(alarm.logical_id)

    scene.stack.deliver()

    assert {m.text: lines(m.payload)[1] for m in scene.slack.sent_to("#ops")} == {
        f"🚨 ddbudget alarm: {alarm.name}": alarm.properties["AlarmDescription"] for alarm in alarms
    }


def test_the_handlers_report_exactly_the_metrics_that_alarms_watch(fetched):
    fetched.publish(overrun("payments", route="no-such-webhook"))
    fetched.check()

    reported = {
        (group["Namespace"], metric["Name"], frozenset((name, line[name]) for name in dimensions))
        for run in fetched.stack.invocations
        for line in run.logs
        for group in line.get("_aws", {}).get("CloudWatchMetrics", [])
        for metric in group["Metrics"]
        for dimensions in group["Dimensions"]
    }
    alarms = [a.properties for a in fetched.stack.deployment.of_type("AWS::CloudWatch::Alarm")]
    assert reported == {
        (
            alarm["Namespace"],
            alarm["MetricName"],
            frozenset((each["Name"], each["Value"]) for each in alarm["Dimensions"]),
        )
        for alarm in alarms
        if not alarm["Namespace"].startswith("AWS/")
    }
