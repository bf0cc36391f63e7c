"""A partial first month is not a month. Logs cost $1 each and hosts $10."""

from dataclasses import replace
from datetime import date

import pytest
from typer.testing import CliRunner

from ddbudget_cli.files import read_budgets
from ddbudget_cli.main import app
from ddbudget_sandbox.datadog.usage import Usage
from ddbudget_sandbox.datadog.workloads import PARENT, Workload
from tests.deployed import Deployed
from tests.rig import ALL, Rig, small_account, team

LOGS, HOSTS = "logs_indexed_15day", "infra_host"
NEW = team("new", amount="auto", headroom=0)


@pytest.fixture
def rig(clock, tmp_path):
    with Rig(tmp_path) as opened:
        yield opened


def founded(day, levels=None):
    account, starts = small_account(), date.fromisoformat(day)
    usage = {name: Usage(level, starts=starts) for name, level in (levels or {LOGS: 50}).items()}
    return replace(
        account, workloads=[*account.workloads, Workload(PARENT, {"team": ["new"]}, usage)]
    )


def amount(rig, budget=NEW):
    return rig.check(budget).column("amount")[budget["name"]]


@pytest.mark.parametrize(
    ("began", "today", "expected"),
    [
        ("2026-11-27", "2026-12-21", None),
        ("2026-11-27", "2026-12-17", None),
        ("2026-11-08", "2026-12-21", None),
        ("2026-11-01", "2026-12-21", "1500.00"),
        ("2026-11-01", "2026-12-17", "1500.00"),
        ("2026-11-27", "2027-01-17", "1550.00"),
        ("2026-10-27", "2026-12-21", "1500.00"),
        ("2026-10-01", "2026-12-21", "1525.00"),
        ("2026-09-10", "2026-12-21", "1525.00"),
        ("2026-08-27", "2026-12-21", "1516.67"),
        ("2026-08-27", "2026-12-05", "1525.00"),
    ],
)
def test_an_auto_amount_averages_whole_months(rig, clock, began, today, expected):
    clock.set(today)
    rig.serve(founded(began))
    assert amount(rig) == expected


@pytest.mark.parametrize(
    ("began", "period", "due"),
    [("2026-11-27", "month", "2027-01-16"), ("2026-09-27", "quarter", "2027-01-01")],
)
def test_the_reason_says_when_there_will_be_an_amount(rig, began, period, due):
    rig.serve(founded(began))
    reason = rig.check(NEW | {"period": period}).column("reason")["new"]
    assert f"began during {began[:7]}" in reason
    assert f"about {due}" in reason


def test_an_old_team_that_has_grown_keeps_its_small_month(rig):
    account = founded("2026-01-01")
    account.multiply("new", LOGS, date(2026, 10, 1), 4)
    rig.serve(account)
    assert amount(rig) == "4566.67"  # 1,500, 6,200 and 6,000


def test_hosts_do_not_hide_that_logs_ran_for_four_days(rig):
    rig.serve(founded("2026-11-27", {HOSTS: 100, LOGS: 2}))
    assert amount(rig) is None


def test_hosts_that_were_still_being_added_are_no_month(rig):
    account = founded("2026-11-27", {HOSTS: 5})
    account.multiply("new", HOSTS, date(2026, 12, 3), 4)
    rig.serve(account)
    assert amount(rig) is None


@pytest.mark.parametrize(
    ("began", "levels", "expected"),
    [("2026-11-01", {LOGS: 50}, "1500.00"), ("2026-11-27", {HOSTS: 5}, None)],
)
def test_daily_snapshots_outrank_the_next_months_pace(rig, clock, began, levels, expected):
    account = founded(began, levels)
    account.multiply({"team": "*"}, LOGS, date(2026, 12, 1), 3)
    rig.serve(account)
    for day in ("2026-11-03", "2026-11-10"):
        clock.set(day)
        rig.check(NEW)
    clock.set("2026-12-21")
    assert amount(rig) == expected


@pytest.mark.parametrize(("day", "expected"), [(1, "1500.00"), (27, None)])
@pytest.mark.parametrize("scope", [{}, {"products": ["logs_*"]}], ids=["account", "product"])
def test_a_new_account_or_product_is_judged_alike(rig, day, expected, scope):
    account = founded(f"2026-11-{day:02}")
    began = date(2026, 1, 1) if scope else date(2026, 11, 1)
    products = [each for each in account.products if each.name == LOGS or scope]
    rig.serve(
        replace(account, products=products, workloads=account.workloads[-1:], first_month=began)
    )
    assert amount(rig, ALL | {"amount": "auto", "headroom": 0} | scope) == expected


def test_the_stack_calls_no_new_team_over(rig):
    rig.serve(founded("2026-11-27"))
    assert Deployed(rig, {}).check(NEW).column("status") == {"new": "no_data"}


@pytest.mark.parametrize(
    ("began", "today", "comment"),
    [
        ("2026-11-27", "2026-12-21", "Nov 2026, was partial"),
        ("2026-11-27", "2026-12-06", "only the forecast for Dec 2026"),
        ("2026-12-10", "2026-12-21", "only a month at its present pace"),
        ("2026-10-27", "2026-12-21", "Spent $1,500 in Nov 2026."),
        ("2026-11-01", "2026-12-21", "Spent $1,500 in Nov 2026."),
        ("2026-11-27", "2026-12-02", "at its present pace"),
    ],
)
def test_init_gives_a_new_team_a_whole_months_amount(rig, clock, began, today, comment):
    clock.set(today)
    rig.serve(founded(began))
    file = rig.file.with_name("first.yaml")
    arguments = ["init", "--out", str(file), "--snapshots", str(rig.snapshots)]

    assert CliRunner().invoke(app, arguments, env=rig.datadog.environment).exit_code == 0

    amounts = {budget.name: budget.amount for budget in read_budgets(file).budgets}
    assert amounts["new"] in (1700, 1800)  # 30 or 31 days at $50, and a tenth.
    assert comment in file.read_text()
