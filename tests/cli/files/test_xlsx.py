import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import Workbook
from openpyxl.styles.numbers import BUILTIN_FORMATS

SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows):
    book = Workbook()
    book.active.title = "Plan"
    for row in rows:
        book.active.append(row)
    return book


def saved(book, *, replacing=(b"", b"")):
    """The workbook's bytes, with a change to its sheet's XML that openpyxl cannot make."""
    book.save(plain := io.BytesIO())
    changed = io.BytesIO()
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        assert replacing[0] in old.read(SHEET)
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, part.replace(*replacing) if name == SHEET else part)
    return changed.getvalue()


def test_a_sheet_as_finance_keeps_it(read):
    book = workbook(
        ["Datadog budgets"],
        [],
        [None, "Name", "Tags", date(2027, 1, 1), "Feb 2027", "Thresholds", "End", "Notes"],
        [None, 2027, "Team: Payments", 12.505, "$1,000", 0.8, date(2027, 6, 30), "=A1"],
        [],
        [None, "Total", None, "=SUM(D4:D5)", "=SUM(E4:E5)"],
    )
    book.active["F4"].number_format = "0%"
    file = read(saved(book), "B.XLSX")
    assert [budget.written() for budget in file.budgets] == [
        {
            "name": "2027",
            "tags": {"team": ("payments",)},
            "amounts": {"2027-01": Decimal("12.51"), "2027-02": 1000},
            "thresholds": (80,),
            "end": "2027-06",
        }
    ]
    assert file.warnings == [
        "B.XLSX, sheet 'Plan', row 3: ignored columns: 'Notes'",
        "B.XLSX, sheet 'Plan', row 6: ignored this row, which is the total of those above it",
    ]


def test_a_formula_counts_by_its_saved_result(read):
    book = workbook(["name", "amount"], ["a", "=2*21"])
    data = saved(book, replacing=(b"</f><v />", b"</f><v>42</v>"))
    assert read(data, "b.xlsx").budgets[0].amount == 42


def test_a_formula_that_gave_empty_text_is_an_empty_cell(read):
    book = workbook(["name", "amount", "slack"], ["a", 1, '=""'])
    data = saved(book, replacing=(b'<c r="C2">', b'<c r="C2" t="str">'))
    assert read(data, "b.xlsx").budgets[0].slack is None


def test_a_formula_without_a_saved_result_is_refused(faults):
    book = workbook(["name", "amount", "tags"], ["a", "=2*21"], ["b", 1, '="team:"&A3'])
    first, second = faults(saved(book), "b.xlsx")
    assert first.startswith("b.xlsx, sheet 'Plan', row 2, cell B2: amount: the formula '=2*21' has")
    assert second.startswith("b.xlsx, sheet 'Plan', row 3, cell C3: tags: the formula")


@pytest.mark.parametrize(
    "shown_as",
    ['"$"#,##0.00', "[$$-409]#,##0", "[$USD] 0", "[$-407]0", "#,##0_ _€;[Red]-#,##0", '0,"k"'],
)
def test_a_format_in_dollars_or_in_no_currency_is_accepted(read, shown_as):
    book = workbook(["name", "amount"], ["a", 1500])
    book.active["B2"].number_format = shown_as
    assert read(saved(book), "b.xlsx").budgets[0].amount == 1500


@pytest.mark.parametrize(
    ("shown_as", "cause"),
    [
        ("#,##0\\ [$€-407]", "not USD"),
        ('"£"#,##0', "not USD"),
        ("[$CHF] 0", "not USD"),
        ("[$$-1009]#,##0", "not USD"),
        ("[$₦-46A]0", "₦"),
        ("0%", "not an amount"),
        ("yyyy-mm-dd", "not an amount"),
    ],
)
def test_a_format_that_says_otherwise_is_refused(faults, shown_as, cause):
    book = workbook(["name", "amount"], ["a", 1500])
    book.active["B2"].number_format = shown_as
    (fault,) = faults(saved(book), "b.xlsx")
    assert "cell B2" in fault
    assert cause in fault


def test_a_merged_cell_speaks_for_each_of_its_rows(read):
    book = workbook(["name", "amount", "period"], ["a", 1, "year"], ["b", 2], ["c", 3])
    book.active.merge_cells("C2:C3")
    periods = [budget.period for budget in read(saved(book), "b.xlsx").budgets]
    assert periods == ["year", "year", "month"]


