import json
import re
from pathlib import Path

import boto3
import pytest
from moto import mock_aws
from typer.testing import CliRunner

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.errors import DdbudgetError
from ddbudget.store.budgets import BudgetTable
from ddbudget_cli.main import app
from ddbudget_cli.sources.stack import Stack

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def stack():
    with mock_aws():
        session = boto3.Session(region_name="us-east-1")
        session.client("dynamodb").create_table(
            TableName="budgets",
            BillingMode="PAY_PER_REQUEST",
            KeySchema=[{"AttributeName": "name", "KeyType": "HASH"}],
            AttributeDefinitions=[{"AttributeName": "name", "AttributeType": "S"}],
        )
        yield Stack("costs", session, {"BudgetsTableName": "budgets"}, {})


@pytest.fixture
def table(stack, tmp_path, monkeypatch):
    """The stack is found by a fake, as moto's CloudFormation needs some twenty more packages."""
    stacks = {("costs", None, "us-east-1"): stack}
    monkeypatch.setattr("ddbudget_cli.commands.budgets.find_stack", lambda *where: stacks[where])
    monkeypatch.chdir(tmp_path)
    table = stack.session.resource("dynamodb").Table("budgets")
    yield table
    for name in items(table):
        table.delete_item(Key={"name": name})


def items(table):
    return {item.pop("name"): item for item in table.scan()["Items"]}


def ours(amount):
    return {"amount": amount, "version": 1, "managed_by": "ddbudget"}


def run(*arguments):
    arguments = ["budgets", *map(str, arguments), "--stack", "costs", "--region", "us-east-1"]
    return CliRunner().invoke(app, arguments)


def file(**amounts):
    budgets = [{"name": name, "amount": amount} for name, amount in amounts.items()]
    Path("b.json").write_text(json.dumps({"budgets": budgets}))
    return "b.json"


def test_validate_needs_no_account_and_prints_the_budgets_as_read(tmp_path):
    path = tmp_path / "b.csv"
    path.write_text('name,amount,tags,Notes\na,"$12,500",Team: A,x\n')
    result = CliRunner().invoke(app, ["budgets", "validate", str(path), "--format", "json"])
    budgets = [{"name": "a", "tags": {"team": "a"}, "amount": "12500.00"}]
    assert json.loads(result.stdout) == {"budgets": budgets}
    assert "Notes" in result.stderr


def test_schema_prints_the_published_file():
    result = CliRunner().invoke(app, ["budgets", "schema"])
    assert result.stdout == (ROOT / "budgets.schema.json").read_text()


def test_a_bad_file_changes_nothing(table):
    result = run("apply", file(a=1, b=-1))
    assert (result.exit_code, items(table)) == (2, {})
    assert "b.json, line 1: amount" in result.stderr


def test_plan_shows_the_changes_and_makes_none(table):
    run("apply", file(same=1, raised=2, gone=3))
    before = items(table)
    assert run("plan", file(same=1, raised=20, new=4), "--prune").stdout.splitlines() == [
        "~ update raised",
        "    amount: 2.00 -> 20.00",
        "+ create new",
        "    amount: 4.00",
        "- delete gone",
        "If applied to costs: 1 created, 1 updated, 1 deleted, 1 unchanged.",
    ]
    assert items(table) == before


def test_an_interrupted_apply_is_finished_by_the_next(table, monkeypatch):
    put, written = BudgetTable.put, []

    def put_then_fail_once(self, budget, **options):
        put(self, budget, **options)
        written.append(budget.name)
        if len(written) == 1:
            raise DdbudgetError("The connection was lost.")

    monkeypatch.setattr(BudgetTable, "put", put_then_fail_once)
    assert [run("apply", file(a=1, b=2)).exit_code for _ in range(3)] == [1, 0, 0]
    assert (written, items(table)) == (["a", "b"], {"a": ours(1), "b": ours(2)})


def test_only_prune_deletes_and_only_what_apply_wrote(table):
    table.put_item(Item={"name": "console", "amount": 5})
    table.put_item(Item={"name": "tf", "amount": 5, "managed_by": "terraform"})
    run("apply", file(a=1, b=2))
    assert "? keep b" in run("apply", file(a=1)).stdout
    assert items(table).keys() == {"a", "b", "console", "tf"}
    run("apply", file(a=1), "--prune")
    assert items(table).keys() == {"a", "console", "tf"}


def test_anothers_item_is_left_if_the_same_and_taken_over_aloud_if_not(table):
    table.put_item(Item={"name": "same", "amount": 5})
    table.put_item(Item={"name": "other", "amount": 5, "managed_by": "terraform"})
    for command in ("plan", "apply"):
        said = run(command, file(same=5, other=6)).stdout
        assert "! take over other (written by 'terraform'" in said
    assert items(table) == {"same": {"amount": 5}, "other": ours(6)}


