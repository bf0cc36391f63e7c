"""Tables in finance's own words and layouts."""

import pytest

from ddbudget_cli.files.writing import as_fields


@pytest.fixture
def table(read):
    """The budgets in some lines of CSV, and the warnings as one text."""

    def table(*lines):
        file = read("\n".join(lines), "b.csv")
        return [as_fields(budget) for budget in file.budgets], "\n".join(file.warnings)

    return table


def test_a_quoted_amount_may_end_a_line(table):
    assert table("Name,Amount", 'a,"$7,250"') == ([{"name": "a", "amount": 7250}], "")


def test_a_short_amount_may_stand_before_a_total(table):
    [budget], _ = table("Name,Jan 2027,Feb 2027,Total", "a,120,130,250")
    assert budget["amounts"] == {"2027-01": 120, "2027-02": 130}


def test_columns_named_for_tags_are_the_scope_and_the_name(table):
    budgets, warnings = table(
        "Team,Environment,tag:Cost_Center,Budget",
        "Web,prod,,10",
        '"a, b",All,7,20',
        "untagged,,,30",
        "total-rewards,,,60",
        "Grand total,,,120",
    )
    assert budgets == [
        {"name": "Web-prod", "tags": {"team": "web", "env": "prod"}, "amount": 10},
        {"name": "a, b-All-7", "tags": {"team": ("a", "b"), "cost_center": "7"}, "amount": 20},
        {"name": "untagged", "tags": {"team": None}, "amount": 30},
        {"name": "total-rewards", "tags": {"team": "total-rewards"}, "amount": 60},
    ]
    assert "scope is 'Team' as the tag `team`, and 'Environment' as the tag `env`" in warnings


def test_a_team_with_several_rows_is_named_for_its_products_too(table):
    budgets, _ = table("Team,Product,Amount", "a,logs_*,1", "a,apm_*,2", "b,logs_*,3")
    assert [budget["name"] for budget in budgets] == ["a-logs_*", "a-apm_*", "b"]


def test_a_subtotal_may_repeat_its_team(table):
    budgets, _ = table("Name,Team,Amount", "x,a,1", "y,a,2", "Subtotal,a,3", "b total,b,50")
    assert [(each["name"], each["tags"]["team"]) for each in budgets] == [
        ("x", "a"),
        ("y", "a"),
        ("b total", "b"),
    ]


def test_a_team_that_no_tag_could_name_is_pointed_out(table):
    assert "Datadog's tags have no spaces" in table("Team,Budget", "Data Platform,5")[1]


@pytest.mark.parametrize(
    ("heading", "period"),
    [
        *((each, None) for each in ("Budget", "Monthly budget", "Monthly Amount (USD)")),
        *((each, None) for each in ("Budget per month", "Budget ($/mo)", "2027 monthly budget")),
        ("Quarterly budget", "quarter"),
        *((each, "year") for each in ("Annual budget", "Budget (per year)", "FY27 Budget")),
    ],
)
def test_an_amount_s_heading_may_name_its_period(table, heading, period):
    [budget], _ = table(f"Service,{heading}", "api,900")
    assert (budget["amount"], budget.get("period")) == (900, period)


@pytest.mark.parametrize(
    ("header", "row", "fields"),
    [
        ("Name,Tags,Team,Amount", "a,env:x,Platform,5", {"tags": {"env": "x"}, "amount": 5}),
        ("Name,For each,Team,Amount", "a,team,FinOps,5", {"for_each": "team", "amount": 5}),
        ("Name,Budget (EUR),Amount", "a,4,5", {"amount": 5}),
        ("Name,Jan 2027,Budget", "a,5,60", {"amounts": {"2027-01": 5}}),
        ("Name,Month,Amount", "a,2027-01,5", {"amount": 5}),
        ("Name,Amount,Q1 2027,Q2 2027", "a,5,15,15", {"amount": 5}),
        ("Name,Annual budget,Monthly budget", "a,60,5", {"amount": 5}),
        ("Budget,Amount", "a,5", {"amount": 5}),
        ("Team:,Web,Budget:,Draft\nName,Amount", "a,5", {"amount": 5}),
    ],
)
def test_finance_s_words_only_fill_what_is_missing(table, header, row, fields):
    assert table(header, row)[0] == [{"name": "a"} | fields]


@pytest.mark.parametrize(
    "lines",
    [
        ("Team,Month,Budget", "a,Jan 2027,1", "b,Jan 2027,3", "Total,,4", "a,Feb-27,2"),
        ("Team,Period,Amount", "a,2027-01,1", "a,2027-02,2", "b,2027-01,3"),
        ("Team,Year,Month,Amount", "a,2027,Jan,1", "a,2027,2,2", "b,2027,January,3"),
        ("Team,Jan 2027 budget,Jan 2027 actual,Feb 2027 budget", "a,1,9,2", "b,3,9,"),
    ],
)
def test_a_plan_may_be_laid_out_in_other_ways(table, lines):
    assert {budget["name"]: budget["amounts"] for budget in table(*lines)[0]} == {
        "a": {"2027-01": 1, "2027-02": 2},
        "b": {"2027-01": 3},
    }


@pytest.mark.parametrize(
    "content",
    [
        "Team,Q1 2027,2Q27,FY27\na,100,200,300",
        "Name,2027-Q1,Q2'27,Amount\na,100,200,300",
        "Team,Quarter,Budget\na,Q1 2027,100\na,Q2 2027,200",
    ],
)
def test_quarters_are_a_quarterly_budget_to_the_cent(read, content):
    [budget] = read(content, "b.csv").budgets
    periods = dict.fromkeys(map(budget.period_of, budget.amounts))
    assert [(each.first, budget.amount_for(each)) for each in periods] == [
        ("2027-01", 100),
        ("2027-04", 200),
    ]
    assert (budget.period, budget.amount) == ("quarter", None)


