"""Which of a budget's thresholds speak, day after day. The amount is $1,000 unless changed."""

from datetime import UTC, date, datetime
from decimal import Decimal

from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Period
from ddbudget.domain.standing.result import Result, Standing

STANDING = Standing(month="2026-12", checked_at=datetime(2026, 12, 12, tzinfo=UTC))


class Watched:
    def __init__(self, **terms):
        self.terms = {"name": "payments", "amount": 1000} | terms
        self.state = AlertState(subject="payments")
        self.ids = []

    def check(self, actual, forecast, *, spread=10, snoozed=False):
        budget = Budget(**self.terms)
        result = Result(
            budget=PeriodBudget.of(budget, Period.parse("2026-12"), budget.amount),
            actual=Decimal(actual),
            forecast=Decimal(forecast),
            forecast_high=Decimal(forecast) + spread,
        )
        decision = decide_thresholds(
            self.state, result, STANDING, date(2026, 12, 12), snoozed=snoozed
        )
        self.state = AlertState.model_validate_json(decision.state.model_dump_json())
        self.ids += [alert.id for alert in decision.alerts]
        return [(alert.kind, alert.threshold) for alert in decision.alerts]


def test_only_the_gravest_threshold_speaks_and_none_trails_in():
    budget = Watched(thresholds=[50, 80, 100], forecast_thresholds=[100, 125])

    assert budget.check(850, 1300) == [("forecast_over", 125)]
    assert budget.check(860, 1100) == []


def test_spending_exactly_the_amount_is_not_over():
    budget = Watched()

    assert budget.check(1000, 1000) == []
    assert budget.check("1000.01", "1000.01") == [("over", 100)]


def test_after_over_only_a_higher_over_speaks():
    budget = Watched(thresholds=[100, 120], forecast_thresholds=[100, 200])

    assert budget.check(1010, 1500) == [("over", 100)]
    assert budget.check(1100, 2500) == []
    assert budget.check(500, 600) == []
    assert budget.check(1010, 1500) == []
    assert budget.check(1210, 1500) == [("over", 120)]


def test_a_forecast_that_hovers_does_not_flap():
    budget = Watched(tolerance=0)

    said = [budget.check(500, forecast) for forecast in (1010, 985, 1020, 975, 1005)]

    assert said == [[("forecast_over", 100)], [], [], [], []]
    assert budget.check(500, 900, spread=150) == []


def test_recovering_arms_the_budget_for_a_new_episode():
    budget = Watched()

    said = [budget.check(500, forecast) for forecast in (1100, 900, 900, 1100)]

    assert said == [[("forecast_over", 100)], [("recovered", None)], [], [("forecast_over", 100)]]
    assert len(set(budget.ids)) == 3


def test_a_recovery_and_a_warning_of_one_day_leave_nothing_for_a_second_run():
    budget = Watched(thresholds=[80, 100])
    budget.check(500, 1100)

    assert budget.check(850, 900) == [("recovered", None), ("warning", 80)]
    assert budget.check(850, 900) == []


def test_a_new_amount_or_scope_arms_the_budget_again_and_a_rewording_does_not():
    budget, said = Watched(tags={"team": ["a", "b"]}), []
    for change in (
        {},
        {"amount": "1000.00", "tags": {"Team": ["B", "a"]}, "slack": "#moved"},
        {"amount": 1050},
        {"amount": 1000},
        {"tags": {"team": "a"}},
    ):
        budget.terms |= change
        said.append(len(budget.check(1100, 1100)))

    assert said == [1, 0, 1, 1, 1]
    assert len(set(budget.ids)) == 4


def test_what_came_and_went_during_a_snooze_is_never_sent():
    budget = Watched()

    assert budget.check(500, 1500, snoozed=True) == []
    assert budget.check(600, 900) == []
