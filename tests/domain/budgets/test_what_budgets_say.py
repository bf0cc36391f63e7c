"""Periods, planned and automatic amounts, and `for_each`: alike in the command and the stack."""

from dataclasses import replace
from datetime import date

import pytest

from ddbudget_sandbox.datadog import PARENT, Status, Usage, Workload
from ddbudget_sandbox.datadog.wire import Transmission
from tests.rig import ALL, COST_BY_TAG, small_account, team

EACH = {"name": "teams", "for_each": "team", "amount": 5000}


class InMonth:
    """Confines a fault to one month's requests."""

    def __init__(self, month, fault):
        self._month, self._fault = month, fault

    def spoil(self, request, answer):
        if request.query["start_month"] == self._month:
            return self._fault.spoil(request, answer)
        return Transmission.of(answer(request))


@pytest.fixture(params=["command", "stack"])
def start(request, rig, deploy):
    """Serves an account, and gives the function that checks budgets against it."""

    def serve(account=None, **switches):
        rig.serve(account, **switches)
        return rig.check if request.param == "command" else deploy().check

    return serve


def payments(name, **fields):
    return team("payments", name=name, **fields)


def with_team(name, starts):
    """The small account, and a team that spends $5 a day on logs."""
    account = small_account()
    row = Workload(PARENT, {"team": [name]}, {"logs_indexed_15day": Usage(5, starts=starts)})
    return replace(account, workloads=[*account.workloads, row])


def test_a_period_adds_up_its_months(start):
    report = start()(
        payments("quarter", period="quarter"),
        payments("fiscal quarter", period="quarter", fiscal_year_start=2),
        payments("fiscal year", period="year", fiscal_year_start=8),
        payments("cut short", period="year", start="2026-11", end="2026-12"),
        payments("ended", end="2026-11"),
        payments("to come", start="2027-01"),
    )
    assert report.actuals == {
        "quarter": "4200.00",  # 1,530 + 1,500 + 1,170
        "fiscal quarter": "2670.00",
        "fiscal year": "7230.00",  # 1,530 + 1,500 more
        "cut short": "2670.00",
    }
    assert report.column("period") == {
        "quarter": "2026-10/2026-12",
        "fiscal quarter": "2026-11/2027-01",
        "fiscal year": "2026-08/2027-07",
        "cut short": "2026-11/2026-12",
    }
    assert float(report.column("forecast")["quarter"]) == pytest.approx(4560, rel=0.02)
    assert report.warned("'ended' does not apply in 2026-12")


def test_a_month_that_cannot_be_had_is_not_counted_as_zero_and_is_fetched_later(start, rig, clock):
    check = start()
    for path in ("historical_cost", COST_BY_TAG):
        rig.datadog.inject(InMonth("2026-10", Status(500)), path)
    budgets = payments("quarter", period="quarter"), payments("month")
    report = check(*budgets)
    assert report.actuals == {"quarter": None, "month": "1170.00"}
    assert "2026-10" in report.column("reason")["quarter"]
    rig.datadog.heal()
    clock.set("2026-12-22")
    assert check(*budgets).actuals["quarter"] == "4230.00"


def test_a_month_before_the_account_began_is_named(rig):
    rig.serve(replace(small_account(), first_month=date(2026, 11, 1)))
    report = rig.check(ALL | {"period": "quarter"})
    assert report.column("reason") == {"all": "Datadog has no cost for 2026-10"}


def test_a_fiscal_year_runs_across_the_new_year(rig, clock):
    clock.set("2027-01-05")
    rig.serve()
    report = rig.check(payments("year", period="year", fiscal_year_start=11))
    assert report.actuals == {"year": "3720.00"}  # 1,500 + 1,530 + 690


def test_planned_amounts_outrank_the_plain_one(start):
    report = start()(
        payments("month", amounts={"2026-12": 1100}),
        payments("quarter", period="quarter", amount=9000, amounts={"2026-11": 500}),
        payments("unplanned", amount=None, amounts={"2026-11": 500}),
    )
    assert report.column("amount") == {"month": "1100.00", "quarter": "6500.00", "unplanned": None}
    assert report.column("status") == {"month": "over", "quarter": "ok", "unplanned": "no_data"}
    assert report.column("reason")["unplanned"] == "no amount is planned for 2026-12"


