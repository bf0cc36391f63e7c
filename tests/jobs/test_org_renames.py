"""An org is renamed. It spends $100 a day, its parent $200, and figures lag by two days."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from benchmarks.replay import Memory
from ddbudget.domain.budgets.auto_amounts import AutoAmounts
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.bill import Account as Parent
from ddbudget.domain.spend.bill import Bill
from ddbudget.jobs.org_names import load_orgs
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots
from ddbudget_sandbox.datadog import PARENT, Account, Org
from tests.company import LOGS, Company, team
from tests.rig import each_row

ID = "acme1child"
DECEMBER = Month("2026-12")


def account(child="Labs", parent="Acme", newcomer=None):
    orgs = [replace(PARENT, name=parent), Org(child, ID)]
    rows = [replace(team("web", 2), org=orgs[0]), replace(team("data"), org=orgs[1])]
    if newcomer:
        orgs.append(Org(newcomer, "acme2child"))
        rows.append(replace(team("new", since="2026-12-05"), org=orgs[2]))
    return Account([LOGS], rows, orgs, tag_keys=("team", "env"))


def of(org, amount=10**6, name="b", **fields):
    return Budget.model_validate({"name": name, "amount": amount, "orgs": org} | fields)


def company(*budgets):
    found = Company([], budgets)
    found.account = account()
    return found


def test_every_name_gives_the_figures_of_the_public_id():
    names = [ID, "Labs", "Research", "lab*", "*search"]
    acme = company(
        *(of(name, 7000, name, period="quarter") for name in names),
        of("Research", "auto", "auto"),
        of("Research", name="teams", for_each="team", period="quarter"),
        of("Acme", name="parent", period="quarter"),
        of([], name="rest", exclude={"orgs": "Labs"}, period="quarter"),
    )
    acme.budgets, budgets = [of(ID, period="quarter")], acme.budgets
    acme.live("2026-12-08", "2026-12-14")
    acme.account, acme.budgets = account("Research", "Acme Group"), budgets

    results = acme.check("2026-12-15")

    for result in map(results.get, names):  # 31 + 30 + 13 days, of 92.
        assert (result.actual, result.status, result.anomalies) == (7400, "over", ())
        assert result.forecast == results[ID].forecast == pytest.approx(Decimal(9200), abs=100)
    assert results["auto"].budget.amount == Decimal("3373.33")  # 92 days in 3 months, and 10%.
    assert results["teams/data"].actual == 7400
    assert results["parent"].actual == results["rest"].actual == 14_800
    assert acme.standing.warnings == ()


def test_an_org_is_covered_under_its_old_name():
    acme = company(of("Labs"))
    acme.check("2026-12-11")
    acme.account = account("Research")
    acme.check("2026-12-12")

    assert acme.standing.uncovered == 10 * 200


def test_last_months_budget_follows_a_rename_into_the_final_bill():
    acme = company(of("Labs", 2950, forecast_thresholds=[]))
    acme.check("2026-11-29")
    acme.account, acme.budgets = account("Research"), [of("Research", 2950, forecast_thresholds=[])]

    assert acme.live("2026-12-20", "2026-12-20") == [("2026-12-20", "over", "b")]
    assert [a.actual for a in acme.alerts if a.kind == "over"] == [3000]


@pytest.mark.parametrize(
    ("before", "after"),
    [("Labs", "Research"), ("Labs", ID), ("la*", "re*"), ("Labs", ["Labs", "Research"])],
)
def test_following_a_rename_repeats_no_alert(before, after):
    acme = company(of(before, 500), of([], 500, "rest", exclude={"orgs": before}))
    assert len(acme.live("2026-12-11", "2026-12-11")) == 2
    acme.account = account("Research")
    acme.budgets = [of(after, 500), of([], 500, "rest", exclude={"orgs": after})]

    assert acme.live("2026-12-12", "2026-12-13") == []


def test_a_new_name_that_datadog_has_yet_to_show_repeats_no_alert():
    acme = company(of("Labs", 500))
    acme.check("2026-12-11")
    acme.budgets = [of("Research", 500)]
    assert acme.live("2026-12-12", "2026-12-12") == [("2026-12-12", "problem", "b")]
    acme.account = account("Research")

    assert acme.live("2026-12-13", "2026-12-13") == []


def test_a_new_org_under_a_wildcard_repeats_no_alert_but_another_org_is_a_new_scope():
    acme = company(of("lab*", 500))
    acme.check("2026-12-11")
    acme.account = account(newcomer="Labs 2")
    assert "over" not in [kind for _, kind, _ in acme.live("2026-12-12", "2026-12-12")]

    acme.budgets = [of("Acme", 500)]
    assert acme.live("2026-12-13", "2026-12-13") == [("2026-12-13", "over", "b")]


@pytest.mark.parametrize("after", ["Labs", "Research", ID])
def test_what_the_first_release_stored_holds_under_any_name(after):
    acme = company(of("Labs", 500))
    acme.check("2026-12-11")
    scope = ((), (), ("labs",))
    state = acme.states["budget:b"]
    old = {"fingerprint": stable_id("500.00", *scope), "aliases": ()}
    episodes = {"2026-12": replace(state.episodes["2026-12"], **old)}
    acme.states["budget:b"] = state.model_copy(update={"episodes": episodes})
    fixed = AutoAmounts(monthly={stable_id("auto", "2026-12", "10.0000", *scope): Decimal(9999)})
    acme.snapshots.save(kinds.AMOUNTS, DECEMBER, fixed, DECEMBER.start)
    acme.account, acme.budgets = account("Research"), [of(after, 500), of(after, "auto", "auto")]

    assert acme.live("2026-12-12", "2026-12-12") == []
    assert acme.check("2026-12-13")["auto"].budget.amount == 9999


def test_an_auto_amount_stays_fixed_through_a_rename():
    acme = company(of("la*", "auto"))
    fixed = acme.check("2026-12-03")["b"].budget.amount
    acme.account, acme.budgets = account("Research"), [of("re*", "auto"), of(ID, "auto", "fresh")]

    results = acme.check("2026-12-21")

    assert results["b"].budget.amount == fixed == Decimal("3373.33")  # August to October.
    assert results["fresh"].budget.amount == Decimal("3336.67")  # November is final by now.


def named(rig, path, when):
    def rename(row):
        if row["public_id"] == ID and when(row):
            row["org_name"] = "Labs"

    rig.serve(account("Research")).inject(each_row(rename), path=path)
    return rig.check({"name": "b", "amount": 1, "orgs": "Labs"}).actuals["b"]


def test_a_name_on_only_an_earlier_days_row_finds_the_org(rig):
    assert named(rig, "estimated_cost", lambda row: row["date"] < "2026-12-05") == "1900.00"


def test_a_name_in_only_an_earlier_table_by_tag_finds_the_org(rig):
    assert named(rig, "monthly_cost_attribution", lambda _: True) == "1900.00"


@pytest.mark.parametrize("names", ["aaabbbbccc", "aaaaabaaaa"])
def test_a_name_held_for_a_few_days_of_a_month_finds_the_org(names):
    snapshots = Snapshots(Memory(), Parent(site="datadoghq.com"))
    for day, name in enumerate(names, 1):
        bill = Bill(org_names={ID: name}, costs={}, days={})
        snapshots.save(kinds.ESTIMATED, DECEMBER, bill, datetime(2026, 12, day, tzinfo=UTC))

    assert load_orgs(snapshots).among({ID: "today", "other": "other"}, ["b"]) == {ID}


def test_no_names_are_read_for_budgets_that_name_no_org(monkeypatch):
    monkeypatch.setattr("ddbudget.jobs.org_names._on_bills", lambda _: pytest.fail("read"))

    assert company(of([], exclude={"products": "x"})).check("2026-12-12")["b"].actual == 3000
