"""A forecast that moves around a $1,000 budget, with a range of ±$30."""

from datetime import UTC, date, datetime

from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Period
from ddbudget.domain.standing.result import Result, Standing

BUDGET = Budget(name="payments", amount=1000, thresholds=[50, 100], tolerance=0)
BUDGET = PeriodBudget.of(BUDGET, Period.parse("2026-11"), BUDGET.amount)
STANDING = Standing(month="2026-11", checked_at=datetime(2026, 11, 20, tzinfo=UTC))


def alerts(*forecasts, actual=400, spread=30):
    state, sent = AlertState(subject="payments"), []
    for forecast in forecasts:
        low, high = forecast - spread, forecast + spread
        result = Result(
            budget=BUDGET, actual=actual, forecast=forecast, forecast_low=low, forecast_high=high
        )
        decision = decide_thresholds(state, result, STANDING, date(2026, 11, 20), snoozed=False)
        state = decision.state
        sent += decision.alerts
    return sent


def kinds(*forecasts, **figures):
    return [alert.kind for alert in alerts(*forecasts, **figures)]


def test_a_forecast_that_hovers_speaks_once():
    assert kinds(1010, 990, 1005, 975, 1020, 985) == ["forecast_over"]


def test_a_narrow_range_just_under_the_line_is_no_recovery():
    assert kinds(1010, 990, 1005, spread=1) == ["forecast_over"]


def test_a_wide_range_that_still_crosses_the_line_is_no_recovery():
    assert kinds(1200, 900, spread=200) == ["forecast_over"]


def test_recovery_is_said_once_and_the_next_overrun_has_a_new_id():
    first, recovered, second = alerts(1100, 900, 880, 1100, 1150)

    assert (first.kind, recovered.kind, second.kind) == (
        "forecast_over",
        "recovered",
        "forecast_over",
    )
    assert first.id != second.id


def test_recovery_does_not_repeat_a_warning_that_still_holds():
    assert kinds(1100, 900, 900, actual=600) == ["forecast_over", "recovered"]


def test_over_is_never_retracted():
    assert kinds(1100, 900, actual=1001) == ["over"]
