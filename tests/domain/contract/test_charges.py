"""Months of 30 days, with a commitment of $300."""

import pytest

from ddbudget.domain.contract.accrual import grew_on_most_days
from ddbudget.domain.contract.charges import BilledMonth, billed_month
from ddbudget.domain.spend.bill import Charge


def committed(*to_date):
    return {day: Charge(committed=cost, total=cost + day) for day, cost in enumerate(to_date, 1)}


@pytest.mark.parametrize("to_date", [(300, 300, 300), (10, 20, 30)], ids=["whole", "by the day"])
def test_a_commitment_is_the_whole_months_however_it_is_charged(to_date):
    month = billed_month(committed(*to_date), 30)

    assert (month.commitment, month.on_demand) == (300, 3)


@pytest.mark.parametrize("first_day", [300, 10])
def test_with_one_day_last_month_shows_how_it_is_charged(first_day):
    last = BilledMonth(31, 300, {31: 0})

    assert billed_month(committed(first_day), 30, last).commitment == 300


def test_last_months_charges_to_come_are_scaled_to_the_days_left():
    last, this = BilledMonth(31, 300, {10: 40, 31: 250}), BilledMonth(30, 300, {10: 0})

    assert last.charged_after(this) == 200


@pytest.mark.parametrize(
    ("to_date", "daily"), [((0, 1, 2, 3, 4), True), ((5, 5, 9, 9, 9), False), ((5, 9), False)]
)
def test_cost_is_charged_by_the_day_if_it_keeps_growing(to_date, daily):
    assert grew_on_most_days([BilledMonth(30, 300, dict(enumerate(to_date, 1)))]) is daily
