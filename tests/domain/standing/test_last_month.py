"""Last month stays under watch until Datadog closes it."""

from datetime import date

import pytest

from ddbudget_sandbox.datadog import Behaviour, Status
from tests.notify.block_kit import lines
from tests.scene import LOGS, deployed, headlines, kinds


def periods(events):
    return [(event["kind"], event["period"]) for event in events]


@pytest.fixture
def new_years_eve(scene):
    """Payments passes its $3,050 on the 31st, which Datadog will show on 2 January."""
    scene.budget("payments", 3050, forecast_thresholds=[])
    assert scene.day("2026-12-31") == []
    return scene


def test_an_overrun_on_the_31st_is_announced_in_the_new_year(new_years_eve):
    days = [new_years_eve.day(f"2027-01-0{day}") for day in (1, 2, 3)]

    assert list(map(periods, days)) == [[], [("over", "2026-12")], []]
    assert headlines(new_years_eve.slack.messages) == [
        "🔴 payments is $50.00 over its $3,050 budget for Dec 2026"
    ]


def test_last_month_keeps_its_amount_and_scope_but_takes_the_new_route(new_years_eve):
    new_years_eve.budget("payments", 9000, tags={"team": "search"}, slack="#moved")

    [event] = new_years_eve.day("2027-01-02")

    assert (event["period"], event["amount"], event["actual"]) == ("2026-12", "3050.00", "3100.00")
    assert [message.route for message in new_years_eve.slack.messages] == ["#moved"]


def test_a_budget_made_or_deleted_in_january_says_nothing_of_december(new_years_eve):
    new_years_eve.table("Budgets").delete_item(Key={"name": "payments"})
    new_years_eve.budget("latecomer", 1000)

    assert new_years_eve.day("2027-01-02") == []
    assert periods(new_years_eve.day("2027-01-03")) == [("forecast_over", "2027-01")]


def test_a_forecast_overrun_that_the_month_ends_without_is_called_off(scene):
    scene.budget("payments", 2900)
    assert kinds(scene.day("2026-12-20")) == ["forecast_over"]
    scene.datadog.account.multiply("payments", LOGS.name, date(2026, 12, 21), 0.5)

    assert kinds(scene.day("2027-01-02")) == ["recovered"]
    assert scene.slack.messages[-1].text == (
        "🟢 payments ended at $2,550, 88% of its $2,900 budget for Dec 2026"
    )


def test_a_month_is_closed_once_when_its_attribution_arrives(scene):
    scene.budget("payments", 5000, slack="#payments")
    scene.day("2026-12-31")
    scene.day("2027-01-02")
    scene.datadog.account.multiply(
        "payments", LOGS.name, date(2026, 12, 31), 2, days=1
    )  # Restated.

    days = [scene.day(f"2027-01-{day}") for day in (16, 19, 20)]

    assert list(map(periods, days)) == [[], [("closed", "2026-12")], []]
    [message] = scene.slack.sent_to("#ops")
    assert lines(message.payload)[:2] == [
        "🧾 *Datadog's bill for Dec 2026 closed at $5,060 (our estimate was $100 too low)*",
        "🟢 payments: $3,200 of $5,000 (our estimate was $100 too low)",
    ]


@pytest.mark.parametrize("absent_status", [403, 200])
def test_without_cost_attribution_a_month_is_closed_when_it_is_final(absent_status):
    with deployed(
        behaviour=Behaviour(cost_attribution=False, absent_status=absent_status)
    ) as scene:
        scene.budget("payments", 5000)
        scene.day("2026-12-31")

        days = [scene.day(f"2027-01-{day}") for day in (15, 16, 19)]

    assert list(map(periods, days)) == [[], [("closed", "2026-12")], []]


def test_one_refusal_of_cost_attribution_does_not_close_a_month_early(scene):
    scene.budget("payments", 5000)
    scene.day("2026-12-31")
    scene.datadog.inject(Status(400), "monthly_cost_attribution")
    assert scene.day("2027-01-16") == []

    scene.datadog.heal()

    assert kinds(scene.day("2027-01-19")) == ["closed"]


def test_a_month_that_was_not_watched_is_not_closed(scene):
    scene.budget("payments", 5000)

    assert scene.day("2027-01-19") == []