def test_a_fiscal_quarter_says_which_months_it_was_taken_for(table):
    [budget], warnings = table("Team,Fiscal year start,Q1 FY28", "a,April,30")
    assert budget["amounts"] == {"2027-04": 10, "2027-05": 10, "2027-06": 10}
    assert "Q1 FY2028 is read as Apr–Jun 2027" in warnings


def test_an_amount_that_sums_the_months_is_their_total(table):
    budgets, warnings = table("Name,2027-01,2027-02,Amount", "a,10,20,30", "b,7,,7", "c,,,9")
    assert [budget.get("amount") for budget in budgets] == [None, None, 9]
    assert "taken as a total" in warnings


@pytest.mark.parametrize(
    "lines",
    [
        ("Name,2027-01,2027-02,Amount", "a,10,20,30", "b,50,50,40"),
        ("Name,Period,2027-01,2027-02,2027-03,Amount", "a,quarter,10,10,10,30"),
        ("Name,2027-01,Amount", "a,30,30"),
    ],
)
def test_a_sum_by_chance_or_of_one_period_stays_the_amount(table, lines):
    assert table(*lines)[0][0]["amount"] == 30


def test_rows_without_an_amount_are_skipped_by_name(table):
    budgets, warnings = table("Name,Amount", "Platform,", "a,5", "b, $ -  ", "Source: the ledger")
    assert budgets == [{"name": "a", "amount": 5}]
    assert warnings.splitlines() == [
        "b.csv, line 2: skipped 'Platform', which has no amount",
        "b.csv, line 4: skipped 'b', which has no amount",
        "b.csv, line 5: skipped 'Source: the ledger', which has no amount",
    ]


@pytest.mark.parametrize(
    ("cell", "products"),
    [
        ("Custom Metrics", ("timeseries",)),
        ("APM hosts; indexed logs (30-day)", ("apm_host", "logs_indexed_30day")),
        ("rum replay", ("rum_replay",)),
        ("rum siem; logs_*", ("rum", "siem", "logs_*")),
    ],
)
def test_a_product_may_be_named_as_it_is_printed(table, cell, products):
    assert table("Name,Product,Amount", f"a,{cell},5")[0][0]["products"] == products


@pytest.mark.parametrize(
    "words",
    [
        *("Plan (USD 000s)", "Thousands of dollars", "$000", "Amounts in '000", "Budget $K"),
        *("Budget (k USD)", "USD m", "Figures x1000", "(in millions)", "Unit: thousand USD"),
    ],
)
@pytest.mark.parametrize("layout", ["{}\nName,Amount\na,5", "Name,Amount\na,5\n{}"])
def test_scaled_amounts_are_refused_by_their_words(faults, layout, words):
    [fault] = faults(layout.format(words), "b.csv")
    assert f"{words!r} says the amounts are scaled" in fault


@pytest.mark.parametrize(
    "content",
    [
        '"Cap: $120,000, of a $1.2 million contract"\nName,Amount\na,5',
        "Raised by $5k for thousands of hosts\nName,Amount\na,5",
        "Contract 250 000 USD\nName,Amount\na,5",
        "Name,Amount\na,5\n# Events are counted in millions",
        "Name,Amount\na,5\n# The budget was converted from EUR",
        "Annual plan: monthly amounts\nName,Amount\na,5",
        "Annual plan\nName,Period,Amount\na,month,5",
    ],
)
def test_words_about_something_else_change_nothing(table, content):
    assert table(content) == ([{"name": "a", "amount": 5}], "")


def test_a_title_about_a_year_warns_that_amounts_are_a_month_s(table):
    budgets, warnings = table("Yearly allowance", "Name,Amount", "a,1200")
    assert budgets == [{"name": "a", "amount": 1200}]
    assert "'Yearly allowance' suggests amounts for a year, but each is read as a month" in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Team,Budget ($000)\na,5", "says the amounts are scaled"),
        ("Team,Budget (EUR)\na,5", "'EUR' is not USD"),
        ("Team,Unit,Budget\na,kUSD,5", "says the amounts are scaled"),
        ("Team,FY27 budget,FY28 budget\na,5,6", "could be 'FY27 budget' or 'FY28 budget'"),
        ("Team,Period,Monthly budget\na,year,5", "is for a month, unlike this period"),
        ("Team,Budget\na,TBD", "'TBD' is not an amount"),
        ("Team,Budget\n#REF!,5\nb,1", "a spreadsheet's error"),
        ("Team,Q1 2027\na,lots", "'lots' is not an amount"),
        ("Team,Month,Budget\na,2027-01,1\na,Jan 2027,2", "'Jan 2027' is repeated"),
        ("Team,Month,Budget\na,2027-01,1\na,Feb,2", "'Feb' does not name one month"),
        ("Name,Team,Month,Amount\nx,a,2027-01,1\nx,b,2027-02,2", "tags: it differs from line 2"),
    ],
)
def test_what_cannot_be_understood_is_refused(faults, content, cause):
    assert cause in "\n".join(faults(content, "b.csv"))


def test_moving_a_column_renames_no_budget(table):
    assert table("Env,Budget,Team", "prod,5,web")[0][0]["name"] == "web-prod"


@pytest.mark.parametrize(
    "content", ["Name,Month,Amount\na,2027-01,\na,2027-02,5", "Team,Month,Budget\na,2027-02,5"]
)
def test_one_planned_month_does_not_become_every_month_s_amount(table, content):
    [budget], _ = table(content)
    assert (budget.get("amount"), budget["amounts"]) == (None, {"2027-02": 5})
