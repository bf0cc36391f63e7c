"""Stops the check and the notifier at each of their calls, or loses its reply."""

import itertools
from contextlib import contextmanager, suppress
from unittest.mock import patch

import pytest
import requests
from botocore.exceptions import ClientError

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.errors import DdbudgetError
from ddbudget.store.budgets import BudgetTable
from ddbudget_sandbox.aws.aws_calls import RefusedError, ReplyLost, intercepted
from ddbudget_sandbox.aws.function import Killed
from tests.scene import kinds, overrun

READS = {"Scan", "Query", "GetObject", "ListObjectsV2"}
FAULTS = pytest.mark.parametrize(
    "fault", [Killed(), RefusedError("InternalError", "AWS failed")], ids=["killed", "aws_error"]
)
MOMENTS = pytest.mark.parametrize("moment", ["before", "after"])


@contextmanager
def striking(scene, place, moment, fault):
    """Raise `fault` just before or after the call at this place in a run."""

    def strike(invocation, _):
        if len(invocation.calls) == place + 1:
            raise fault

    with scene.stack.watching(**{moment: strike}), suppress(Killed, ClientError, DdbudgetError):
        yield


def unrecorded(send, record):
    """The moments between a send that succeeded and its record, given the calls' places."""
    return {(send, "after"), (record, "before")}


@pytest.fixture
def check_calls(fetched):
    """The operations of an undisturbed check that finds one overrun."""
    fetched.budget("payments", 900)
    fetched.stack.invoke("check_budgets")
    operations = [call.operation for call in fetched.stack.invocations[-1].calls]
    fetched.stack.deliver()
    fetched.forget_alerts()
    return operations


@FAULTS
def test_a_check_stopped_while_it_reads_leaves_all_to_the_next(fetched, check_calls, fault):
    for place, _ in enumerate(itertools.takewhile(READS.__contains__, check_calls)):
        with striking(fetched, place, "before", fault):
            fetched.stack.invoke("check_budgets")
        assert fetched.stack.invocations[-1].error is not None

    assert kinds(fetched.check()) == ["over"]


@FAULTS
@MOMENTS
def test_a_check_stopped_once_it_writes_loses_no_alert(fetched, check_calls, moment, fault):
    stack, slack = fetched.stack, fetched.slack
    reading = len(list(itertools.takewhile(READS.__contains__, check_calls)))
    event, email = (place for place, each in enumerate(check_calls) if each == "Publish")

    def sent():
        return len(stack.alerts), len(stack.emails), len(slack.messages)

    for place in range(reading, len(check_calls)):
        fetched.forget_alerts()
        before = sent()
        with striking(fetched, place, moment, fault):
            stack.invoke("check_budgets")
        assert stack.invocations[-1].error is not None
        fetched.wait(minutes=1)  # When Lambda tries again.
        fetched.check()

        assert [now - then for now, then in zip(sent(), before, strict=True)] == [
            1 + ((place, moment) in unrecorded(event, event + 1)),
            1 + ((place, moment) in unrecorded(email, email + 1)),
            1,
        ], f"{moment} call {place}, {check_calls[place]}"


@FAULTS
@MOMENTS
@pytest.mark.parametrize("alerts", [2, 6], ids=["singly", "rolled_up"])
def test_a_stopped_notifier_loses_no_alert(scene, alerts, moment, fault):
    """Slack is called between two calls to AWS, so this also stops it on each side of a post."""
    stack, slack = scene.stack, scene.slack
    names = [f"team-{number}" for number in range(alerts)]

    def enqueue():
        scene.forget_alerts()
        slack.messages.clear()
        for name in names:
            scene.publish(overrun(name))

    enqueue()
    [undisturbed] = stack.deliver()
    items = [call.params.get("Item", {}) for call in undisturbed.calls]
    records = {item["pk"]: place for place, item in enumerate(items) if "delivered_at" in item}

    for place in range(len(items)):
        enqueue()
        with striking(scene, place, moment, fault):
            stack.deliver(redeliver=False)
        posted = str([message.blocks for message in slack.messages])
        stack.deliver()

        for name in names:
            recorded = (place, moment == "after") > (records[f"delivery#id-{name}"], False)
            repeated = isinstance(fault, Killed) and name in posted and not recorded
            times = sum(name in str(message.blocks) for message in slack.messages)
            assert times == 1 + repeated, f"{name}, {moment} call {place}"
        assert stack.queue_length("DeadLetterQueue") == 0


def lose_reply(*_):
    raise ReplyLost


