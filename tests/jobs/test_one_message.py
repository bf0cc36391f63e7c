"""A jump and the overrun that it causes: two events, and one message however they arrive."""

from datetime import date

import pytest

from tests.jobs.test_delivery import notify
from tests.notify.block_kit import lines
from tests.scene import LOGS, kinds, overrun, sample_event

JUMP = "Jump in usage: indexed logs, +$200 a day since 9 Dec"


@pytest.fixture
def events(scene):
    """Published, and not yet delivered."""
    scene.budget("payments", 1200, slack="#payments")
    scene.datadog.account.multiply("payments", LOGS.name, date(2026, 12, 9), 3)
    scene.fetch()
    scene.stack.invoke("check_budgets", sample_event("check_budgets"))
    assert kinds(scene.stack.alerts) == ["over", "anomaly"]
    return list(scene.stack.alerts)


@pytest.mark.parametrize("batches", [[[1, 0]], [[0], [1]], [[1], [0], [1, 0]]])
def test_one_message_tells_both_in_any_order_and_batches(scene, events, batches):
    for places in batches:
        assert notify(scene, *(events[place] for place in places)) == []

    [message] = scene.slack.messages
    assert "payments is $200 over" in message.text
    assert JUMP in lines(message.payload)


def test_the_events_and_the_message_say_what_happens_if_the_jump_lasts(scene):
    """Nine days at $100, and 22 at $300. One day of the jump is too little to be believed."""
    scene.budget("payments", 1000)
    scene.datadog.account.multiply("payments", LOGS.name, date(2026, 12, 10), 3)
    scene.fetch()
    scene.stack.invoke("check_budgets", sample_event("check_budgets"))
    events = list(scene.stack.alerts)
    notify(scene, *events)

    lasting = [float(event["forecast_if_lasting"]) for event in events]
    assert lasting == pytest.approx([7500, 7500], rel=0.03)
    assert [event["chance_over"] for event in events] == [1, 1]
    words = f"If the jump lasts: ${lasting[0]:,.0f}, {lasting[0] / 1000:.0%} of the budget"
    assert words in lines(scene.slack.messages[0].payload)


def test_a_post_that_fails_is_retried_with_its_jump(scene, events):
    scene.slack.fail()

    scene.stack.deliver()

    [message] = scene.slack.messages
    assert JUMP in lines(message.payload)


def test_a_refused_message_takes_its_jump_to_the_default_route(scene, events):
    scene.slack.refuse("#payments", "not_in_channel")

    assert notify(scene, *events) == []

    [message] = scene.slack.sent_to("#ops")
    assert JUMP in lines(message.payload)


def test_a_roll_up_keeps_the_jump(scene, events):
    details = {"route": "#payments", "checked_on": "2026-12-12"}

    notify(scene, *events, *(overrun(name, details=details) for name in "abcde"))

    [message] = scene.slack.messages
    assert JUMP in str(message.blocks)