def test_every_visible_sheet_of_budgets_is_read(read):
    book = workbook(["name", "amount"], ["a", 1])
    for title, rows in {
        "People": [["name", "phone"], ["Ana", 1]],
        "More": [["amount", "name"], [2, "b"]],
        "Old": [["name", "amount"], ["a", 9]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    file = read(saved(book), "b.xlsx")
    assert [(budget.name, budget.amount) for budget in file.budgets] == [("a", 1), ("b", 2)]
    assert file.warnings == [
        "b.xlsx: read budgets from the sheets 'Plan', 'More': hide any that has none",
        "b.xlsx: ignored the sheet 'People', which has no header of budgets",
        "b.xlsx: ignored the sheet 'Old', which is hidden",
    ]


def test_a_name_is_unique_across_sheets(faults):
    book = workbook(["name", "amount"], ["a", 1])
    book.copy_worksheet(book.active)
    assert faults(saved(book), "b.xlsx") == [
        "b.xlsx, sheet 'Plan Copy', row 2: the name 'a' is repeated: "
        "it is also on sheet 'Plan', row 2"
    ]


def test_wrong_stated_dimensions_lose_no_rows(read):
    data = saved(workbook(["name", "amount"], ["a", 1]), replacing=(b'"A1:B2"', b'"A1"'))
    assert len(read(data, "b.xlsx").budgets) == 1


def test_a_workbook_that_unpacks_past_the_limit_is_refused(faults):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(SHEET, bytes(50_000_001))
    assert "the limit is 50 MB unpacked" in faults(data.getvalue(), "b.xlsx")[0]


def test_a_sparse_sheet_past_the_limit_is_refused(faults, monkeypatch):
    monkeypatch.setattr("ddbudget_cli.files.xlsx_format.MAX_VALUES", 1000)
    data = saved(workbook(["name"], ["a"]), replacing=(b'<row r="2"', b'<row r="999999999"'))
    assert "which is the limit" in faults(data, "b.xlsx")[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "has a password"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"name,amount\na,1", "name it .csv"),
    ],
)
def test_what_is_no_workbook_is_refused(faults, data, cause):
    assert cause in faults(data, "b.xlsx")[0]


def with_sheet(book, title, *rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    return saved(book)


@pytest.mark.parametrize(
    "rows",
    [
        [["Team", "Jan 2027"], ["a", 9]],
        [["Actuals in $000"], ["a", 1, 2], ["b", 3, 4]],
        [["Rate for EUR", 1.1], ["Spans are counted in millions"]],
    ],
)
def test_a_sheet_about_something_else_changes_nothing(read, rows):
    book = workbook(["name", "tags", "amount"], ["a", "team:a", 1])
    file = read(with_sheet(book, "Other", *rows), "b.xlsx")
    assert [(budget.name, budget.amount) for budget in file.budgets] == [("a", 1)]
    assert "ignored the sheet 'Other'" in file.warnings[0]


def test_a_list_of_vendors_does_not_hide_the_teams(read):
    book = workbook(["Team", "Budget"], ["a", 1])
    file = read(with_sheet(book, "Vendors", ["Name", "Amount"], ["b", 2]), "b.xlsx")
    assert file.tables_read == [
        "sheet 'Plan', row 1: Team (the tag team), Budget (amount)",
        "sheet 'Vendors', row 1: Name, Amount",
    ]


def test_a_cover_or_a_sheet_s_name_may_say_that_amounts_are_scaled(faults):
    book = workbook(["name", "amount"], ["a", 1])
    book.active.title = "Plan $k"
    cover, name = faults(with_sheet(book, "About", ["Values in thousands"]), "b.xlsx")
    assert "'Values in thousands' says the amounts are scaled" in cover
    assert "'Plan $k' says the amounts are scaled" in name


@pytest.mark.parametrize("shown_as", [BUILTIN_FORMATS[44], '#,##0;(#,##0);"–"'])
def test_a_zero_that_shows_as_a_dash_is_not_given(read, shown_as):
    book = workbook(["name", "2027-01", "2027-02"], ["a", 0, 5])
    book.active["B2"].number_format = shown_as
    assert read(saved(book), "b.xlsx").budgets[0].amounts == {"2027-02": 5}
