"""The company file on the command line, and on its way to the stack.

By 10 December, search has spent $900.
"""

import json
from pathlib import Path

import boto3
import pytest

from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.spend.company import Company
from ddbudget.store.budgets import BudgetTable

COMPANY = """\
derived_tags:
  department:
    from: team
    values: {discovery: [search], all-else: "*"}
currencies: {EUR: 0.8}
"""
BUDGETS = "budgets: [{name: d, tags: {department: discovery}, amount: 4000, currency: EUR}]"


@pytest.fixture
def keys(datadog):
    return {"DD_API_KEY": datadog.api_key, "DD_APP_KEY": datadog.app_key, "DD_API_URL": datadog.url}


@pytest.fixture
def table(stack):
    return boto3.resource("dynamodb").Table(stack.outputs["BudgetsTableName"])


def write(company=COMPANY, budgets=BUDGETS):
    Path("company.yaml").write_text(company)
    Path("d.yaml").write_text(budgets)


def names(table):
    return sorted(item["name"] for item in table.scan()["Items"])


def test_check_reads_the_file_beside_it_and_says_so(ddbudget, keys):
    write()
    result = ddbudget("check", "d.yaml", "--format", "json", "--snapshots", "s", env=keys)

    (budget,) = json.loads(result.stdout)["budgets"]
    assert (budget["amount"], budget["actual"]) == ("5000.00", "900.00")
    assert "company.yaml" in result.stderr


def test_explain_and_the_report_give_the_own_amount_beside_the_dollars(ddbudget, keys):
    write()
    said = ddbudget("explain", "d", "d.yaml", "--snapshots", "s", env=keys).said
    ddbudget("report", "d.yaml", "--snapshots", "s", env=keys)

    assert "of $5,000 (EUR 4,000)" in said
    assert "of $5,000 (EUR 4,000)" in Path("report.html").read_text()
    assert "$5,000<small>EUR 4,000</small>" in Path("report.html").read_text()


def test_a_key_that_datadog_has_cannot_be_derived(ddbudget, keys, table):
    write(COMPANY.replace("department", "team").replace("from: team", "from: env"))
    ddbudget("run")

    for command in ("check b.yaml --snapshots s", "doctor", "budgets apply b.yaml"):
        said = ddbudget(*command.split(), env=keys, exits=2).said
        assert "company.yaml, line 2: 'team': Datadog already attributes by this key" in said
    assert names(table) == ["payments", "search"]


def test_a_source_that_datadog_lacks_gets_a_warning(ddbudget, keys):
    write(COMPANY.replace("from: team", "from: teams"))
    said = ddbudget("check", "b.yaml", "--snapshots", "s", env=keys).said

    assert "line 2: 'department' has no values, as Datadog does not attribute by 'teams'" in said


def test_a_stack_is_read_with_its_own_company_and_never_a_stray_file(ddbudget, stack):
    write()
    ddbudget("budgets", "apply", "d.yaml")
    ddbudget("run")
    write("not: a company")

    assert "Spent $900.00 of $5,000 (EUR 4,000)" in ddbudget("explain", "d").said
    assert "has its own" in ddbudget("explain", "d", "--company", "company.yaml", exits=2).said


def test_plan_shows_what_changes_and_apply_keeps_the_order(ddbudget, table):
    write()
    assert "+ create #company" in ddbudget("budgets", "plan", "d.yaml").said
    assert "#company" not in names(table)

    ddbudget("budgets", "apply", "d.yaml")
    assert list(BudgetTable(table).company().derived_tags["department"].values) == [
        "discovery",
        "all-else",
    ]
    assert "the company file unchanged" in ddbudget("budgets", "apply", "d.yaml").said

    write(COMPANY.replace('discovery: [search], all-else: "*"', 'all-else: "*", discovery: search'))
    assert "the order of its tags" in ddbudget("budgets", "plan", "d.yaml").said
    write(COMPANY.replace("0.8", "0.9"))
    assert "update #company rate of EUR: 0.8 -> 0.9 " in ddbudget("budgets", "plan", "d.yaml").said


def test_the_company_is_no_budget_and_only_an_empty_file_removes_it(ddbudget, table):
    write()
    ddbudget("budgets", "apply", "d.yaml")
    Path("company.yaml").unlink()

    ddbudget("budgets", "apply", "d.yaml", "--prune")  # With the stack's rate.
    assert names(table) == ["#company", "d"]
    listed, exported = (ddbudget("budgets", each).said for each in ("list", "export"))
    assert "EUR 4,000.00" in listed
    assert "currency: EUR" in exported
    assert "company" not in listed + exported

    write("")
    assert "is not USD" in ddbudget("budgets", "apply", "d.yaml", exits=2).said
    assert "lost its rate for EUR, which stops d" in ddbudget("budgets", "apply", "b.yaml").said
    assert names(table) == ["d", "payments", "search"]


def test_an_interrupted_apply_leaves_every_budget_what_it_needs(ddbudget, table, monkeypatch):
    write()
    ddbudget("budgets", "apply", "d.yaml")
    renamed = (
        text.replace("department", "unit").replace("EUR", "GBP") for text in (COMPANY, BUDGETS)
    )
    write(*renamed)

    def interrupted(*_, **__):
        raise DdbudgetError("interrupted")

    with monkeypatch.context() as patched:
        patched.setattr(BudgetTable, "put", interrupted)
        ddbudget("budgets", "apply", "d.yaml", exits=1)
    between = BudgetTable(table).company()
    assert {*between.derived_tags, *between.currencies} == {"department", "unit", "EUR", "GBP"}

    ddbudget("budgets", "apply", "d.yaml")
    after = BudgetTable(table).company()
    assert {*after.derived_tags, *after.currencies} == {"unit", "GBP"}


def test_a_budget_that_is_named_like_the_company_stays_a_budget(ddbudget, table):
    table.put_item(Item=(old := {"name": "#company", "amount": 5}))
    assert "#company" in ddbudget("budgets", "list").said

    write()
    assert "Rename the budget" in ddbudget("budgets", "apply", "d.yaml", exits=2).said
    with pytest.raises(DdbudgetError):
        BudgetTable(table).put_company(Company())
    assert table.get_item(Key={"name": "#company"})["Item"] == old
    assert "d" not in names(table)


def test_a_damaged_company_is_replaced_but_a_later_releases_is_not(ddbudget, table):
    write()
    table.put_item(Item={"name": "#company", "content": "{"})
    assert "was damaged" in ddbudget("budgets", "apply", "d.yaml").said

    table.put_item(Item=(later := {"name": "#company", "version": 2, "content": "?"}))
    assert "Upgrade ddbudget" in ddbudget("budgets", "apply", "d.yaml", exits=1).said
    assert table.get_item(Key={"name": "#company"})["Item"] == later


def test_a_company_too_large_for_an_item_is_compressed(table):
    values = {f"cost-centre-{n}": [f"a-service-with-a-long-name-{n}"] for n in range(10_000)}
    company = Company(derived_tags={"centre": {"from": "service", "values": values}})

    BudgetTable(table).put_company(company)

    assert list(BudgetTable(table).company().derived_tags["centre"].values) == list(values)
