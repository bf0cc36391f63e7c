"""A problem is announced once for each cause, however it is worded, and across an upgrade."""

import re
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from ddbudget.domain.alerts.old_causes import old_cause
from ddbudget.domain.alerts.problems import decide_problem
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.standing.result import Result, Standing
from tests.company import Company, budget, day, team

DECEMBER = Month("2026-12")


def by_key(key):
    return budget("web", 9000, tags={key: "gold"})


def invalid(**fields):
    fields = {"name": "web", "amount": 100} | fields
    with pytest.raises(ValidationError) as raised:
        Budget.model_validate(fields)
    return InvalidBudget.of(fields, raised.value)


def sent_daily(budgets, state=None):
    """How many alerts are sent each day, as the budget `web` is rewritten."""
    company, counts = Company([team("web")], []), []
    if state:
        company.states[state.subject] = state
    for today, each in enumerate(budgets, 11):
        company.budgets = [each]
        counts.append(len(company.live(f"2026-12-{today}", f"2026-12-{today}")))
    return counts


def old_state(*cause):
    """As a release that told problems apart by their wording left it, on 10 December."""
    return AlertState(
        subject="budget:web",
        revision=1,
        notices={stable_id("problem", "web", "2026-12"): day("2026-12-10")},
        problems={"2026-12": (stable_id(*cause, None),)},
    )


def test_another_unconfigured_key_is_another_problem():
    assert sent_daily(map(by_key, ["tier1", "tier1", "tier2", "tier2", "tier1"])) == [1, 0, 1, 0, 0]


def test_an_upgrade_repeats_no_problem_and_then_tells_keys_apart():
    wording = "Datadog does not attribute - by the tag key 'tier'; the configured key"
    keys = ["tier1", "tier1", "tier2", "tier1"]

    assert sent_daily(map(by_key, keys), old_state("lasting", wording)) == [0, 0, 1, 0]


def test_an_old_mark_does_not_silence_another_problem():
    assert sent_daily([by_key("tier1")], old_state("lasting", "no amount is planned for -")) == [1]


def test_an_invalid_budget_is_announced_again_only_when_other_fields_are_wrong():
    first = invalid(amount="plenty")
    reworded = first.model_copy(update={"reason": "amount: that is not a number"})
    budgets = [first, reworded, invalid(period="week"), invalid(period="fortnight")]

    assert sent_daily(budgets) == [1, 0, 1, 0]


def test_checks_across_fields_are_told_apart():
    backwards = {"start": "2026-06", "end": "2026-01"}
    budgets = [
        invalid(amount=None),
        invalid(**backwards),
        invalid(**backwards | {"end": "2026-02"}),
    ]

    assert sent_daily(budgets) == [1, 1, 0]


def test_an_upgrade_repeats_no_invalid_budget():
    state = old_state("invalid", "give an `amount`, or `amounts` for each month")
    budgets = [invalid(amount=None), invalid(amount=None), invalid(period="week")]

    assert sent_daily(budgets, state) == [0, 0, 1]


def test_a_refusal_in_other_words_is_the_same_problem():
    web = budget("web", 100)
    terms = PeriodBudget.of(web, web.period_of(DECEMBER), web.amount)
    standing = Standing(month=DECEMBER, checked_at=datetime(2026, 12, 12, tzinfo=UTC))
    state, today, reasons = AlertState(subject="budget:web"), day("2026-12-12"), []

    for reason in ("Forbidden", "Not authorized"):
        gap = NoData(
            availability=Availability.UNAVAILABLE,
            missing=Missing.ACCESS,
            subject="cost",
            reason=reason,
        )
        result = Result(budget=terms, no_data=gap)
        decision = decide_problem(state, result, standing, today, snoozed=False, data_is_stale=True)
        state = decision.state
        reasons += decision.reasons

    assert reasons == ["new_problem", "already_told"]


@pytest.mark.parametrize(
    ("availability", "missing", "subject", "released_wording"),
    [
        ("unfetched", "dataset", "cost", "cost for 2026-12 could not be fetched yet"),
        ("lasting", "dataset", "final cost", "Datadog has no final cost for 2026-11"),
        ("lasting", "planned_amount", "", "no amount is planned for 2027-01"),
        (
            "lasting",
            "tag_key",
            "a",
            "Datadog does not attribute 2026-12 by the tag key 'a'; the configured keys are team",
        ),
        (
            "lasting",
            "usage_by_tag",
            "s3",
            "Datadog gives no usage by tag for s3. If it has another name there, set DDBUDGET",
        ),
        (
            "lasting",
            "past_spend",
            "",
            "the amount is `auto`, and no closed month has spend to work that out from",
        ),
        (
            "lasting",
            "whole_month",
            "",
            "the amount is `auto`, and there is none yet: spend began during 2026-11, which does",
        ),
    ],
)
def test_old_marks_are_recognised_after_a_rewording(
    availability, missing, subject, released_wording
):
    gap = NoData(availability=availability, missing=missing, subject=subject, reason="reworded")

    assert old_cause(gap) == (availability, re.sub(r"\d", "", released_wording)[:70])


def test_a_gap_in_older_results_opens_and_keeps_its_stored_names():
    stored = {"cause": "lasting", "reason": "no amount is planned for 2027-01"}

    gap = NoData.model_validate(stored)

    assert (gap.availability, gap.missing) == (Availability.UNAVAILABLE, Missing.UNRECORDED)
    assert stored.items() <= gap.model_dump(mode="json").items()


def test_an_old_mark_is_replaced_during_a_snooze_too():
    wording = "Datadog does not attribute - by the tag key 'tier'; the configured key"
    company = Company([team("web")], [by_key("tier1")])
    company.states["budget:web"] = old_state("lasting", wording)
    company.snoozed["web"] = day("2026-12-11")
    company.check("2026-12-11")
    company.budgets = [by_key("tier2")]

    assert company.live("2026-12-12", "2026-12-13") == [("2026-12-12", "problem", "web")]
