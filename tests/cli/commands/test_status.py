import json
from datetime import timedelta

import boto3
import pytest

from ddbudget.datadog.errors import DatadogError
from ddbudget_sandbox.datadog import Status


def status(ddbudget):
    return json.loads(ddbudget("status", "--format", "json").stdout)


def test_the_latest_results_are_shown_and_called_old_after_a_day(stack, ddbudget, clock):
    ddbudget("run")

    shown = ddbudget("status").said
    assert "last checked on 12 Dec at 07:00 UTC, within the hour" in shown
    assert "search forecast_over $2,000 $900.00" in shown
    assert "warning" not in shown
    document = status(ddbudget)
    assert document["checked_at"].startswith("2026-12-12T07:00")
    assert [b["actual"] for b in document["budgets"] if b["name"] == "search"] == ["900.00"]

    clock.shift(timedelta(days=3, minutes=1))
    assert "results are old: the last check was on 12 Dec at 07:00 UTC, 3 days ago" in (
        ddbudget("status").said
    )


def test_a_failed_fetch_shows_before_any_check(stack, datadog, ddbudget):
    datadog.inject(Status(403))
    with pytest.raises(DatadogError, match="refused"):
        stack.invoke("fetch_estimated")

    shown = ddbudget("status").said
    assert "has no check" in shown
    assert "Datadog refused these keys" in shown
    document = status(ddbudget)
    assert list(document["fetch_failures"]) == ["fetch_estimated"]
    assert (document["checked_at"], document["total"], document["budgets"]) == (None, None, [])


def test_dead_letters_are_counted(stack, ddbudget):
    for body in "ab":
        boto3.client("sqs").send_message(
            QueueUrl=stack.outputs["DeadLetterQueueUrl"], MessageBody=body
        )

    assert "2 dead letters did not reach a route" in ddbudget("status").said


@pytest.mark.parametrize(
    ("parameters", "heard"),
    [({}, False), ({"DefaultSlackRoute": "#ops"}, True), ({"AlertEmail": "a@example.com"}, True)],
)
def test_alarms_need_a_subscriber_other_than_a_slack_queue_without_a_route(stack, ddbudget, heard):
    stack.mail.confirm("a@example.com")

    document = status(ddbudget)

    assert document["alarms_reach_someone"] is heard
    assert any("reach nobody" in warning for warning in document["warnings"]) is not heard


@pytest.mark.parametrize("parameters", [{"AlertEmail": "a@example.com"}])
def test_an_email_that_was_never_confirmed_hears_no_alarm(stack, ddbudget):
    assert "alarms reach nobody" in ddbudget("status").said


def test_no_name_or_status_is_broken_on_a_narrow_terminal(
    stack, ddbudget, budgets_file, monkeypatch
):
    budgets_file.write_text("budgets: [{name: teams, for_each: team, amount: 2000}]")
    ddbudget("budgets", "apply", "b.yaml", "--prune")
    ddbudget("run")
    monkeypatch.setattr("ddbudget_cli.output.terminal.PIPE_WIDTH", 80)

    shown = ddbudget("status").said

    assert "teams/payments forecast_over $2,000 $1,468.55" in shown
    assert "80% range" in shown
