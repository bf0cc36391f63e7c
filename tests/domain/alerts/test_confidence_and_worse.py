"""When a forecast speaks, and speaks again. The amount is $1,000, and the 80% range ±$100."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.alerts.state import AlertState, Episode
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Period
from ddbudget.domain.standing.result import Result, Standing
from ddbudget.notify.wording import word

STANDING = Standing(month="2026-12", checked_at=datetime(2026, 12, 12, tzinfo=UTC))


class Watched:
    def __init__(self, **terms):
        self.set_terms(**terms)
        self.state, self.sent = AlertState(subject="payments"), []

    def set_terms(self, **terms):
        budget = Budget(name="payments", amount=1000, **terms)
        self.budget = PeriodBudget.of(budget, Period.parse("2026-12"), budget.amount)

    def check(self, forecast, *, actual=400, snoozed=False, today=date(2026, 12, 12)):
        result = Result(
            budget=self.budget,
            actual=actual,
            forecast=forecast,
            forecast_low=Decimal(forecast) - 100,
            forecast_high=Decimal(forecast) + 100,
        )
        decision = decide_thresholds(self.state, result, STANDING, today, snoozed=snoozed)
        self.state = AlertState.model_validate_json(decision.state.model_dump_json())
        self.sent += decision.alerts
        return " ".join(alert.kind for alert in decision.alerts)

    def days(self, *forecasts):
        return [self.check(forecast) for forecast in forecasts]


@pytest.mark.parametrize(
    ("terms", "quiet", "loud"),
    [
        ({}, 1030, 1080),
        ({"confidence": 50, "tolerance": 0}, 1000, "1000.01"),
        ({"confidence": 90}, 1080, 1120),
        ({"confidence": 25}, 920, 980),
        ({"forecast_thresholds": [120]}, 1230, 1280),
    ],
)
def test_a_forecast_alerts_when_its_chance_reaches_the_confidence(terms, quiet, loud):
    assert Watched(**terms).days(quiet, loud) == ["", "forecast_over"]


@pytest.mark.parametrize(
    ("terms", "quiet", "loud"),
    [
        ({"confidence": 50}, 1020, "1020.01"),
        ({"confidence": 50, "forecast_thresholds": [80]}, 820, "820.01"),
        ({"tolerance": 150}, 1150, "1150.01"),
        ({"tolerance": 30}, 1040, 1045),  # A chance of 75% needs $43 over the line itself.
        ({"tolerance": 150, "confidence": 10}, 1049, 1051),  # The range's top passes $1,150.
    ],
)
def test_a_forecast_alerts_only_past_its_tolerance(terms, quiet, loud):
    assert Watched(**terms).days(quiet, loud) == ["", "forecast_over"]


@pytest.mark.parametrize(("amount", "tolerance"), [(1000, 20), (25_000, 500), (90_000, 500)])
def test_the_default_tolerance_is_2_percent_of_the_periods_amount_up_to_500(amount, tolerance):
    written = Budget(name="payments", amount="auto")

    assert PeriodBudget.of(written, Period.parse("2026-12"), amount).tolerance == tolerance


def test_a_tolerance_of_zero_survives_being_stored():
    stored = Watched(tolerance=0).budget.model_dump_json()

    assert PeriodBudget.model_validate_json(stored).tolerance == 0


def test_each_forecast_threshold_has_the_tolerance():
    budget = Watched(forecast_thresholds=[100, 120], confidence=50)

    assert budget.days(1210, 1220, 1221) == ["forecast_over", "", "forecast_over"]
    assert [alert.threshold for alert in budget.sent] == [100, 120]


def test_worse_follows_only_a_forecast_that_passed_the_tolerance():
    said = Watched(tolerance=300).days(1100, 1300, 1301, 1401)

    assert said == ["", "", "forecast_over", "worse"]


def test_a_forecast_that_falls_to_within_the_tolerance_has_not_recovered():
    said = Watched(tolerance=300).days(1400, 1100, 1400, 800)

    assert said == ["forecast_over", "", "", "recovered"]


def test_spend_is_over_whatever_the_tolerance():
    assert Watched(tolerance=300).check(1100, actual="1000.01") == "over"


def test_another_tolerance_repeats_nothing():
    budget = Watched()
    budget.check(1200)
    budget.set_terms(tolerance=0)

    assert budget.check(1200) == ""


def test_another_confidence_repeats_nothing():
    budget = Watched(confidence=50)
    budget.check(1200)
    budget.set_terms(confidence=90)

    assert budget.check(1200) == ""


@pytest.mark.parametrize(("confidence", "high", "low"), [(75, 1080, 990), (10, 930, 915)])
def test_a_chance_that_hovers_at_the_confidence_does_not_flap(confidence, high, low):
    said = Watched(confidence=confidence).days(high, low, high, low, 700)

    assert said == ["forecast_over", "", "", "", "recovered"]


def test_worse_counts_a_tenth_from_what_was_last_said_and_speaks_twice():
    budget = Watched()

    said = budget.days(1100, 1199, 1200, 1200, 1299, 1350, 2000)

    assert said == ["forecast_over", "", "worse", "", "", "worse", ""]
    assert len({alert.id for alert in budget.sent}) == 3
    assert word(budget.sent[-1]).headline == (
        "payments is now heading for $1,350, 135% of its $1,000 budget for Dec 2026, up from 120%"
    )


def test_worse_is_armed_again_by_a_recovery():
    budget = Watched()
    budget.days(1100, 1200, 1300, 800)

    assert budget.days(1100, 1200) == ["forecast_over", "worse"]
    assert len({alert.id for alert in budget.sent}) == 6


def test_worse_needs_a_forecast_alert_and_an_overrun():
    assert Watched(forecast_thresholds=[]).days(1100, 1500) == ["", ""]
    said = Watched(forecast_thresholds=[50]).days(700, 1050, 1100)
    assert said == ["forecast_over", "", "worse"]


def test_a_higher_forecast_threshold_stands_in_for_worse():
    said = Watched(forecast_thresholds=[100, 120]).days(1100, 1300, 1350)

    assert said == ["forecast_over", "forecast_over", ""]


@pytest.mark.parametrize(("thresholds", "said"), [([100], "over"), ([150], "")])
def test_worse_is_not_sent_once_the_budget_is_over(thresholds, said):
    budget = Watched(thresholds=thresholds)
    budget.check(1100)

    assert budget.check(1400, actual=1001) == said


def test_worse_waits_for_a_snooze_and_ends_with_the_period():
    budget = Watched()
    budget.check(1100)

    assert budget.check(1300, snoozed=True) == ""
    assert budget.check(1300) == "worse"
    assert budget.check(1500, today=date(2027, 1, 1)) == ""


def test_an_episode_without_a_remembered_forecast_counts_from_the_upgrade():
    budget = Watched()
    episode = Episode(fingerprint=budget.budget.fingerprint, forecast=frozenset([Decimal(100)]))
    budget.state = AlertState(subject="payments", episodes={"2026-12": episode})

    assert budget.days(1500, 1550, 1600) == ["", "", "worse"]


def test_a_warning_keeps_its_event_and_is_told_with_worse():
    budget = Watched(thresholds=[80, 100])
    budget.check(1100)

    assert budget.check(1300, actual=850) == "warning worse"
    assert [alert.details.told_with for alert in merged(budget.sent[1:])] == ["worse", None]
