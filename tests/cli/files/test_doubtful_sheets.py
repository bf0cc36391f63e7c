"""Sheets that could be read two ways: each gets the right reading, or a warning that says why."""

from io import BytesIO

import pytest
from openpyxl import Workbook

from ddbudget_cli.files.writing import as_fields


@pytest.fixture
def table(read):
    """The budgets in some CSV by their names, and the warnings as one text."""

    def table(content):
        file = read(content, "b.csv")
        return {budget.name: as_fields(budget) for budget in file.budgets}, "\n".join(file.warnings)

    return table


def with_notes(note):
    book, saved = Workbook(), BytesIO()
    book.active.append(["Name", "Amount"])
    book.active.append(["a", 900])
    book.create_sheet("Notes").append([note])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (",,dev,,5", "line 3: 'Team' is blank, so 'dev' covers every team in env:dev"),
        ("b,,All,rum,5", "line 3: 'Team' is blank, so 'b' covers every team in rum"),
        ("b,web,-,,5", "line 3: 'Env' is blank, so 'b' covers every env in team:web"),
        ("b,,,,5", "line 3: 'Team' is blank, so 'b' covers every team in the whole account"),
        ("\n".join(f"b{n},,dev,,5" for n in range(23)), "line 23: 'Team' is blank in 3 more"),
    ],
)
def test_a_blank_tag_cell_says_what_its_row_covers(table, rows, warning):
    assert warning in table(f"Name,Team,Env,Products,Amount\na,web,prod,,9\n{rows}")[1]


@pytest.mark.parametrize(
    "row", ["Whole account,,,50", "Total,,,9", ",,,9", "b,All,,5", "b,,team,5"]
)
def test_a_row_that_is_meant_to_be_wide_is_not_called_blank(table, row):
    assert "blank" not in table(f"Name,Team,For each,Amount\na,web,,9\n{row}")[1]


@pytest.mark.parametrize("cell", ["Alice", "bob.smith", "Email", "Weekly", "CONTROLLER", "#1"])
def test_bare_words_under_notify_are_no_routes(table, cell):
    budgets, warnings = table(f"Name,Amount,Notify\na,5,{cell}")
    assert budgets == {"a": {"name": "a", "amount": 5}}
    assert "`jira (all)`" in warnings


@pytest.mark.parametrize("cell", ["#ops", "C024BE91L", "t-{value}", "ops (over)", "ops (all)"])
def test_one_plain_route_vouches_for_its_column(table, cell):
    budgets, warnings = table(f"Name,For each,Amount,Notify\na,,5,jira\nb,team,5,{cell}")
    assert (budgets["a"]["notify"], len(budgets["b"]["notify"]), warnings) == (("jira",), 1, "")


def test_a_webhook_alone_gets_every_kind(table):
    assert table("Name,Amount,Notify\na,5,jira (All)")[0]["a"]["notify"] == ("jira",)


@pytest.mark.parametrize(
    ("title", "span"),
    [
        *((each, "quarter") for each in ("Budget Q1 2027", "1Q27 plan", "FY27 Q2")),
        *((each, "half-year") for each in ("Budget H1 2027", "Second half of FY27")),
        *((each, "year") for each in ("Budget FY27", "FY 2027", "Budget 2027", "2027 cloud plan")),
    ],
)
def test_a_title_that_dates_a_period_warns(table, title, span):
    assert f"suggests amounts for a {span}," in table(f"{title}\nName,Amount\na,5")[1]


@pytest.mark.parametrize(
    "content",
    [
        "FY27 monthly budgets\nName,Amount\na,5",
        "Budget FY27\nName,Jan 2027\na,5",
        "Budget 2027-01-15\nName,Amount\na,5",
        "Name,Amount\na,5\n# We raised this after the review in Q1",
    ],
)
def test_a_date_that_leaves_no_doubt_is_quiet(table, content):
    assert table(content)[1] == ""


@pytest.mark.parametrize(
    ("content", "way_out"),
    [
        ("Name,Service,Products,Amount\na,Log Management,logs_*,5\nb,APM,apm_*,5", "`tag:service`"),
        ("Name,Service,Amount\na,Datadog,5", "`tag:service`"),
        ("Name,Amount,Team\nWhole account,5,FinOps", "`tag:team`"),
        ("Name,Amount,Environment\na,5,All environments", "`Owner`"),
    ],
)
def test_a_cell_that_describes_its_row_is_no_scope(table, content, way_out):
    budgets, warnings = table(content)
    assert {"tags" in budget for budget in budgets.values()} == {False}
    assert way_out in warnings


