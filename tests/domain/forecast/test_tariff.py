"""Reading a contract from few rows, in a month of 30 days."""

import pytest

from ddbudget.domain.forecast.tariff import Charges, Meter, guessed, metered
from ddbudget.domain.spend.bill import Billable, Charge
from ddbudget.domain.spend.products import Aggregation


def charges(*on_demand, committed=0, last_month=None):
    days = [Charge(committed=committed, total=committed + cost) for cost in on_demand]
    return Charges(list(enumerate(days, 1)), 30, last_month)


@pytest.mark.parametrize("rows", [(600, 1000), (600, 600, 1000)])
def test_hosts_that_rise_after_an_opening_weekend_are_not_taken_as_prorated(rows):
    assert charges(*rows).on_demand_for_month() == 1000
    assert charges(*rows, last_month=Charge(total=980)).on_demand_for_month() == 1000


def test_one_prorated_day_is_known_by_last_months_charge():
    assert charges(33, last_month=Charge(total=1000)).on_demand_for_month() == 990


@pytest.mark.parametrize(
    "paid", [1500, 1000, 500], ids=["whole", "prorated", "past the commitment"]
)
def test_an_averages_rate_is_found_however_it_accrues(paid):
    # 200 used against 100 committed, at $10 and $15, after 20 days.
    rows = Charges([(20, Charge(committed=1000, total=1000 + paid))], 30)
    billable = Billable(billing=Aggregation.AVERAGE, used=200, committed=100, on_demand=100)

    assert metered(rows, Meter(billable, 200, 20), 200).price(200) == pytest.approx(2500)


def test_a_few_hours_of_doubt_just_past_a_commitment_do_not_set_the_rate():
    # Ten units a day. The charge is for 6 units beyond the commitment, where we make out 3.
    rows = Charges([(10, Charge(committed=1000, total=1090))], 30)
    billable = Billable(billing=Aggregation.SUM, used=103, committed=100, on_demand=3)

    assert metered(rows, Meter(billable, 103, 10), 103).rate == pytest.approx(15, rel=0.03)


def test_without_billable_summary_last_months_bill_shows_where_the_commitment_ends():
    rows = charges(0, 0, 0, committed=2000, last_month=Charge(committed=2000, total=3500))

    tariff = guessed(rows, Aggregation.SUM, lambda day: 10 * day, last_quantity=300)

    assert (tariff.included, tariff.rate, tariff.price(300)) == (200, 15, 3500)
