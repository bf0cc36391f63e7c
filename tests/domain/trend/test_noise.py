import pytest

from ddbudget.domain.trend.noise import measure_noise, measure_volatility
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from tests.domain.trend.days import timeline_of

USUAL_NOISE = 0.06


def noise_of(logs):
    return measure_noise(logs, timeline_of(logs), USUAL_NOISE, DEFAULT_SETTINGS)


def volatility_of(logs, newest_step=0):
    return measure_volatility(logs, newest_step, timeline_of(logs), USUAL_NOISE, DEFAULT_SETTINGS)


def test_noise_is_the_median_daily_change_which_a_step_does_not_move():
    assert noise_of([0, 0.1, 0, 0.1, 2, 2.1, 2]) == pytest.approx(0.1)


def test_two_days_are_too_few_to_go_by():
    assert (noise_of([0, 0.5]), volatility_of([0, 0.5])) == (USUAL_NOISE, USUAL_NOISE)


def test_a_flat_series_still_has_a_little_noise():
    assert noise_of([0] * 10) == 0.01


def test_a_slow_swing_has_more_volatility_than_noise():
    """The days are 0.3, 0.2, 0.1, 0, 0.1, 0.2 and 0.3 from their median."""
    logs = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]

    assert noise_of(logs) == pytest.approx(0.1)
    assert volatility_of(logs) == pytest.approx(1.2 / 7)


def test_the_step_that_is_being_judged_is_not_volatility():
    assert volatility_of([0] * 7 + [1] * 3, newest_step=7) == 0
