"""Why a surge is or is not announced. It began at 05:00 on 12 December, in the budget `search`."""

from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.surge_news import decide_access, decide_surges
from tests.store.formats import sample

TOLD = AlertState.model_validate_json(sample("state/surges")["body"])
[SURGE] = TOLD.surges[0].surges
SEARCH = TOLD.surges[0].listeners[0].budget
SNOOZED = {"search": date(2027, 1, 31)}
AS_ANOMALY = AlertState(subject="budget:search", jumps={SURGE.product: date(2026, 12, 12)})


def decide(*, surging=(), ended=None, states=(), snoozes=None, hours=3):
    """`surging` has the budgets that pay for the surge. Returns the reasons and the kinds sent."""
    priced = SimpleNamespace(surge=SURGE)
    burdens = [
        SimpleNamespace(budget=each, name=each.name, surges=[SURGE], shares=[(priced, 1.0)])
        for each in surging
    ]
    cause = SimpleNamespace(first=SURGE, surges=[priced], burdens=burdens, covered_by=["search"])
    survey = SimpleNamespace(
        causes=[cause] if surging else [], results=lambda _: {}, ended=lambda _: ended
    )
    stored, now = {each.subject: each for each in states}, SURGE.since + timedelta(hours=hours)
    [decision] = decide_surges(survey, stored, snoozes or {}, now)
    return list(decision.reasons), [alert.kind for alert in decision.alerts]


@pytest.mark.parametrize(
    ("given", "reasons", "sent"),
    [
        ({}, ["new_surge"], ["surge"]),
        ({"snoozes": SNOOZED}, ["snoozed"], []),
        ({"hours": 48}, ["too_old"], []),
        ({"states": [AS_ANOMALY]}, ["told_as_anomaly"], []),
        ({"states": [TOLD]}, ["still_going_on", "already_told"], []),
    ],
)
def test_why_a_surge_is_or_is_not_announced(given, reasons, sent):
    assert decide(surging=[SEARCH], **given) == (reasons, sent)


def test_a_shared_route_is_told_once_and_no_more_than_twenty_budgets_are_recorded():
    budgets = [SEARCH.model_copy(update={"name": f"team-{n}"}) for n in range(21)]

    reasons, sent = decide(surging=budgets)

    assert (reasons, sent) == (["new_surge", *["already_told"] * 19, "limit_reached"], ["surge"])


@pytest.mark.parametrize(
    ("given", "reason", "sent"),
    [
        ({}, "surge_ended", ["subsided"]),
        ({"snoozes": SNOOZED}, "snoozed", []),
        ({"hours": 21 * 24}, "too_old", []),
    ],
)
def test_why_the_end_of_a_surge_is_or_is_not_announced(given, reason, sent):
    ended = SURGE.model_copy(update={"until": SURGE.since + timedelta(hours=2)})

    assert decide(states=[TOLD], ended=ended, **given) == ([reason], sent)


def test_refused_access_is_announced_again_only_after_it_has_worked():
    states, reasons = {}, []

    for advice in ("Add a permission", "Add a permission", None, "Add a permission"):
        decision = decide_access(states, advice, date(2026, 12, 12))
        states[decision.state.subject] = decision.state
        reasons += decision.reasons

    assert reasons == ["new_problem", "already_told", "nothing_to_report", "new_problem"]
