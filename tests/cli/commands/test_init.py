import json
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from openpyxl import load_workbook

from ddbudget_cli.files import read_budgets
from ddbudget_cli.planning.starter import rounded_up
from ddbudget_sandbox.datadog import INFRA_HOST, flat_account

OUT = Path("budgets.yaml")
ODD = ["no", "1.10", "null", "a: b", "#x", "a,b", "it's", "équipe", "untagged", "[x]", "$5"]
ODD += ["x" * 150, "x" * 151]


@pytest.fixture
def run(ddbudget, datadog):
    return lambda *arguments, exits=0: ddbudget(*arguments, exits=exits, env=datadog.environment)


def amounts():
    return {budget.name: budget.amount for budget in read_budgets(OUT).budgets}


def checked(run):
    return json.loads(run("check", "--budgets", str(OUT), "--format", "json").stdout)


def test_init_and_check_are_the_whole_way_to_checked_budgets(run):
    assert "  ddbudget check" in run("init", "--by", "Team").stdout.splitlines()

    # Averages of $2,730, $2,485 and $2,325, plus a tenth.
    assert amounts() == {"search": 3100, "payments": 2800, "untagged": 2600}
    assert "# Spent $2,700 in Sep 2026, $2,790 in Oct 2026, $2,700 in Nov 2026." in OUT.read_text()
    document = checked(run)
    assert ([b["status"] for b in document["budgets"]], document["warnings"]) == (["ok"] * 3, [])


def test_any_other_file_is_named_in_the_next_step(run):
    assert run("init", "--out", "our plan.csv").stdout.endswith("ddbudget check 'our plan.csv'\n")


def test_a_team_that_has_grown_is_sized_by_its_latest_month(run, account):
    account.multiply("search", "logs_indexed_15day", date(2026, 11, 1), 2)

    run("init")

    assert amounts()["search"] == 6000  # $5,400 and a tenth.


def test_an_account_in_its_first_month_is_sized_by_its_forecast(run, account):
    account.first_month = date(2026, 12, 1)

    run("init")

    assert amounts()["search"] == pytest.approx(3100, abs=100)  # 31 days at $90, and a tenth.
    assert "only the forecast for Dec 2026" in OUT.read_text()


def test_the_empty_first_day_of_a_month_goes_by_the_months_before(run, clock):
    clock.move_to(datetime(2026, 12, 1, 7, tzinfo=UTC))

    run("init")

    assert amounts()["search"] == 3100  # August to October average $2,760.


@pytest.mark.parametrize(
    "account", [flat_account([INFRA_HOST], {value: {"infra_host": 10} for value in ODD})]
)
def test_odd_values_survive_and_a_bill_that_is_all_tagged_has_no_untagged_budget(run):
    run("init")

    assert sorted(b.tags["team"] for b in read_budgets(OUT).budgets) == [(v,) for v in sorted(ODD)]
    assert {budget["actual"] for budget in checked(run)["budgets"]} == {"225.00"}


@pytest.mark.parametrize(
    "account",
    [flat_account([INFRA_HOST], {v: {"infra_host": 10} for v in [*ODD, "=1+1", "n/a", "total"]})],
)
def test_a_sheet_for_finance_reads_back_as_the_yaml_does(run):
    run("init")

    for name in ("b.xlsx", "b.csv", "b.tsv"):
        run("init", "--out", name)
        sheet = read_budgets(Path(name))
        assert (sheet.budgets, sheet.warnings) == (read_budgets(OUT).budgets, [])
    assert "team =1+1" in amounts()  # Not a formula.


def test_a_sheet_shows_what_each_amount_comes_from(run):
    run("init", "--out", "b.xlsx")

    rows = list(load_workbook("b.xlsx").active.values)
    assert rows[4][2:6] == ("Spent Sep 2026", "Spent Oct 2026", "Spent Nov 2026", "Monthly budget")
    assert rows[5][:6] == ("search", "team:search", 2700, 2790, 2700, 3100)


def test_a_format_that_is_not_written_costs_no_request(run, datadog):
    assert ".xlsx" in run("init", "--out", "b.ods", exits=2).said
    assert datadog.requests == []


def test_a_file_is_replaced_only_by_force(run, datadog):
    OUT.write_text("mine")

    assert "--force" in run("init", exits=2).said
    assert (OUT.read_text(), datadog.requests) == ("mine", [])
    run("init", "--force")
    assert len(amounts()) == 3


def test_an_unconfigured_key_names_the_configured_ones(run):
    assert "keys are team, service, env" in run("init", "--by", "squad", exits=2).said
    assert not OUT.exists()


def test_an_account_without_attribution_is_told_why(run, datadog):
    datadog.behaviour = replace(datadog.behaviour, usage_attribution=False, cost_attribution=False)

    assert "cannot be split by tag: usage attribution" in run("init", exits=1).said


@pytest.mark.parametrize(
    ("amount", "rounded"), [("1.1", 10), ("91", 100), ("1200", 1200), ("12000.01", 13_000)]
)
def test_amounts_are_rounded_up_to_two_digits(amount, rounded):
    assert rounded_up(Decimal(amount)) == rounded
