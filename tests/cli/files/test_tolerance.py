"""`tolerance` in each format, and in sheets that had such a column before it meant anything."""

from io import BytesIO

import pytest
from openpyxl import Workbook

from ddbudget.domain.budgets.budget import Budget
from ddbudget_cli.files import to_yaml
from ddbudget_cli.output.standing import when_it_alerts
from tests.company import Company, team


def tolerances(file):
    return [budget.tolerance for budget in file.budgets]


@pytest.mark.parametrize(
    ("name", "text", "dollars"),
    [
        ("b.yaml", "budgets: [{name: a, amount: 1, tolerance: '$1,500'}]", 1500),
        ("b.json", '{"budgets": [{"name": "a", "amount": 1, "tolerance": 0}]}', 0),
        ("b.csv", "name,amount,tolerance\na,900,100", 100),
        ("b.csv", "name,amount,tolerance\na,900,0", 0),
        ("b.csv", "name,amount,Tolerance ($)\na,900,5", 5),
        ("b.csv", "name,amount,Tolerance\na,900,$5", 5),
        ("b.csv", "name;amount;Tolerance\na;90.000,00;1.500", 1500),
        ("b.csv", "name,month,amount,tolerance\na,2027-01,900,50\na,2027-02,950,50.00", 50),
    ],
)
def test_it_is_read_and_written_back(read, name, text, dollars):
    file = read(text, name)

    assert (tolerances(file), file.warnings) == ([dollars], [])
    assert read(to_yaml(file.budgets)).budgets == file.budgets


@pytest.mark.parametrize(
    ("value", "shown_as", "dollars"), [(250, '"$"#,##0', 250), (0.5, "0%", None)]
)
def test_a_workbooks_cell_counts_unless_it_shows_a_percent(read, value, shown_as, dollars):
    workbook, saved = Workbook(), BytesIO()
    workbook.active.append(["name", "amount", "tolerance"])
    workbook.active.append(["a", 9000, value])
    workbook.active["C2"].number_format = shown_as
    workbook.save(saved)

    assert tolerances(read(saved.getvalue(), "b.xlsx")) == [dollars]


def test_members_take_the_familys_or_their_own_and_the_table_shows_what_holds_an_alert(read):
    """Each team is heading for $3,100."""
    family = read(
        "defaults: {tolerance: 300}\n"
        "budgets: [{name: t, amount: 3000, confidence: 50, for_each: team,"
        " overrides: {a: {tolerance: 0}, b: {tolerance: null}}}]"
    ).budgets
    company = Company(map(team, "ab"), read(to_yaml(family)).budgets)

    results = company.check("2026-12-22")

    assert {name: (each.budget.tolerance, each.status) for name, each in results.items()} == {
        "t/a": (0, "forecast_over"),
        "t/b": (60, "forecast_over"),
        "t/others": (300, "forecast_over"),
    }
    assert company.held == {"t/others": "within_tolerance"}
    assert when_it_alerts(results["t/b"]) == " (it alerts at 50%)"
    assert when_it_alerts(results["t/others"]) == (
        " (it alerts at 50%, for an overrun of more than $300)"
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("-5", "'-5' is negative: give 0 or more dollars"),
        ("5%", "'5%' is a percent: give dollars, such as 250"),
        ("lots", "'lots' is not an amount of dollars: write it like 12500.50"),
    ],
)
def test_anything_but_dollars_is_refused(faults, value, cause):
    said = faults(f"budgets: [{{name: a, amount: 1, tolerance: {value}}}]")

    assert said == [f"b.yaml, line 1: tolerance: {cause}"]


@pytest.mark.parametrize("value", [-1, "5%", "NaN", True, "1e30"])
def test_the_budgets_table_refuses_it_too(value):
    with pytest.raises(ValueError, match=r"out of range|not an amount of dollars"):
        Budget(name="a", amount=1, tolerance=value)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("name,amount,Tolerance\na,9000,100\nb,9000,5%", "'5%' is a percent"),
        ("name,amount,Tolerance (%)\na,9000,25", "in dollars, not percent"),
        ("name,amount,Tolerance\na,9000,0.05", "could be percents"),
        ("name,amount,Tolerance\na,9000,15\nb,9000,10\nTotal,18000,25", "could be percents"),
        ("name,amount,Tolerance\na,9000,Low", "not an amount of dollars"),
        ("name,amount,Tolerance\na,9000,-50", "is negative"),
        ("name,amount,Tolerance\na,9000,1e15", "out of range"),
        ("name;amount;Tolerance\na;9000;1,500", "ambiguous"),
        ("name,month,amount,Tolerance\na,2027-01,900,45\na,2027-02,800,40", "differs between"),
    ],
)
def test_a_column_that_may_mean_something_else_is_ignored_whole(read, text, why):
    file = read(text, "b.csv")

    assert set(tolerances(file)) == {None}
    assert "ignored the column 'Tolerance" in file.warnings[0]
    assert why in file.warnings[0]


@pytest.mark.parametrize("amount", ["12,500", "250,000"])
def test_the_end_of_an_unquoted_amount_is_not_taken_for_a_tolerance(faults, amount):
    [fault] = faults(f"name,amount,tolerance\na,{amount}", "b.csv")

    assert "could be one amount or two cells" in fault
