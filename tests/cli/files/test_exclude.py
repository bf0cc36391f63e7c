"""`exclude` in each format, and in sheets that had such a column before it meant anything."""

import json
from io import BytesIO

import pytest
from openpyxl import Workbook

from ddbudget.domain.spend.scope import Exclusion
from ddbudget_cli.files import to_yaml

PARTS = {"tags": {"Env": ["dev", None]}, "products": ["support", "credit*"], "orgs": "Acme Labs"}
EXCLUSION = Exclusion((("env", ("dev", None)),), ("credit*", "support"), ("acme labs",))
CELL = "Tags: env:dev,null; products: support credit*; orgs: Acme Labs"
BUDGETS = [{"name": "a", "amount": 1, "exclude": PARTS}, {"name": "b", "amount": 1}]


def workbook(*rows):
    book, saved = Workbook(), BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


FILES = {
    "b.json": json.dumps({"budgets": BUDGETS}),
    "b.yaml": f"budgets: {json.dumps(BUDGETS)}",
    "defaults.yaml": f"defaults: {{amount: 1, exclude: {json.dumps(PARTS)}}}\n"
    "budgets: [{name: a}, {name: b, exclude: {}}]",
    "one.csv": f'name,amount,Exclude\na,1,"{CELL}"\nb,1,\n',
    "three.csv": "name,amount,Exclude tags,exclude.products,Excluded orgs\n"
    'a,1,env:dev env:null,"support, credit*",Acme Labs\nb,1,-,,\n',
    "b.xlsx": workbook(["name", "amount", "exclude"], ["a", 1, CELL], ["b", 1]),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_and_written_back(read, name):
    file = read(FILES[name], name)

    assert [budget.scope.exclude for budget in file.budgets] == [EXCLUSION, None]
    assert file.warnings == []
    assert read(to_yaml(file.budgets)).budgets == file.budgets


def test_product_and_org_may_be_tag_keys_in_a_cell(read):
    [budget] = read("name,amount,exclude\na,1,tags: product:shop org:eu\n", "b.csv").budgets

    assert budget.scope.exclude == Exclusion((("org", ("eu",)), ("product", ("shop",))))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Exclude", "yes"),
        ("Exclude", "reason: too small"),
        ("Exclude", "orgs:"),
        ("Exclude tags", "no"),
        ("Exclude orgs", "#REF!"),
    ],
)
def test_a_column_that_means_something_else_is_ignored_with_a_warning(read, heading, cell):
    file = read(f"name,amount,{heading}\na,1,{cell}\n", "b.csv")

    assert file.budgets[0].exclude is None
    assert f"ignored the column '{heading}'" in file.warnings[0]


def test_a_heading_that_resembles_it_is_no_error(read):
    assert read("name,amount,Excluded\na,1,no\n", "b.csv").budgets[0].exclude is None


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        ("{prodcts: x}", "unknown field 'prodcts'; did you mean `products`?"),
        ("[support]", "exclude: expected tags, products or orgs"),
        ("support", "exclude: 'support' does not say what to leave out"),
        ("{tags: {env: []}}", "exclude.tags.env: give at least one value"),
    ],
)
def test_a_mistake_is_refused_once(faults, value, fault):
    [line] = faults(f"budgets: [{{name: a, amount: 1, exclude: {value}}}]")

    assert fault in line