def test_an_invalid_item_is_mended(table):
    table.put_item(Item={"name": "a", **ours(0)})
    assert "was invalid: amount" in run("apply", file(a=1)).stdout
    assert items(table) == {"a": ours(1)}


def test_an_item_of_a_newer_format_is_neither_replaced_nor_pruned(table):
    newer = ours(5) | {"version": 2}
    for name in ("a", "b"):
        table.put_item(Item={"name": name, **newer})
    result = run("apply", file(a=1, c=3), "--prune")
    assert (result.exit_code, items(table)) == (1, {"a": newer, "b": newer, "c": ours(3)})
    assert "Upgrade" in result.stderr


@pytest.mark.parametrize("theirs", [{"amount": 5}, ours(5) | {"version": 2}])
def test_an_item_written_since_the_plan_is_left_alone(table, theirs):
    table.put_item(Item={"name": "a", **theirs})
    budgets = BudgetTable(table)
    with pytest.raises(DdbudgetError, match="Someone else"):
        budgets.put(Budget(name="a", amount=1), managed_by="ddbudget", take_over=False)
    with pytest.raises(DdbudgetError, match="Someone else"):
        budgets.delete("a", managed_by="ddbudget")
    assert items(table) == {"a": theirs}


def test_an_export_applies_back_unchanged(table):
    run("apply", ROOT / "examples/budgets.yaml")
    table.put_item(Item={"name": "console", "amount": 5, "products": {"b", "a"}})
    run("export", "--out", "out.yaml")
    assert run("export").stdout == Path("out.yaml").read_text()
    assert run("apply", "out.yaml", "--prune").stdout == "Applied to costs: 6 unchanged.\n"


def test_export_and_list_report_an_invalid_item(table):
    table.put_item(Item={"name": "good", "amount": 12500, "tags": {"team": None}})
    table.put_item(Item={"name": "bad", "amount": 5, "treshold": 80})
    exported, listed = run("export"), run("list")
    assert "# Left out as invalid: 'bad'" in exported.stdout
    assert "treshold" in exported.stderr
    assert re.search(r"good +\$12,500.00 +month +team:null", listed.stdout)
    assert "treshold" in listed.stderr
    listing = json.loads(run("list", "--format", "json").stdout)
    good = {"name": "good", "tags": {"team": None}, "amount": "12500.00", "managed_by": None}
    assert listing["budgets"] == [good]
    assert [each["name"] for each in listing["invalid"]] == ["bad"]


@pytest.mark.parametrize("destination", ["absent/out.yaml", "out.csv"])
def test_export_refuses_a_file_that_it_cannot_write(table, destination):
    assert run("export", "--out", destination).exit_code == 2


def test_a_table_past_the_limit_is_refused(table, monkeypatch):
    monkeypatch.setattr("ddbudget.store.budgets.MAX_BUDGETS", 1)
    for name in ("a", "b"):
        table.put_item(Item={"name": name, "amount": 5})

    with pytest.raises(DdbudgetError, match="more than 1 items, which is the limit"):
        BudgetTable(table).stored()


def test_the_terraform_item_in_the_docs_is_a_budget(stack, table):
    docs = (ROOT / "docs/guides/write-budgets.md").read_text()
    item = json.loads(re.search(r"<<-ITEM\n(.*?)\n +ITEM", docs, re.DOTALL)[1])
    stack.session.client("dynamodb").put_item(TableName="budgets", Item=item)
    (stored,) = BudgetTable(table).stored()
    assert stored.managed_by == "terraform"
    assert stored.budget == Budget(
        name="payments",
        amount=12500,
        tags={"team": "payments", "env": ["prod", None]},
        thresholds=[80, 100],
        slack="#payments-alerts",
    )


def test_an_exclusion_is_planned_stored_and_then_unchanged(table, tmp_path):
    run("apply", file(a=1))
    path = tmp_path / "b.yaml"
    path.write_text("budgets: [{name: a, amount: 1, exclude: {tags: {env: null}, orgs: Labs}}]")

    assert (
        "exclude: (default) -> {tags: {env: null}, orgs: [Labs]}" in run("apply", str(path)).stdout
    )
    assert items(table)["a"]["exclude"] == {"tags": {"env": [None]}, "orgs": ["Labs"]}
    assert "update a" not in run("plan", str(path)).stdout


def test_a_tolerance_of_zero_is_applied_listed_and_exported(table):
    Path("b.csv").write_text("name,amount,tolerance\na,1000,0\n")

    assert "tolerance: 0.00" in run("apply", "b.csv").stdout
    Path("b.yaml").write_text(run("export").stdout)

    assert items(table) == {"a": ours(1000) | {"tolerance": 0}}
    assert json.loads(run("list", "--format", "json").stdout)["budgets"][0]["tolerance"] == "0.00"
    assert "tolerance: 0" in Path("b.yaml").read_text()
    assert "tolerance" not in run("plan", "b.yaml").stdout
