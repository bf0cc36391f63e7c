"""`confidence` in each format, and in sheets that had such a column before it meant anything."""

from io import BytesIO

import pytest
from openpyxl import Workbook

from ddbudget_cli.files import to_yaml


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.yaml", "budgets: [{name: a, amount: 1, confidence: 90%}, {name: b, amount: 1}]"),
        ("b.json", '{"budgets":[{"name":"a","amount":1,"confidence":90},{"name":"b","amount":1}]}'),
        ("b.csv", "name,amount,Confidence (%)\na,1,90\nb,1,\n,,a note\n"),
    ],
)
def test_it_is_read_and_written_back(read, name, text):
    file = read(text, name)

    assert ([budget.confidence for budget in file.budgets], file.warnings) == ([90, 75], [])
    assert read(to_yaml(file.budgets)).budgets == file.budgets


def test_a_workbook_may_hold_it_as_a_percent_cell(read):
    workbook, saved = Workbook(), BytesIO()
    workbook.active.append(["name", "amount", "confidence"])
    workbook.active.append(["a", 1, 0.9])
    workbook.active["C2"].number_format = "0%"
    workbook.save(saved)

    assert read(saved.getvalue(), "b.xlsx").budgets[0].confidence == 90


def test_it_may_be_a_default_or_an_override(read):
    [budget] = read(
        "defaults: {confidence: 50}\n"
        "budgets: [{name: a, amount: 1, for_each: team, overrides: {b: {confidence: 75}}}]"
    ).budgets

    assert (budget.confidence, budget.written()["overrides"]) == (50, {"b": {"confidence": 75}})


@pytest.mark.parametrize("value", ["0.75", "100"])
def test_one_out_of_range_is_refused_with_the_range(faults, value):
    assert faults(f"budgets: [{{name: a, amount: 1, confidence: {value}}}]") == [
        f"b.yaml, line 1: confidence: {value} is out of range: "
        "give a percent from 10 to 99, such as 75"
    ]


@pytest.mark.parametrize("cell", ["High", "3", "100%"])
def test_a_column_that_means_something_else_is_ignored_whole(read, cell):
    file = read(f"name,amount,Confidence\na,1,90\nb,1,{cell}\n", "b.csv")

    assert [budget.confidence for budget in file.budgets] == [75, 75]
    [warning] = file.warnings
    assert warning.startswith("b.csv, line 3: ignored the column 'Confidence': ")


@pytest.mark.parametrize("headings", ["Confident,Notes", "Confidence,confidence"])
def test_a_near_miss_or_a_repeat_refuses_no_sheet(read, headings):
    file = read(f"name,amount,{headings}\na,1,yes,no\n", "b.csv")

    assert [budget.confidence for budget in file.budgets] == [75]
    assert "ignored columns" in file.warnings[0]
