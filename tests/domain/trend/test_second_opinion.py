from math import exp, inf

import pytest

from ddbudget.domain.trend.second_opinion import with_second_opinion
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from tests.domain.trend.days import timeline_of


def checked(ours, rates, volatility=0.05, settings=DEFAULT_SETTINGS):
    """At 5% noise."""
    return with_second_opinion(ours, rates, timeline_of(rates), 0.05, volatility, settings)


def test_a_level_that_is_twice_the_noise_from_both_opinions_moves_half_way():
    ours = 100 * exp(0.1)

    assert checked(ours, [100] * 21) == pytest.approx((ours + 100) / 2)


def test_half_way_from_calm_to_volatile_it_moves_half_as_far():
    ours = 100 * exp(0.1)

    assert checked(ours, [100] * 21, volatility=0.04) == pytest.approx((3 * ours + 100) / 4)


def test_a_level_between_the_two_opinions_stays():
    assert checked(105, [100] * 14 + [110] * 7) == 105


def test_a_step_that_the_simple_methods_have_yet_to_follow_is_kept():
    assert checked(300, [100] * 18 + [300] * 3) == pytest.approx(300, rel=0.02)


def test_under_a_week_of_days_gives_no_opinion():
    assert checked(110, [100] * 6) == 110


def test_calm_usage_needs_no_opinion():
    assert checked(110, [100] * 21, volatility=0.02) == 110


def test_the_level_stays_if_the_rule_is_switched_off():
    assert checked(110, [100] * 21, settings=TrendSettings(second_opinion_from=inf)) == 110
