"""`notify` in each format, and in sheets that had such a column before it meant anything."""

import json
from io import BytesIO

import pytest
from jsonschema import Draft7Validator
from openpyxl import Workbook

from ddbudget_cli.files import to_yaml
from ddbudget_cli.files.schema import file_schema
from ddbudget_cli.files.writing import as_fields, to_json

ROUTES = ("#team-{value}", {"route": "#finance", "kinds": ("forecast_over", "over")}, "jira")
CELL = "#team-{value}, #finance (over, forecast_over), jira"
FAMILY = {"name": "a", "for_each": "team", "amount": 1}
DOCUMENT = {"budgets": [FAMILY | {"notify": ROUTES}]}


def workbook(*rows):
    book, saved = Workbook(), BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


FILES = {
    "b.json": json.dumps(DOCUMENT),
    "b.yaml": f"budgets: {json.dumps(DOCUMENT['budgets'])}",
    "defaults.yaml": f"defaults: {{notify: '{CELL}'}}\nbudgets: [{json.dumps(FAMILY)}]",
    "items.yaml": "budgets: [{name: a, for_each: team, amount: 1, "
    "notify: ['#team-{value}', '#finance (over, forecast_over)', {Route: jira}]}]",
    "b.csv": f'name,for each,amount,Notify\na,team,1,"{CELL}"',
    "b.tsv": "name\tfor each\tamount\tNotify\n"
    "a\tteam\t1\t#team-{value} #finance: Over, forecast over; jira",
    "b.xlsx": workbook(
        ["name", "for each", "amount", "notify"],
        ["a", "team", 1, "#team-{value}\n#finance [over forecast_over]\njira"],
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_and_written_back(read, name):
    file = read(FILES[name], name)

    assert ([budget.written()["notify"] for budget in file.budgets], file.warnings) == (
        [ROUTES],
        [],
    )
    assert read(to_yaml(file.budgets)).budgets == file.budgets
    written = to_json({"budgets": [as_fields(budget) for budget in file.budgets]})
    assert read(written, "b.json").budgets == file.budgets
    assert Draft7Validator(file_schema()).is_valid(json.loads(written))


def test_an_override_replaces_the_routes_or_has_none(read):
    [budget] = read(
        "budgets: [{name: a, amount: 1, for_each: team, notify: jira, "
        "overrides: {b: {notify: {route: pager, kinds: over}}, c: {notify: []}}}]"
    ).budgets

    overrides = {"b": {"notify": ({"route": "pager", "kinds": ("over",)},)}, "c": {"notify": ()}}
    assert budget.written()["overrides"] == overrides
    assert read(to_yaml([budget])).budgets[0].written() == budget.written()


@pytest.mark.parametrize(
    "cell", ["Yes", "ann@example.test", "Ann Lee", "80%", "#a (weekly)", "https://example.test/x"]
)
def test_a_column_that_means_something_else_is_ignored_with_a_warning(read, cell):
    file = read(f"name,amount,Notify\na,1,#ok\nb,1,{cell}\n", "b.csv")

    assert [budget.notify for budget in file.budgets] == [(), ()]
    [warning] = file.warnings
    assert warning.startswith("b.csv, line 3: ignored the column 'Notify': ")


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        ("[{route: a, kinds: [ovr]}]", "notify.kinds: that is no kind of alert: choose from"),
        ("[{rout: a}]", "unknown field 'rout'; did you mean `route`?"),
        ("[{kinds: over}]", "notify.route: it is missing"),
        ("['https://example.test/x']", "never a URL"),
        ("'#t-{value}'", "need `for_each`"),
        ("[null]", "put a channel in quotes"),
    ],
)
def test_a_mistake_is_refused_once(faults, value, fault):
    [line] = faults(f"budgets: [{{name: a, amount: 1, notify: {value}}}]")

    assert fault in line