@pytest.mark.parametrize("alerts", [1, 6], ids=["singly", "rolled_up"])
def test_a_check_whose_calls_are_applied_and_then_repeated_sends_all_at_once(fetched, alerts):
    stack = fetched.stack
    for number in range(alerts):
        fetched.budget(f"team-{number}", 900)

    with stack.watching(after=lose_reply):
        reply = stack.invoke("check_budgets")

    assert reply["alerts"] == alerts
    assert {item["pk"] for item in fetched.table("State").scan()["Items"]} == {"watch"}
    # SNS alone cannot tell a repeat.
    assert (len(stack.alerts), len(stack.emails)) == (2 * alerts, 2)
    stack.deliver()
    assert len(fetched.slack.messages) == 1


@pytest.mark.parametrize("alerts", [2, 6], ids=["singly", "rolled_up"])
def test_a_notifier_whose_calls_are_applied_and_then_repeated_posts_all_at_once(scene, alerts):
    names = [f"team-{number}" for number in range(alerts)]
    for name in names:
        scene.publish(overrun(name))

    with scene.stack.watching(after=lose_reply):
        [run] = scene.stack.deliver(redeliver=False)

    assert run.response == {"batchItemFailures": []}
    for name in names:
        assert sum(name in str(message.blocks) for message in scene.slack.messages) == 1


def test_writing_a_budget_twice_is_not_taken_for_someone_elses_write(scene):
    table = BudgetTable(scene.table("Budgets"))

    with intercepted(lambda _, send: send() and send()):
        for name in ("kept", "dropped"):
            table.put(Budget(name=name, amount=900), managed_by="b.yaml", take_over=False)
        table.delete("dropped", managed_by="b.yaml")

    assert [budget.name for budget in table.budgets()] == ["kept"]


def test_a_check_stopped_about_its_roll_up_emails_each_alert_once(fetched):
    stack, names = fetched.stack, [f"team-{number}" for number in range(6)]
    for name in names:
        fetched.budget(name, 900)
    stack.invoke("check_budgets")
    calls = stack.invocations[-1].calls
    [email] = (place for place, call in enumerate(calls) if "Subject" in call.params)

    half_published, half_removed = email - 10, email + 5

    for place, fault in [
        (half_published, Killed()),
        (half_removed, Killed()),
        (half_removed, RefusedError("InternalError", "AWS failed")),
    ]:
        fetched.forget_alerts()
        before = len(stack.emails)
        with striking(fetched, place, "before", fault):
            stack.invoke("check_budgets")
        assert stack.invocations[-1].error is not None
        fetched.wait(minutes=1)
        stack.invoke("check_budgets")

        times = [sum(name in each.message for each in stack.emails[before:]) for name in names]
        assert times == [1] * 6, f"{fault!r} at {calls[place].operation}"


def test_a_post_whose_reply_is_lost_is_repeated_rather_than_trusted(scene):
    post = requests.Session.post

    def post_and_time_out(*arguments, **options):
        post(*arguments, **options)
        raise requests.ReadTimeout

    scene.publish(overrun("payments"))
    with patch.object(requests.Session, "post", post_and_time_out):
        scene.stack.deliver(redeliver=False)
    scene.stack.deliver()

    assert len(scene.slack.sent_to("#payments")) == 2


def test_checks_that_overlap_at_any_write_publish_once(fetched, check_calls):
    stack = fetched.stack
    for place in (place for place, each in enumerate(check_calls) if each not in READS):
        fetched.forget_alerts()
        before, outer = len(stack.alerts), len(stack.invocations)

        def run_another(invocation, _, place=place, outer=outer):
            if invocation is stack.invocations[outer] and len(invocation.calls) == place + 1:
                stack.invoke("check_budgets")

        with stack.watching(before=run_another):
            stack.invoke("check_budgets")

        assert len(stack.invocations) == outer + 2
        assert len(stack.alerts) == len(stack.emails) == before + 1, check_calls[place]


def test_an_alert_that_sns_will_not_take_holds_up_no_other(fetched):
    for name in ("a", "b", "c"):
        fetched.budget(name, 900)

    def refuse_a(_, call):
        if call.operation == "Publish" and '"budget":"a"' in call.params["Message"]:
            raise RefusedError("InternalError", "AWS failed")

    with fetched.stack.watching(before=refuse_a), pytest.raises(DdbudgetError, match="next run"):
        fetched.check()

    assert sorted(event["budget"] for event in fetched.stack.alerts) == ["b", "c"]
    assert fetched.stack.invocations[-1].metric("ChecksSucceeded") == 0
    assert [event["budget"] for event in fetched.check()] == ["a"]
