import pytest

from ddbudget.domain.trend.second_opinion import tempered

LAST_WEEK = [[day, day - 7, day - 14] for day in range(14, 21)]


def test_a_level_that_stands_alone_by_two_deviations_moves_half_way():
    level = 100 * 2.718281828**0.1
    assert tempered(level, [100] * 21, LAST_WEEK, 0.05, 0.05) == pytest.approx((level + 100) / 2)


def test_a_level_between_the_two_plain_ones_stays():
    assert tempered(105, [100] * 14 + [110] * 7, LAST_WEEK, 0.05, 0.05) == 105


def test_a_step_that_the_plain_methods_have_yet_to_follow_is_kept():
    assert tempered(300, [100] * 18 + [300] * 3, LAST_WEEK, 0.05, 0.05) == pytest.approx(
        300, rel=0.02
    )


def test_under_a_week_of_days_gives_no_opinion():
    assert tempered(110, [100] * 21, LAST_WEEK[1:], 0.05, 0.05) == 110


def test_calm_usage_needs_no_opinion():
    assert tempered(110, [100] * 21, LAST_WEEK, 0.05, 0.02) == 110
