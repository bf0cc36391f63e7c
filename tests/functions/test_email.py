"""Alerts by email, as they arrive: SNS suspends an address that gets over ten in a second."""

from datetime import date

import boto3
import pytest

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.decision import send_once
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.errors import DdbudgetError
from ddbudget.jobs.outbox import dispatch
from ddbudget.notify.email import batches, compose
from ddbudget.notify.topics import Topics
from ddbudget.wiring import aws
from ddbudget_sandbox.aws.aws_calls import RefusedError, intercepted
from tests.scene import PARAMETERS, deployed, overrun

ADDRESS = "finops@example.com"
TODAY = date(2026, 12, 12)


@pytest.fixture
def scene():
    with deployed(parameters=PARAMETERS | {"AlertEmail": ADDRESS}) as scene:
        scene.stack.mail.confirm(ADDRESS)
        yield scene


def overspend(scene, count, prefix="team"):
    names = [f"{prefix}-{number:02}" for number in range(count)]
    for name in names:
        scene.budget(name, 900)
    return names


def is_email(call):
    return call.operation == "Publish" and "Subject" in call.params


def test_five_alerts_are_five_emails_and_a_dozen_are_one_that_tells_each_in_full(fetched):
    overspend(fetched, 5, "early")
    fetched.check()
    assert len(fetched.stack.mail.inbox(ADDRESS)) == 5

    names = overspend(fetched, 12)
    assert len(fetched.check()) == 12

    [email] = fetched.stack.mail.inbox(ADDRESS)[5:]
    assert email.subject == "ddbudget: 12 Datadog budget alerts: 12 over"
    lines = email.message.splitlines()
    assert lines[2:14] == [f"🔴 {name} is $100 over its $900 budget for Dec 2026" for name in names]
    assert lines.count("Spent $1,000 of $900 (111%)") == 12


def test_the_digests_of_many_routes_are_one_email_that_names_every_budget(fetched):
    names = [f"team-{number:02}" for number in range(11)]
    for name in names:
        fetched.budget(name, 9000, slack=f"#{name}")
    fetched.check()

    fetched.stack.invoke("send_digest")

    [email] = fetched.stack.mail.inbox(ADDRESS)
    assert email.subject == "ddbudget: Datadog budgets: the digests of 12 routes"
    for name in names:
        assert f"#{name}: Datadog budgets, Dec 2026" in email.message
        assert f"🟢 {name}: on track, $1,000 of $9,000" in email.message


def test_what_other_runs_publish_meanwhile_is_emailed_too_and_without_a_burst(scene):
    """The run whose turn it is sends three lots of four, each too few to be rolled up."""
    stack, names = scene.stack, [f"team-{number:02}" for number in range(12)]
    sns = boto3.client("sns")
    arns = stack.outputs["AlertsTopicArn"], stack.outputs["EmailTopicArn"]
    lots = [names[:4], names[4:8], names[8:]]

    def run():
        alerts = [Alert.model_validate(overrun(name)) for name in lots.pop()]
        decisions = [
            send_once(AlertState(subject=each.budget), Reason.THRESHOLD_CROSSED, each, TODAY)
            for each in alerts
        ]
        dispatch(decisions, scene.state, Topics(sns, *arns, "datadoghq.com"), aws.now)

    def overlap(call, send):
        if is_email(call) and lots and len(stack.emails) % 4 == 0:
            run()
        return send()

    with intercepted(overlap):
        run()

    assert sorted(email.subject.split()[1] for email in stack.mail.inbox(ADDRESS)) == names


def test_a_run_that_stalls_and_loses_its_turn_sends_no_more(fetched):
    stack, names = fetched.stack, overspend(fetched, 3)
    stalled = len(stack.invocations)

    def stall(run, call):
        if run is stack.invocations[stalled] and call.operation == "DeleteItem":
            fetched.wait(minutes=1)
            stack.invoke("check_budgets")

    with stack.watching(before=stall):
        stack.invoke("check_budgets")

    assert sorted(email.subject.split()[1] for email in stack.mail.inbox(ADDRESS)) == names


def test_an_email_that_sns_will_not_take_holds_up_no_other_and_repeats_no_event(fetched):
    stack, names = fetched.stack, overspend(fetched, 3)

    def refuse_one(_, call):
        if is_email(call) and names[0] in call.params["Subject"]:
            raise RefusedError("InternalError", "AWS failed")

    with stack.watching(before=refuse_one), pytest.raises(DdbudgetError, match="next run"):
        fetched.check()
    assert len(stack.mail.inbox(ADDRESS)) == 2

    assert fetched.check() == []
    assert sorted(email.subject.split()[1] for email in stack.mail.inbox(ADDRESS)) == names


@pytest.mark.parametrize(
    ("count", "emails", "with_figures"),
    [(480, 1, True), (540, 1, False), (600, 2, True)],
    ids=["headlines", "names", "split"],
)
def test_a_huge_roll_up_gives_up_detail_and_then_splits_but_names_every_budget(
    count, emails, with_figures
):
    """A name is 450 bytes, and its headline 500."""
    names = {f"team-{number:05}{'💸' * 110}" for number in range(count)}
    alerts = [Alert.model_validate(overrun(name)) for name in sorted(names)]

    sent = [compose(batch, "datadoghq.com") for batch in batches(alerts)]

    assert len(sent) == emails
    assert max(len(email.text.encode()) for email in sent) <= 256 * 1024
    assert names <= {word for email in sent for word in email.text.split()}
    assert ("$100 over" in sent[0].text) is with_figures
