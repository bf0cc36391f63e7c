"""Each decision names its reason. The amount is $1,000, and the 80% range is ±$100."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ddbudget.domain.alerts.anomalies import decide_anomalies
from ddbudget.domain.alerts.notices import decide_freshness
from ddbudget.domain.alerts.problems import decide_problem
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Period
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.spend.age import Age
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.standing.result import Result, Standing
from tests.company import Company, budget, team

NOW = datetime(2026, 12, 12, tzinfo=UTC)
TODAY = NOW.date()
STANDING = Standing(month="2026-12", checked_at=NOW, data_through=date(2026, 12, 10))
NOTHING_SENT = AlertState(subject="budget:payments")


def result(actual=400, forecast=900, terms=None, **fields):
    written = Budget(name="payments", amount=1000, **{"thresholds": [80, 100]} | (terms or {}))
    return Result(
        budget=PeriodBudget.of(written, Period.parse("2026-12"), written.amount),
        actual=actual,
        forecast=forecast,
        forecast_low=forecast - 100,
        forecast_high=forecast + 100,
        **fields,
    )


def last_decision(*results, today=TODAY, snoozed=False):
    """Checks each result in turn. `today` and `snoozed` apply to the last."""
    state = NOTHING_SENT
    for each in results[:-1]:
        state = decide_thresholds(state, each, STANDING, TODAY, snoozed=False).state
    return decide_thresholds(state, results[-1], STANDING, today, snoozed=snoozed)


@pytest.mark.parametrize(
    ("results", "options", "reason"),
    [
        ([result(400, 900)], {}, "below_thresholds"),
        ([result(400, 1030)], {}, "not_sure_enough"),
        ([result(850, 900), result(860, 1030)], {}, "not_sure_enough"),
        ([result(400, 1020)], {}, "within_tolerance"),
        ([result(400, 1200, {"tolerance": 200})], {"snoozed": True}, "within_tolerance"),
        ([result(400, 910, {"confidence": 10})], {}, "within_tolerance"),
        ([result(400, 1210, {"forecast_thresholds": [100, 120]})] * 2, {}, "within_tolerance"),
        ([result(400, 1200), result(400, 1010)], {}, "already_told"),
        ([result(850, 900)] * 2, {}, "already_told"),
        ([result(400, 1200), result(400, 1030)], {}, "already_told"),
        ([result(1100, 1200)] * 2, {}, "already_told"),
        ([result(1100, 1150, {"thresholds": [80, 120]})] * 2, {}, "below_thresholds"),
        ([result(850, 1100, {"forecast_thresholds": [120]})] * 2, {}, "below_thresholds"),
        ([result(400, 1200)], {"snoozed": True}, "snoozed"),
        ([result(400, 1030)], {"snoozed": True}, "not_sure_enough"),
        ([result(400, 1200)], {"today": date(2027, 1, 1)}, "period_ended"),
        ([result(None)], {}, "no_data"),
        ([result(0, unmatched="matches nothing")], {}, "matches_nothing"),
    ],
)
def test_why_no_threshold_alert_is_sent(results, options, reason):
    decision = last_decision(*results, **options)

    assert (decision.alerts, decision.reasons[0]) == ((), reason)


@pytest.mark.parametrize(
    ("then", "snoozed", "reason", "sent"),
    [
        (result(400, 1100), False, "nothing_to_report", []),
        (result(400, 950), False, "not_sure_enough", []),
        (result(400, 800, idle=True), False, "usage_missing", []),
        (result(400, 800), True, "snoozed", []),
        (result(400, 800), False, "forecast_recovered", ["recovered"]),
    ],
)
def test_why_a_forecast_overrun_does_or_does_not_recover(then, snoozed, reason, sent):
    decision = last_decision(result(400, 1200), then, snoozed=snoozed)

    _, recovery, _ = decision.reasons
    assert (recovery, [alert.kind for alert in decision.alerts]) == (reason, sent)


@pytest.mark.parametrize(
    ("forecasts", "snoozed", "reason", "sent"),
    [
        ([1200, 1299], False, "change_too_small", []),
        ([1200, 1300], True, "snoozed", []),
        ([1200, 1300], False, "forecast_grew", ["worse"]),
        ([1200, 1300, 1400, 1500], False, "limit_reached", []),
    ],
)
def test_why_a_forecast_overrun_is_or_is_not_called_worse(forecasts, snoozed, reason, sent):
    decision = last_decision(*(result(400, each) for each in forecasts), snoozed=snoozed)

    _, _, worsening = decision.reasons
    assert (worsening, [alert.kind for alert in decision.alerts]) == (reason, sent)


def test_a_rule_leaves_the_state_that_it_was_given_as_it_was():
    state = AlertState(subject="budget:payments")

    first, again = (
        decide_thresholds(state, result(1100, 1200), STANDING, TODAY, snoozed=False) for _ in "12"
    )

    assert (first, first.reasons[0]) == (again, "threshold_crossed")
    assert (state.episodes, first.state.episodes["2026-12"].actual) == ({}, {80, 100})


def test_an_anomaly_waits_for_the_end_of_a_snooze_and_is_then_told_once():
    jump = Driver(product="logs", extra_per_day=Decimal(200), since=date(2026, 12, 9))
    jumped, through = result(anomalies=[jump]), date(2026, 12, 10)
    state, said = NOTHING_SENT, []

    for snoozed in (True, False, False):
        decision = decide_anomalies(
            state, jumped, STANDING, TODAY, usage_through=through, snoozed=snoozed
        )
        state = decision.state
        said.append((*decision.reasons, len(decision.alerts)))

    assert said == [("snoozed", 0), ("new_anomaly", 1), ("already_told", 0)]


@pytest.mark.parametrize(
    ("availability", "stale", "snoozed", "reason"),
    [
        (Availability.NOT_PUBLISHED, True, False, "waiting_for_data"),
        (Availability.UNFETCHED, False, False, "waiting_for_data"),
        (Availability.UNFETCHED, True, False, "new_problem"),
        (Availability.UNAVAILABLE, False, True, "snoozed"),
    ],
)
def test_why_missing_data_is_or_is_not_announced(availability, stale, snoozed, reason):
    gap = NoData(availability=availability, missing=Missing.DATASET, subject="cost", reason="")

    decision = decide_problem(
        NOTHING_SENT, result(no_data=gap), STANDING, TODAY, snoozed=snoozed, data_is_stale=stale
    )

    assert (decision.reasons, len(decision.alerts)) == ((reason,), reason == "new_problem")


def test_stale_data_is_announced_once_and_so_is_its_return():
    current = Age("cost", NOW, date(2026, 12, 10))
    old = Age("cost", NOW.replace(day=2), date(2026, 11, 30))
    state, reasons = AlertState(subject="account"), []

    for age in (current, old, old, current):
        decision = decide_freshness(state, [age], NOW)
        state = decision.state
        reasons += decision.reasons

    assert reasons == ["nothing_to_report", "data_went_stale", "already_told", "data_is_back"]


def test_the_check_says_why_each_budget_that_is_not_ok_sent_nothing():
    """Each team has spent $1,000 by 10 December, and is heading for $3,100."""
    budgets = [
        budget("fine", 9000),
        budget("over", 900),
        budget("asleep", 2000),
        budget("keyless", 900, tags={"squad": "web"}),
        InvalidBudget(name="broken", reason="no amount"),
    ]
    company = Company(map(team, ("fine", "over", "asleep")), budgets)
    company.snoozed["asleep"] = date(2026, 12, 20)

    company.check("2026-12-12")
    assert company.held == {"asleep": "snoozed"}

    company.check("2026-12-13")
    told = dict.fromkeys(("over", "keyless", "broken"), "already_told")
    assert company.held == {"asleep": "snoozed"} | told
    assert "budget:fine" not in company.states
