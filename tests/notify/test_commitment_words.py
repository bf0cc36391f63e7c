"""How a commitment is worded, with and without an allotment."""

from datetime import date
from decimal import Decimal

import pytest

from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.notify.phrases import commitment_name, commitment_phrase


def commitment(**fields):
    usual = {"cost": Decimal(1000), "on_demand": Decimal(0), "unused": Decimal(0), "runs_out": None}
    return Commitment(product="timeseries", used=0.5, expected=1, **usual | fields)


@pytest.mark.parametrize(
    ("cost", "allotted", "name", "included"),
    [
        (1000, 0, "commitment", "the $1,000 commitment"),
        (0, 1, "allotment", "the allotment"),
        (
            1000,
            0.6,
            "commitment with allotment",
            "what is included (40% committed for $1,000, 60% allotted)",
        ),
    ],
)
def test_what_is_committed_is_told_from_what_is_allotted(cost, allotted, name, included):
    each = commitment(cost=Decimal(cost), allotted=allotted)

    assert commitment_name(each) == name
    assert commitment_phrase(each) == f"50% of {included} is used; nothing on demand is expected"


def test_with_an_allotment_of_unknown_size_the_part_used_is_only_a_bound():
    assert commitment_phrase(commitment(allotted=None)).startswith(
        "50% or less of what is included (a $1,000 commitment, and any allotment) is used"
    )


@pytest.mark.parametrize(
    ("fields", "ending"),
    [
        ({"unused": Decimal(200)}, "$200 is expected to go unused"),
        ({"on_demand": Decimal(900)}, "$900 on demand is expected by month end"),
        (
            {"on_demand": Decimal(900), "runs_out": date(2026, 12, 19)},
            "it runs out about 19 Dec; $900 on demand is expected by month end",
        ),
    ],
)
def test_on_demand_cost_is_told_with_or_without_a_day_on_which_it_begins(fields, ending):
    assert commitment_phrase(commitment(**fields)).split(" is used; ")[1] == ending
