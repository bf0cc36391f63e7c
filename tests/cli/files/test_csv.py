from decimal import Decimal

import pytest

from ddbudget.domain.budgets.budget import Budget

CLEAN = "name,tags,amount,2027-01\ncafé,team:payments env:prod,12500.50,900\nrest,team:null,4000,\n"
BUDGETS = [
    Budget(
        name="café",
        tags={"team": "payments", "env": "prod"},
        amount=Decimal("12500.50"),
        amounts={"2027-01": 900},
    ),
    Budget(name="rest", tags={"team": None}, amount=4000),
]
SEMICOLONS = CLEAN.replace(",", ";")
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "Ctrl-Z": CLEAN + "\x1a",
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace("12500.50", "12.500,50").replace("4000", "4.000"),
    "dollars": CLEAN.replace("12500.50", '"$12,500.50" ').replace("4000", ' "$4,000"'),
    "title": "Datadog budgets, 2027\nName,Finance\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "invisible marks": CLEAN.replace("café", "\u200bcafe\u0301"),
    "headings": CLEAN.replace("name,tags,amount,2027-01", "Budget Name,TAG,Amount (USD),Jan 2027"),
    "tag case": CLEAN.replace("team:payments", "Team: Payments"),
    "dash for nothing": CLEAN.replace("4000,", "4000,-"),
    "short row": CLEAN.replace("4000,", "4000"),
    "comment": CLEAN + "# Agreed in May, by Finance\n",
    "repeated header": CLEAN + "name,tags,amount,2027-01\n",
    "total": CLEAN + "Total,,16500.50,900\n",
    "unlabelled total": CLEAN + ",,16500.50,900\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_clean_result(read, form):
    assert read(FORMS[form], "B.CSV").budgets == BUDGETS


def test_every_field_may_be_a_column(read):
    (budget,) = read(
        "Name\tAmount\tCurrency\tHeadroom (%)\tThresholds\tForecast thresholds\tSlack\tMention\t"
        "Products\tOrgs\tPeriod\tFiscal-year start\tStart\tEnd\tFor each\n"
        "a\tAuto\tusd\t15%\t80%, 100%\tnone\t#t-{value}\tU012AB3CD\t"
        "logs_*, apm_*\tAcme EU, Acme, Inc.\tYearly\tApril\tApr-27\t31/03/2028\tTeam\n",
        "b.tsv",
    ).budgets
    assert budget.written() == {
        "name": "a",
        "amount": "auto",
        "headroom": 15,
        "thresholds": (80, 100),
        "forecast_thresholds": (),
        "slack": "#t-{value}",
        "mention": "U012AB3CD",
        "products": ("logs_*", "apm_*"),
        "orgs": ("Acme EU", "Acme, Inc."),
        "period": "year",
        "fiscal_year_start": 4,
        "start": "2027-04",
        "end": "2028-03",
        "for_each": "team",
    }


def test_columns_that_mean_nothing_are_named(read):
    file = read("name,Notes,amount,Q1 2027,\na,why,5,15,x\n", "b.csv")
    assert file.warnings == [
        "b.csv, line 1: ignored columns: 'Notes', 'Q1 2027'",
        "b.csv, line 1: every budget covers the whole account: "
        "write such as `team:search` in a `tags` column",
        "b.csv, line 1: ignored column E, which has no heading",
    ]


def test_subtotals_and_the_total_are_left_out_with_a_warning(read):
    rows = "a,1,5\nb,2,5\nSubtotal,3,\nc,40,5\nData total,40,\nGrand Total,43,15\n"
    file = read("name,amount,headroom\n" + rows, "b.csv")
    assert [budget.name for budget in file.budgets] == ["a", "b", "c"]
    assert len(file.warnings) == 3


@pytest.mark.parametrize("row", ["total,500,", "total,3,#finance"])
def test_a_budget_may_be_called_total(read, row):
    file = read(f"name,amount,slack\na,1,\nb,2,\n{row}\n", "b.csv")
    assert [budget.name for budget in file.budgets] == ["a", "b", "total"]


def test_short_amounts_side_by_side_are_two_cells(read):
    (budget,) = read("name,2027-01,2027-02\na,120,500\n", "b.csv").budgets
    assert budget.amounts == {"2027-01": 120, "2027-02": 500}


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("name,amount\na,1\n\na,2", 4, "'a' is repeated: it is also on line 2"),
        ('name,Notes,amount\na,"two\nlines",1\nb,,x', 4, "'x' is not an amount"),
        ("sep=;\nname;amount\na;1.234", 3, "two ways"),
        ("name,amount\na,12,500", 2, "12,500 could be one amount or two cells"),
        ("name,amount,slack\na,$12,500.50", 2, "could be one amount or two cells"),
        ("name,amount\na,12500,50", 2, "more cells than columns"),
        ('name,amount\na,1\n"b,2\nc,3', 3, "a quote is not closed"),
        ("name,amount,currency\na,1,EUR", 2, "'EUR' is not USD"),
        ("name,Amount (€)\na,1", 1, "'€' is not USD"),
        ("All figures in GBP\nname,amount\na,1", 1, "'GBP' is not USD"),
        ("Budgets in thousands\nname,amount\na,1", 1, "scaled"),
        ("name,amount,slack\na,1,#REF!", 2, "a spreadsheet's error"),
        ("name,amount,tgas\na,1,team:a", 1, "did you mean `tags`?"),
        ("name,ammount\na,1", 1, "did you mean `amount`?"),
        ("name,amount,Amount\na,1,2", 1, "'Amount' is repeated"),
        ("name,2027-01,Jan 2027\na,1,2", 1, "'Jan 2027' is repeated"),
        ("name,amount,Jan\na,1,2", 1, "write it like 2027-01"),
        ("name,amount,overrides\na,1,x", 1, "add a row"),
        ("owner,amount\na,1", 1, "no `name` column (not understood: 'owner')"),
        ("name,cost\na,1", 1, "no `amount` column"),
        ("a,1\nb,2", 1, "no header"),
        ("name,amount\na,", 2, "give an `amount`"),
        ("name,amount\n,1", 2, "name: every budget needs one"),
        ("name,amount\nПоиск,1".encode("cp1251"), 2, "neither UTF-8 nor Windows-1252"),
        ("name,amount\ncafé,1\n".encode() + b"th\xe9,2", 3, "not UTF-8, though other text is"),
        (b"name,amount\na\x00,1", 2, "not text"),
    ],
)
def test_a_fault_names_its_line_and_cause(faults, content, line, cause):
    (fault,) = faults(content, "b.csv")
    assert fault.startswith(f"b.csv, line {line}: ")
    assert cause in fault


@pytest.mark.parametrize(("text", "cause"), [(" \n", "empty"), ("name,amount\n", "no budgets")])
def test_a_file_without_rows_is_refused(faults, text, cause):
    assert cause in faults(text, "b.csv")[0]
