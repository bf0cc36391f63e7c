"""Files that LibreOffice 7.4 saved, with `soffice --headless --convert-to xlsx` (or csv, ods).

Each plan has a merged title, months as date formulas, a group's row, accounting's dash for zero,
totals both ways and a footnote.
"""

from pathlib import Path

import pytest

from ddbudget.domain.errors import InputError
from ddbudget_cli.files import read_budgets
from ddbudget_cli.files.writing import as_fields

SAVED = Path(__file__).parent / "saved_by_libreoffice"


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "shown-in-thousands.xlsx"])
def test_a_plan_is_read_in_whole_dollars(name):
    file = read_budgets(SAVED / name)

    assert [as_fields(budget) for budget in file.budgets] == [
        {
            "name": "checkout",
            "tags": {"team": "checkout"},
            "amounts": {"2027-01": 8000, "2027-02": 8400, "2027-03": 8820},
            "thresholds": (80,),
        },
        {
            "name": "catalog",
            "tags": {"team": "catalog"},
            "amounts": {"2027-02": 2500, "2027-03": 2500},
            "thresholds": (90,),
        },
    ]
    assert any("skipped 'labs', which has no amount" in warning for warning in file.warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("shown-in-thousands.csv", "'Observability plan ($000)' says the amounts are scaled"),
        ("typed-in-thousands.xlsx", "cell C5: the format '$0.0k;($0.0k);-' says the amounts are"),
        ("in-pounds.xlsx", "sheet 'About', row 1: the currency 'GBP' is not USD"),
        ("plan.ods", ".ods files are not read: save it as .xlsx or CSV"),
    ],
)
def test_one_that_cannot_be_read_as_dollars_is_refused_once(name, cause):
    with pytest.raises(InputError) as refusal:
        read_budgets(SAVED / name)

    [line] = str(refusal.value).splitlines()
    assert cause in line


def test_a_merged_amount_says_how_it_was_read():
    file = read_budgets(SAVED / "merged.xlsx")

    assert [budget.amounts["2027-01"] for budget in file.budgets] == [9000, 400, 400]
    across, down = file.warnings
    assert "cell D2: this amount is merged over 2 columns, and all of it is read as 'Jan" in across
    assert "cell D3: this amount is merged over 2 rows, and each is given all of it" in down
