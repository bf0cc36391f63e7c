import pytest

from ddbudget.domain.trend.long_run import long_run_level, long_run_weight
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from tests.domain.trend.days import logs_of, timeline_of


def level(rates, steps):
    return long_run_level(logs_of(rates), steps, rates[-1], timeline_of(rates), DEFAULT_SETTINGS)


def test_a_level_counts_half_after_a_week_and_eight_ninths_after_two():
    assert [long_run_weight(held) for held in (0, 7, 14)] == pytest.approx([0, 1 / 2, 8 / 9])


def test_a_step_of_a_week_ago_moves_later_months_half_way():
    assert level([100] * 7 + [300] * 7, steps=[7]) == pytest.approx(200)


def test_each_step_moves_on_from_where_the_last_left_it():
    """Half way from 100 to 300 is 200, and half way from there to 600 is 400."""
    assert level([100] * 7 + [300] * 7 + [600] * 7, steps=[7, 14]) == pytest.approx(400)
