"""100 units are committed for $100. The next 100 cost $2 each, and the rest $1."""

import pytest

from ddbudget.domain.contract.contract import Contract
from ddbudget.domain.contract.price import Point, Price

PRICE = Price([Point(100, 0), Point(200, 200)], rate=1)
CONTRACT = Contract(commitment=100, price=PRICE, fixed=100)


@pytest.mark.parametrize(("usage", "cost"), [(0, 100), (100, 100), (150, 200), (250, 350)])
def test_a_month_costs_the_commitment_and_each_tier_that_it_reaches(usage, cost):
    assert CONTRACT.cost(usage) == cost


def test_extra_usage_is_priced_together_as_each_half_alone_would_be_included():
    assert CONTRACT.unit_price(80, extra=20) == 0
    assert CONTRACT.unit_price(80, extra=40) == 1  # $40 for the 20 units beyond the commitment.


def test_a_team_that_uses_more_of_a_commitment_pays_more_though_the_account_does_not():
    assert (CONTRACT.share(own=10, others=40), CONTRACT.share(own=40, others=40)) == (20, 50)
    assert CONTRACT.share(own=0, others=0) == 0


@pytest.mark.parametrize(("usage", "value"), [(50, 2), (80, 1.25), (150, 2), (250, 1)])
def test_a_unit_is_worth_its_price_or_else_its_part_of_the_commitment(usage, value):
    assert CONTRACT.price_or_commitment_share(usage) == pytest.approx(value)


def test_a_contract_agrees_with_the_estimate_and_keeps_its_rates():
    contract = Contract(commitment=100, price=PRICE).through(150, cost=230)

    assert (contract.cost(150), contract.cost(160)) == (230, 250)