@pytest.mark.parametrize(
    "content",
    [
        "Name,Service,Products,Amount\na,logs,logs_*,5\nb,checkout,apm_*,5",
        "Name,Service,Amount\na,database,5",
        "Name,tag:service,Amount\na,datadog,5",
        "Name,Amount,tag:team\nWhole account,5,finops",
        "Name,Amount,Env\nWhole account,5,prod",
        "Name,Amount,Team\nEverything,5,web",
    ],
)
def test_any_other_stays_the_scope_and_the_way_out_is_given(table, content):
    budgets, warnings = table(content)
    assert {"tags" in budget for budget in budgets.values()} == {True}
    assert "give it a heading such as `Owner`" in warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Team,Budget,Q1,Q2\na,8,4,4", "a month's amount, not as the sum of 'Q1', 'Q2'"),
        ("Name,Amount,H1 budget\na,8,4", "a month's amount, not as the sum of 'H1 budget'"),
        ("Team,Budget,Frequency\na,8,Monthly\nb,8,Annual", "line 3: 'Frequency' says 'Annual'"),
        ("Name,Amount,Basis\na,8,per week", "'Basis' says 'per week', but the amount is read as"),
        ("Team,Budget,Ccy\na,8,USD\nb,8,THB", "line 3: 'Ccy' says 'THB', but amounts are read as"),
        ("Name,Amount,Paid in\na,8,€", "'Paid in' says '€', but amounts are read as US dollars"),
        ("Team,FY26 Budget,FY27 Plan\na,8,9", "the amount is 'FY26 Budget', not 'FY27 Plan'"),
        ("Team,Oct 2026,Budget\na,8,9", "'Budget' is taken for a total"),
        ("Actuals\nTeam,Oct 2026\na,8", "'Actuals' suggests what was spent"),
        ("Team,Scenario,Oct 2026\na,Actual,8", "'Scenario' says 'Actual'"),
    ],
)
def test_a_column_that_casts_doubt_on_the_amount_is_pointed_out(table, content, warning):
    assert warning in table(content)[1]


@pytest.mark.parametrize(
    "header", ["Team,Budget,Budget used", "Team,Monthly budget,Annual budget", "Team,Budget,Seats"]
)
def test_other_figures_are_only_named(table, header):
    assert len(table(f"{header}\na,8,9")[1].splitlines()) == 2  # Ignored, and the scope.


@pytest.mark.parametrize("labels", [",Actuals,Actuals,Plan", ",YTD actual,,Plan"])
@pytest.mark.parametrize(
    ("heading", "terms"), [("Budget", {"amount": 12}), ("Nov 2026", {"amounts": {"2026-11": 12}})]
)
def test_months_under_actuals_are_no_plan(table, labels, heading, terms):
    budgets, warnings = table(f"{labels}\nTeam,Oct 2026,Nov 2026,{heading}\na,9,8,12")
    assert budgets == {"a": {"name": "a", "tags": {"team": "a"}} | terms}
    assert "ignored 'Oct 2026', 'Nov 2026'" in warnings


@pytest.mark.parametrize(
    "note",
    [
        "Company budget is kept in thousands; this file is in whole dollars",
        "The group reports its figures in EUR",
        "Amounts are not in thousands",
    ],
)
def test_a_note_that_may_be_about_other_figures_only_warns(read, note):
    file = read(with_notes(note), "b.xlsx")
    assert file.budgets[0].amount == 900
    assert "names another unit, but amounts are read as whole US dollars" in file.warnings[-1]


@pytest.mark.parametrize("note", ["Note: all figures are shown in thousands", "Currency: EUR"])
def test_a_note_that_only_states_the_unit_refuses(faults, note):
    [fault] = faults(with_notes(note), "b.xlsx")
    assert fault.startswith("b.xlsx, sheet 'Notes', row 1: ")


@pytest.mark.parametrize(
    "rows",
    [
        "Total,15\na,10\nb,5",
        ",15\na,10\nb,5\nTotal,15",
        "Total,15\nEast total,10\na,10\nWest total,5\nb,5",
    ],
)
def test_a_total_on_top_is_no_team(table, rows):
    budgets, warnings = table(f"Team,Budget\n{rows}")
    assert list(budgets) == ["a", "b"]
    assert "line 2: ignored this row, which is the total of those below it" in warnings


def test_a_named_total_on_top_stays_a_budget_and_says_so(table):
    budgets, warnings = table("Name,Tags,Amount\nTotal,,15\na,team:a,10\nb,team:b,5")
    assert list(budgets) == ["Total", "a", "b"]
    assert "'Total' is the sum of the rows below it, and is a budget for the whole" in warnings
