"""Steady usage, which costs $10 a day unless something else lands on the bill."""

from itertools import accumulate

import pytest

from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.contract.one_offs import possible_repeat, variants, without_one_offs


def month(*daily):
    return BilledMonth(30, commitment=0, on_demand_by_day=dict(enumerate(accumulate(daily), 1)))


@pytest.mark.parametrize(
    ("daily", "one_offs"),
    [
        pytest.param((10, 10, 10, 10, 10), 0, id="steady"),
        pytest.param((10, 10, 110, 10, 10), 100, id="fee"),
        pytest.param((10, 10, -15, 10, 10), -25, id="refund"),
        pytest.param((10, 110, 10, 10, -15, 10), 75, id="both"),
        pytest.param((10, 10, 30, 10, 10), 0, id="not clear"),
        pytest.param((10, 110, 10, 110, 10), 0, id="two like fees pass for usage"),
        pytest.param((300, 10, 10, 10, 10), 0, id="the first day may hold a whole month"),
    ],
)
def test_clear_one_offs_are_taken_out_and_still_owed(daily, one_offs):
    plain = without_one_offs(month(*daily), None)

    assert (plain.one_offs, plain.owed) == pytest.approx((one_offs, sum(daily)))


def test_a_first_day_holds_a_fee_if_last_months_first_day_was_ordinary():
    assert without_one_offs(month(300, 10, 10), month(10, 10, 10)).one_offs == pytest.approx(290)


def test_a_possible_fee_is_offered_beside_the_month_as_billed():
    assert [each.one_offs for each in variants(month(10, 10, 30, 10, 10), None)] == [0, 20]


def test_last_months_fee_may_recur_until_this_month_has_had_one():
    last = without_one_offs(month(*[10] * 15, 60, *[10] * 14), None)

    assert possible_repeat(month(10, 10, 10), last) == pytest.approx(50)
    assert possible_repeat(without_one_offs(month(10, 10, 60, 10), last), last) == 0
