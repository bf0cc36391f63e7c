from math import inf

import pytest

from ddbudget.domain.trend.irregular import fit_irregular, has_weekly_shape
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from tests.domain.trend.days import timeline_of

TUESDAY_PEAK = [50, 50, 400, 50, 50, 50, 50]


def has_shape(rates, settings=DEFAULT_SETTINGS):
    return has_weekly_shape(rates, rates, timeline_of(rates), settings)


def fit(rates):
    return fit_irregular(rates, timeline_of(rates), DEFAULT_SETTINGS)


def test_a_peak_that_comes_every_week_is_a_shape():
    assert has_shape(TUESDAY_PEAK * 3)
    assert not has_shape(TUESDAY_PEAK * 3, TrendSettings(weekly_shape_ratio=inf))


def test_a_single_spike_is_no_shape():
    assert not has_shape([50] * 14 + TUESDAY_PEAK)


def test_the_level_is_the_mean_of_the_last_two_weeks():
    assert fit([900] * 7 + TUESDAY_PEAK * 2).level == pytest.approx(100)


def test_one_day_far_above_its_weekday_is_no_jump_but_two_are():
    usual = TUESDAY_PEAK * 2 + [50, 50, 400]

    assert not fit([*usual, 150]).jumps
    (jump,) = fit([*usual, 150, 170]).jumps
    assert (jump.since, jump.before, jump.after) == (17, 50, 160)
