"""Why a surge is or is not announced. Checkout's logs cost $40 an hour more from 10:00."""

from datetime import date

import pytest

from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.surge_news import decide_access, decide_surges, ongoing_surges
from ddbudget.domain.calendar import DAY
from tests.incidents import Stack, budget, logging, logs_of, said
from tests.store.formats import sample
from tests.watching import LOGS, at

SNOOZED = {"checkout": date(2027, 1, 31)}
AS_ANOMALY = AlertState(subject="budget:checkout", jumps={LOGS: date(2026, 6, 13)})


def surging(until=None):
    account = logs_of(logging("cart", "checkout", 5))
    account.surge("checkout", LOGS, at("2026-06-13T10"), 9, until and at(until))
    return Stack.of(account, budget("checkout", 20_000), since="2026-06-13T12", days_before=2)


def decide(stack, moment, snoozes=None):
    """The reasons, and the kinds sent, in one more run."""
    before, now = dict(stack.states), at(moment)
    [decision] = decide_surges(stack.watch(now), before, snoozes or {}, None, now)
    return list(decision.reasons), [alert.kind for alert in decision.alerts]


@pytest.mark.parametrize(
    ("moment", "snoozes", "states", "reason", "sent"),
    [
        ("13T12", {}, [], "change_too_small", []),
        ("13T13", {}, [], "new_surge", ["surge"]),
        ("13T13", SNOOZED, [], "snoozed", []),
        ("13T13", {}, [AS_ANOMALY], "told_as_anomaly", []),
        ("15T11", {}, [], "too_old", []),
    ],
)
def test_why_a_surge_is_or_is_not_announced(moment, snoozes, states, reason, sent):
    stack = surging()
    stack.states = {each.subject: each for each in states}

    assert decide(stack, f"2026-06-{moment}", snoozes) == ([reason], sent)


@pytest.mark.parametrize(
    ("moment", "snoozes", "reasons", "sent"),
    [
        ("13T14", {}, ["still_going_on", "already_told"], []),
        ("13T18", {}, ["surge_ended"], ["subsided"]),
        ("13T18", SNOOZED, ["snoozed"], []),
    ],
)
def test_why_the_end_of_a_surge_is_or_is_not_announced(moment, snoozes, reasons, sent):
    stack = surging("2026-06-13T15")
    stack.run_to("2026-06-13T13")

    assert decide(stack, f"2026-06-{moment}", snoozes) == (reasons, sent)


def test_a_surge_of_three_weeks_is_the_new_usual_and_its_state_expires():
    stack = surging()
    stack.run_to("2026-06-13T13")
    later = at("2026-07-04T10")
    stack.fetch(later)

    assert decide(stack, "2026-07-04T10") == (["still_going_on", "too_old"], [])
    assert ongoing_surges(stack.states) == []
    assert stack.states["surges:checkout"].expires(later) == at("2026-06-13T10") + 46 * DAY
    assert AS_ANOMALY.expires(later) is None


def test_a_surge_that_an_earlier_release_announced_is_not_repeated_and_its_end_is_told():
    told = AlertState.model_validate_json(sample("state/surges")["body"])
    account = logs_of(logging("indexer", "search", 2))
    account.surge("search", LOGS, at("2026-12-12T05"), 21, at("2026-12-12T11"))
    stack = Stack.of(account, budget("search", 1700, slack=None), since="2026-12-12T09")
    stack.states = {told.subject: told}

    [ended] = stack.run_to("2026-12-12T15")

    assert (ended.details.thread, ended.routes) == (told.surges[0].thread, (None,))
    assert "the surge cost about $240" in said(ended)
    stack.watch(at("2027-02-01T00"))
    assert stack.states[told.subject].expires(at("2027-02-01T00")) == at("2027-02-02T00")


def test_refused_access_is_announced_again_only_after_it_has_worked():
    states, reasons = {}, []

    for advice in ("Add a permission", "Add a permission", None, "Add a permission"):
        decision = decide_access(states, advice, date(2026, 12, 12))
        states[decision.state.subject] = decision.state
        reasons += decision.reasons

    assert reasons == ["new_problem", "already_told", "nothing_to_report", "new_problem"]
