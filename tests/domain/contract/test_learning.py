"""Months of 30 days, with 100 units committed for $100."""

from dataclasses import replace

import pytest

from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.allotments import Allotment
from ddbudget.domain.contract.charges import BilledMonth, MeteredTerms
from ddbudget.domain.contract.learning import learn_price

SUMMED = [Accrual.RUNNING, Accrual.PRORATED]


def two_dollars(used):
    return 2 * max(0, used - 100)


def month(a_day, days=30, on_demand=two_dollars):
    paid = {day: on_demand(a_day * day) for day in range(1, days + 1)}
    return BilledMonth(30, commitment=100, on_demand_by_day=paid, pace=lambda _: a_day * 30)


@pytest.mark.parametrize(
    ("accrual", "paid"), [(Accrual.RUNNING, 0), (Accrual.PRORATED, 200 / 3), (Accrual.WHOLE, 200)]
)
def test_each_accrual_shows_a_point_on_one_price_line(accrual, paid):
    usage, cost = accrual.point(BilledMonth(30, 0, {10: paid}, pace=lambda _: 300), day=10)

    assert cost == pytest.approx(usage - 100)


def test_this_months_charges_show_what_is_included_and_the_rate():
    learnt = learn_price(month(10, days=20), None, SUMMED)

    assert learnt.accrual is Accrual.RUNNING
    assert (learnt.price.included, learnt.price.rate) == pytest.approx((100, 2))
    assert not learnt.price.rate_is_guessed


def test_last_months_price_serves_until_this_month_has_a_charge():
    learnt = learn_price(month(10, days=5), month(6), SUMMED)

    assert learnt.price(300) == pytest.approx(400)


def test_a_cheaper_tier_is_found():
    def tiered(used):
        return two_dollars(min(used, 200)) + max(0, used - 200)

    price = learn_price(month(10, on_demand=tiered), None, SUMMED).price

    assert (price(150), price(400)) == pytest.approx((100, 400))


def test_cost_that_comes_evenly_from_the_first_day_is_prorated():
    last = replace(month(10), on_demand_by_day={day: 400 * day / 30 for day in range(1, 31)})
    this = replace(
        month(12, days=10), on_demand_by_day={day: 520 * day / 30 for day in range(1, 11)}
    )

    learnt = learn_price(this, last, [Accrual.WHOLE, Accrual.PRORATED])

    assert learnt.accrual is Accrual.PRORATED
    assert learnt.price(330) == pytest.approx(460)


def test_a_fee_is_kept_out_of_the_price():
    this = month(10, days=20)
    with_fee = replace(
        this,
        on_demand_by_day={
            day: paid + (500 if day >= 15 else 0) for day, paid in this.on_demand_by_day.items()
        },
    )

    learnt = learn_price(with_fee, month(10), SUMMED)

    assert (learnt.one_offs, learnt.price(300)) == pytest.approx((500, 400))


def test_no_price_is_made_up_for_charges_that_have_nothing_to_do_with_usage():
    erratic = replace(
        month(10), on_demand_by_day={day: 900 * (day % 2) + day for day in range(1, 22)}
    )

    assert learn_price(erratic, None, SUMMED) is None


def test_without_any_charge_the_rate_is_guessed_at_a_premium_on_the_commitment():
    terms = MeteredTerms(day=5, committed=100, included_part=None, is_running_total=True)

    price = learn_price(replace(month(2, days=5), terms=terms), None, SUMMED).price

    assert (price.included, price.rate, price.rate_is_guessed) == (100, 1.5, True)


def test_an_allotment_grows_with_its_hosts():
    this, last = (replace(each, commitment=0) for each in (month(10, days=5), month(10)))

    price = learn_price(this, last, SUMMED, Allotment("infra_host", 0, growth=1.5)).price

    assert (price.included, price.rate) == pytest.approx((150, 2))
