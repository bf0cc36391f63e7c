"""A budget's `currency` and `with_shared`, in every format."""

from decimal import Decimal
from pathlib import Path

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import Company
from ddbudget_cli.files import read_budgets, to_yaml
from tests.cli.files.test_xlsx import saved, workbook

RATES = Company(currencies={"EUR": 0.9, "CAD": 1.4, "SEK": 9, "NOK": 9, "GBP": {"2027-01": 0.8}})


@pytest.fixture
def rated(tmp_path):
    def rated(content, month=None):
        is_yaml = isinstance(content, str) and "budgets: [" in content
        path = Path(tmp_path, "b.yaml" if is_yaml else "b")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_budgets(path, RATES, month)

    return rated


def in_cells(number_format):
    book = workbook(["Name", "Amount"], ["a", 9000])
    book.active["B2"].number_format = number_format
    return saved(book)


IN_EUROS = [
    "budgets: [{name: a, amount: 9000, currency: eur}]",
    "budgets: [{name: a, amount: '€9,000'}]",
    "{defaults: {currency: EUR}, budgets: [{name: a, amount: 9000}]}",
    "budgets: [{name: a, amount: 9000, currency: EUR, for_each: t, overrides: {b: 5 EUR}}]",
    "Name,Amount,Currency\na,9000,Euro",
    "Name,Amount (€)\na,9000",
    "Name,Amount in EUR\na,9000",
    "Team,Monthly budget (EUR)\na,9000",
    "Name;Amount\na;9.000 €",
    "Name;Amount\na;9.000,00 EUR",
    "Datadog budgets in euros\nName,Amount\na,9000",
    "CAD team budgets (EUR)\nName,Amount\na,9000",
    "Engineering budgets - EUR\nName,Amount\na,9000",
    "EUR excl. VAT\nName,Amount\na,9000",
    "Name,Amount\na,9000\n# All amounts in EUR",
    pytest.param(in_cells("#,##0\\ [$€-407]"), id="xlsx"),
]


@pytest.mark.parametrize("content", IN_EUROS)
def test_euros_are_read_if_there_is_a_rate(rated, content):
    read = rated(content)
    assert [(each.amount, each.currency) for each in read.budgets] == [(9000, "EUR")]
    assert [each for each in read.warnings if "dollars" in each] == []


@pytest.mark.parametrize("content", IN_EUROS)
def test_euros_are_refused_if_there_is_none(faults, content):
    name = "b.yaml" if isinstance(content, str) and "budgets: [" in content else "b"
    (fault,) = faults(content, name)
    assert "is not USD" in fault


@pytest.mark.parametrize(
    "content",
    [
        "Name,Jan 2027 (EUR),Feb 2027 (EUR),Mar 2027 (EUR)\na,3,3,3",
        "Team,Q1 2027 (€)\na,9",
        "Name,Q1 2027\na,€9",
        "Name,Month,Amount\na,2027-01,€3\na,2027-02,3 EUR\na,2027-03,€3",
    ],
)
def test_a_plan_keeps_its_currency(rated, content):
    (budget,) = rated(content).budgets
    assert (list(budget.amounts.values()), budget.currency) == ([3, 3, 3], "EUR")


def test_each_row_may_have_its_own_currency_and_a_total_is_still_skipped(rated):
    read = rated("Name,Amount,Currency\na,€1,\nb,$2,CAD\nc,3,USD\nd,4,\nTotal,10,")

    assert [each.currency for each in read.budgets] == ["EUR", "CAD", "USD", "USD"]
    assert "line 5: this row names no currency, so it is read as US dollars" in read.warnings[-1]


@pytest.mark.parametrize(
    "title", ["Datadog budgets for the Euro region", "CAD team", "Budgets (Euro-zone)"]
)
def test_a_currency_in_a_name_is_no_currency(rated, read, title):
    sheet = f"{title}\nName,Amount\na,5"
    for found in (rated(sheet), read(sheet, "b.csv")):
        assert ([each.currency for each in found.budgets], found.warnings) == (["USD"], [])


@pytest.mark.parametrize("title", ["CAD rendering", "Budgets for CAD", "In EUR, at 0.9 to the USD"])
def test_a_title_that_may_name_a_currency_gets_a_warning(rated, title):
    read = rated(f"{title}\nName,Amount\na,5")
    assert read.budgets[0].currency == "USD"
    assert "read as whole US dollars" in read.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("budgets: [{name: a, amount: $5, currency: EUR}]", "one currency"),
        ("{defaults: {amount: €5}, budgets: [{name: a, currency: CAD}]}", "one currency"),
        ("budgets: [{name: a, amounts: {2027-01: €5, 2027-02: £5}}]", "one currency"),
        ("budgets: [{name: a, amount: €5, for_each: t, overrides: {b: {currency: USD}}}]", "one c"),
        ("budgets: [{name: a, amount: €5, tolerance: €1}]", "always in US dollars"),
        ("Name,Amount ($),Currency\na,5,EUR", "one currency"),
        ("In EUR\nName,Amount,Currency\na,5,USD", "one currency"),
        ("Name,Month,Amount\na,2027-01,€3\na,2027-02,$3", "currency: it differs"),
        ("Name,Amount\na,5 kr", "could be NOK or SEK"),
        ("Name,Amount,Notes\na,€12,500", "one amount or two cells"),
        ("Name,Amount\na,€5k", "is not an amount"),
        *((f"{t}\nName,Amount\na,€5", "scaled") for t in ("In k€", "€000", "EUR m", "Mio. €")),
        ("In TEUR\nName,Amount\na,€5", "scaled"),
        ("Name,Amount (k€)\na,5", "scaled"),
        pytest.param(in_cells('0 "k€"'), "scaled", id="xlsx"),
    ],
)
def test_what_could_be_misread_is_refused(rated, content, cause):
    with pytest.raises(InputError, match=cause):
        rated(content)


def test_an_unread_amount_in_euros_gets_a_warning_beside_dollars(rated):
    assert "names a currency" in rated("Name,Amount,Amount spent (EUR)\na,5,4").warnings[-1]


def test_a_rate_must_have_begun_by_the_periods_first_month(rated):
    yearly = "budgets: [{name: a, amount: £5, period: year, fiscal_year_start: 4}]"

    with pytest.raises(InputError, match=r"line 1: .* no rate for GBP in 2026-04"):
        rated(yearly, Month("2027-03"))
    assert rated(yearly, Month("2027-04")).budgets
    assert rated("budgets: [{name: a, amounts: {2027-01: £5}}]", Month("2026-12")).budgets


def test_with_shared_is_read_from_a_column_only_if_all_of_it_is_yes_or_no(rated):
    read = rated("Name,Amount,With shared\na,1,Yes\nb,1,FALSE\nc,1,")
    assert [each.with_shared for each in read.budgets] == [True, False, False]

    other = rated("Name,Amount,With shared\na,1,1250\nb,1,1")
    assert [each.with_shared for each in other.budgets] == [False, False]
    assert "ignored the column 'With shared'" in other.warnings[0]


def test_both_fields_are_written_so_that_they_read_back(rated, tmp_path):
    (budget,) = rated("budgets: [{name: a, amount: €5.50, with_shared: yes}]").budgets
    path = tmp_path / "export.yaml"
    path.write_text(to_yaml([budget]))

    assert read_budgets(path, RATES).budgets == [budget]
    assert (budget.amount, budget.with_shared) == (Decimal("5.50"), True)
