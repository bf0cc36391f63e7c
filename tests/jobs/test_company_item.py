"""The stack's company: budgets in other currencies, edits to it, and damage to it."""

import pytest

from ddbudget.domain.spend.company import Company
from ddbudget.store.budgets import BudgetTable
from tests.scene import deployed, headlines, kinds

DEPARTMENTS = {"department": {"from": "team", "values": {"commerce": "payments"}}}
COMMERCE = {"department": "commerce"}


@pytest.fixture
def scene():
    with deployed() as scene:
        yield scene


def store(scene, **sections):
    BudgetTable(scene.table("Budgets")).put_company(Company(**sections))


def damage(scene):
    scene.table("Budgets").put_item(Item={"name": "#company", "version": 1, "content": "{oops"})


def test_an_alert_gives_the_own_amount_and_a_new_rate_does_not_repeat_it(scene):
    store(scene, currencies={"EUR": "0.8"})
    scene.budget("payments", 640, currency="EUR")
    scene.budget("plain", 900)

    sent = {event["budget"]: event for event in scene.day("2026-12-12")}
    assert (sent["payments"]["kind"], sent["payments"]["amount"]) == ("over", "800.00")
    assert "$200 over its $800 (EUR 640) budget" in str([m.payload for m in scene.slack.messages])

    store(scene, currencies={"EUR": "0.9"}, derived_tags=DEPARTMENTS)
    assert scene.check() == []

    scene.budget("payments", 630, currency="EUR")
    assert [event["amount"] for event in scene.check()] == ["700.00"]


def test_a_period_keeps_the_rate_of_its_first_month(scene):
    store(scene, currencies={"EUR": {"2026-10": "0.5", "2026-12": "2"}})
    scene.budget("payments", 100, currency="EUR", period="quarter")

    assert [event["amount"] for event in scene.day("2026-12-12")] == ["200.00"]


def test_an_auto_amount_is_in_dollars_whatever_the_currency(scene):
    store(scene, currencies={"EUR": "0.5"})
    scene.budget("payments", "auto", currency="EUR", headroom=0, thresholds=[10])

    # August to October have 92 days of $100.
    assert {event["amount"] for event in scene.day("2026-12-12")} == {"3066.67"}
    store(scene, currencies={"EUR": "0.6"})
    assert scene.check() == []


def test_a_currency_without_a_rate_is_a_problem(scene):
    scene.budget("payments", 640, currency="EUR")

    (event,) = scene.day("2026-12-12")
    assert (event["kind"], event["budget"]) == ("problem", "payments")
    assert "no rate for EUR in 2026-12" in event["details"]["reason"]


def test_a_damaged_company_is_one_problem_and_the_other_budgets_are_checked(scene):
    damage(scene)
    scene.budget("derived", 9000, tags=COMMERCE, slack="#commerce")
    scene.budget("family", 9000, tags={}, for_each="department")
    scene.budget("auto", "auto", tags=COMMERCE)
    scene.budget("shared", "auto", with_shared=True)
    scene.budget("euros", 9000, currency="EUR")
    scene.budget("plain", 900)

    sent = scene.day("2026-12-12")
    assert {(e["kind"], e["budget"]) for e in sent} == {("problem", None), ("over", "plain")}
    assert len(sent) == 2
    assert "so 5 budgets cannot alert" in str([each.payload for each in scene.slack.messages])
    assert scene.day("2026-12-13") == scene.run("watch_usage") == []

    store(scene, currencies={"EUR": "0.8"}, derived_tags=DEPARTMENTS)
    assert scene.check() == []
    damage(scene)
    assert kinds(scene.check()) == ["problem"]
    assert "The company file cannot be read" in headlines(scene.slack.messages)[-1]


def test_a_month_does_not_close_while_its_budgets_lack_the_company(scene):
    scene.budget("derived", 9000, tags=COMMERCE)
    store(scene, derived_tags=DEPARTMENTS)
    scene.day("2026-12-31")

    damage(scene)
    assert kinds(scene.day("2027-01-20")) == ["problem"]
    store(scene, derived_tags=DEPARTMENTS)
    (closed,) = scene.check()
    assert closed["details"]["lines"][0]["actual"] == "3100.00"