def test_an_auto_amount_is_fixed_at_the_periods_first_check(start, clock):
    budgets = (
        payments("month", amount="auto"),
        payments("quarter", amount="auto", period="quarter", headroom=0),
    )
    # August to October average $1,520, as November is not final yet. July to September add up.
    fixed = {"month": "1672.00", "quarter": "4560.00"}
    clock.set("2026-12-05")
    check = start()
    assert check(*budgets).column("amount") == fixed
    clock.set("2026-12-21")
    late = payments("late", amount="auto", headroom=20)  # September to November average $1,510.
    assert check(*budgets, late).column("amount") == fixed | {"late": "1812.00"}


@pytest.mark.parametrize(("today", "month"), [("2026-12-17", "2026-11"), ("2026-12-21", "2026-10")])
def test_an_auto_amount_waits_for_a_final_bill_that_failed(rig, clock, today, month):
    clock.set(today)
    rig.serve().inject(InMonth(month, Status(500)), "historical_cost")
    budget = ALL | {"amount": "auto", "headroom": 0}
    report = rig.check(budget)
    assert report.column("amount") == {"all": None}
    assert month in report.column("reason")["all"]
    rig.datadog.heal()
    assert rig.check(budget).column("amount") == {"all": "4213.33"}  # 4,200, 4,240 and 4,200


def test_an_auto_amount_leaves_out_months_before_the_first_spend(rig):
    rig.serve(with_team("new", date(2026, 11, 1)))
    report = rig.check(team("new", amount="auto"), team("none", amount="auto"))
    assert report.column("amount") == {"new": "165.00", "none": None}


def test_for_each_takes_in_new_teams_and_keeps_them_in_a_months_first_days(start, clock):
    check = start(with_team("New", date(2026, 12, 20)))
    assert check(EACH).actuals == {"teams/payments": "1170.00", "teams/search": "490.00"}
    clock.set("2026-12-23")
    assert check(EACH).actuals["teams/new"] == "10.00"
    clock.set("2027-01-01")
    report = check(EACH)
    assert report.actuals == dict.fromkeys(["teams/new", "teams/payments", "teams/search"])
    assert all("too young" in reason for reason in report.column("reason").values())


def test_overrides_and_plain_budgets_outrank_the_family(start):
    overrides = {"Search": {"amount": 400}, "planned": {"amount": 7}}
    family = EACH | {"amount": "auto", "overrides": overrides}
    report = start(with_team("plain", date(2026, 1, 1)))(family, team("plain", name="teams/plain"))
    assert report.column("amount") == {
        "teams/payments": "1661.00",
        "teams/search": "400.00",
        "teams/planned": "7.00",
        "teams/plain": "1000000.00",
    }


def test_each_member_has_its_own_route(rig, deploy):
    rig.serve(with_team("Data/ML", date(2026, 1, 1)))
    deployed = deploy()
    deployed.check(EACH | {"slack": "#team-{value}", "overrides": {"search": {"slack": "#find"}}})
    assert {result.name: result.budget.route for result in deployed.standing().results} == {
        "teams/data/ml": "#team-data-ml",
        "teams/payments": "#team-payments",
        "teams/search": "#find",
    }


def test_a_team_that_has_gone_quiet_stays_for_the_rest_of_the_period(rig):
    account = with_team("gone", date(2026, 1, 1))
    account.multiply("gone", "logs_indexed_15day", date(2026, 12, 1), 0)
    rig.serve(account)
    report = rig.check(EACH, EACH | {"name": "quarter", "period": "quarter"})
    assert report.actuals["quarter/gone"] == "305.00"
    assert "teams/gone" not in report.actuals


def test_a_family_on_an_unconfigured_key_says_so(rig):
    rig.serve()
    assert "'owner'" in rig.check(EACH | {"for_each": "owner"}).column("reason")["teams"]
