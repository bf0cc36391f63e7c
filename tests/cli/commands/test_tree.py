"""The tree and shared cost, as the commands show them. See conftest.py for the account.

By the 10th, payments has spent $1,468.55 and search $900. They share the untagged $2,325 evenly.
"""

import json
import re
from datetime import date
from pathlib import Path

import pytest

COMPANY = """\
derived_tags:
  department: {from: team, values: {shop: [payments, search]}}
sharing:
  key: team
  rules: [{name: nobody's, tags: {team: null}, by: even}]
"""
BUDGETS = """\
budgets:
  - {name: acme, amount: 12000}
  - {name: shop, tags: {department: shop}, amount: 10000, with_shared: true, slack: "#shop"}
  - {name: payments, tags: {team: payments}, amount: 6000, with_shared: true}
  - {name: search, tags: {team: search}, amount: 2000, with_shared: true}
  - {name: hosts, products: [infra_host], amount: 1500}
"""


@pytest.fixture(autouse=True)
def _files(budgets_file):
    budgets_file.write_text(BUDGETS)
    Path("company.yaml").write_text(COMPANY)


@pytest.fixture
def run(ddbudget, datadog):
    environment = datadog.environment | {"COLUMNS": "120"}
    return lambda *arguments: ddbudget(*arguments, "--budgets", "b.yaml", env=environment)


def test_the_json_has_each_budgets_parent_and_shared_cost(run):
    budgets = json.loads(run("check", "--format", "json").stdout)["budgets"]
    assert {each["name"]: (each["parent"], each["shared"]) for each in budgets} == {
        "acme": (None, None),
        "shop": (None, "2325.00"),
        "payments": ("shop", "1162.50"),
        "search": ("shop", "1162.50"),
        "hosts": ("acme", None),
    }


def test_the_table_nests_budgets_and_adds_no_cost_twice(run):
    rows = re.findall(r"^ (.*?\S)  +(\S.*?)  +(\$\S+) +(\$\S+)", run("check").stdout, re.MULTILINE)
    assert rows == [
        ("acme", "ok", "$12,000", "$4,693.55"),
        ("  shop", "ok", "$10,000", "$4,693.55"),
        ("    search", "over", "$2,000", "$2,062.50"),
        ("    payments", "ok", "$6,000", "$2,631.05"),
        ("    = subtotal", "80% given", "$8,000", "$4,693.55"),
        ("  = subtotal", "83% given", "$10,000", "$4,693.55"),
        ("  hosts *", "ok", "$1,500", "$1,300.00"),
    ]


def test_a_teams_jump_is_not_repeated_for_the_budgets_above_it(run, account):
    account.multiply("search", "logs_indexed_15day", date(2026, 12, 8), 3)
    assert re.findall(r"Jump in (\w+):", run("check").stdout) == ["search"]


def test_status_has_the_same_tree(ddbudget, stack):
    ddbudget("run")
    assert "= subtotal 80% given $8,000 $4,693.55" in ddbudget("status").said
    budgets = json.loads(ddbudget("status", "--format", "json").stdout)["budgets"]
    assert {each["name"]: each["parent"] for each in budgets}["search"] == "shop"


def test_the_report_says_what_is_shared_and_agrees_with_the_chargeback(run):
    run("report")
    page = " ".join(re.sub(r"<[^>]*>", " ", Path("report.html").read_text("utf-8")).split())
    assert "payments $6,000 $2,631 $1,163 shared" in page
    assert "Total: acme $12,000 $4,694" in page
    assert "Cost by tag is after sharing, as in the chargeback" in page
    assert re.search(r"By team payments \$2,631 56% search \$2,06[23] 44% By", page)


@pytest.mark.parametrize(
    "scope",
    [
        "tags: {team: payments}",
        "tags: {team: payments}, period: quarter",
        "tags: {team: [payments, null]}",
        "tags: {team: search}, products: [audit_trail]",
        "products: [infra_host]",
    ],
)
def test_explains_rows_add_up_to_the_budgets_figures(run, budgets_file, scope):
    budgets_file.write_text(f"budgets: [{{name: b, {scope}, amount: 9000, with_shared: true}}]")
    output = run("explain", "b").stdout
    found = re.findall(r"^ (\w+) .* \$([\d,]+\.\d\d) +\$([\d,.]+) *$", output, re.MULTILINE)
    *rows, total = [[float(each.replace(",", "")) for each in row[1:]] for row in found]
    assert {"shared", "Total"} <= {row[0] for row in found}
    assert sum(row[0] for row in rows) == pytest.approx(total[0], abs=0.02)
    assert sum(row[1] for row in rows) == pytest.approx(total[1], abs=2)


def test_explain_names_the_rules_that_give_to_a_budget(run):
    said = run("explain", "payments").said
    assert "Covers team:payments, after sharing. Spent $2,631.05 of $6,000, of which" in said
    assert "what the sharing rules give it: nobody's $1,162.50." in said
