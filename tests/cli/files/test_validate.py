import pytest
from rich.cells import cell_len
from typer.testing import CliRunner

from ddbudget_cli.main import app


def validated(tmp_path, content):
    (path := tmp_path / "b.csv").write_text(content)
    result = CliRunner().invoke(app, ["budgets", "validate", str(path)])
    assert result.exit_code == 0
    return result


def test_it_shows_the_columns_and_each_budget_as_understood(tmp_path):
    result = validated(
        tmp_path,
        "Team,Product,Monthly budget,Dec 2027,Notify\n"
        "web,custom metrics,1200,1500,#fin (over)\n"
        "api,,80,,\n",
    )

    assert result.stdout.splitlines()[:-1] == [
        "Columns read on line 1: Team (the tag team), Product (products), "
        "Monthly budget (amount), Notify, Dec 2027 (planned amounts)",
        "",
        "Budget     Amount  Period    Scope",
        "web     $1,200.00  month     team:web; products timeseries",
        "        $1,500.00  Dec 2027",
        "                             alerts go to #fin (over)",
        "api        $80.00  month     team:api",
        "",
    ]
    assert result.stdout.endswith("b.csv is valid: 2 budgets.\n")


def test_a_planned_quarter_shows_as_one_amount(tmp_path):
    assert "$100.00  Jan–Mar 2027" in validated(tmp_path, "Team,Q1 2027\nweb,100").stdout


def test_budgets_that_each_bear_the_whole_bill_are_named(tmp_path):
    result = validated(tmp_path, "Name,Amount\nweb,5\napi,6")

    assert result.stdout.count("whole account") == 2
    assert "web, api" in result.stderr


def test_a_confidence_shows_where_it_takes_effect(tmp_path):
    shown = validated(tmp_path, "Name,Amount,Confidence\nweb,5,90%\napi,6,").stdout

    assert [line.strip() for line in shown.splitlines() if "% confidence" in line] == [
        "forecast alerts at 90% confidence"
    ]


def test_a_tolerance_is_shown_in_dollars(tmp_path):
    shown = validated(tmp_path, "Name,Amount,Tolerance\nweb,5000,50\napi,6000,").stdout

    assert shown.count("forecast tolerance") == shown.count("forecast tolerance: $50.00") == 1


@pytest.mark.parametrize("name", ["web", "web-" * 20 + "x", "予算" * 20])
def test_a_narrow_terminal_cuts_nothing_and_is_not_overrun(tmp_path, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "60")
    products = "logs_* apm_* infra_host timeseries synthetics_*"
    shown = validated(
        tmp_path, f"Name,Team,Products,Monthly budget\n{name},web,{products},5"
    ).stdout

    assert max(map(cell_len, shown.splitlines()[:-1])) <= 60
    assert all(word in "".join(shown.split()) for word in (name, "$5.00", *products.split()))
