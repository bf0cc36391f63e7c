"""Products that are billed on a peak, in a month of 30 days that begins on a Sunday."""

from math import e, inf

import pytest

from ddbudget.domain.usage.high_water import (
    DEFAULT_SETTINGS,
    HighWaterSettings,
    build_high_water,
    movement,
    usual_rise,
)
from tests.domain.usage.snapshots import TEAM, history_of

HOSTS = "infra_host"


def forecast(marks, last_month=None, **changed_settings):
    history = history_of(HOSTS, marks, last_month=last_month)
    return build_high_water(history, HOSTS, HighWaterSettings(**changed_settings)).forecast(TEAM)


def test_the_usual_rise_comes_from_noise_and_from_each_day():
    assert usual_rise(1, e, DEFAULT_SETTINGS) == pytest.approx(0.016 + 0.0007 * (e - 1))


def test_movement_leaves_out_rounding_and_jumps():
    """Of the changes of 1, 5 and 94, only the 5 counts, and for 4."""
    assert movement([100, 101, 106, 200], DEFAULT_SETTINGS) == pytest.approx(4 / 200)


def test_a_fleet_that_moves_is_expected_to_rise_as_usual():
    """From day 10 to day 30 that is 0.016 × ln 3 + 0.0007 × 20 = 3.16%."""
    marks = list(range(910, 1001, 10))

    assert forecast(marks).end == pytest.approx(1031.6, abs=0.1)


def test_a_fleet_that_has_stood_still_is_expected_to_rise_far_less():
    """A usual fleet would have moved 4.3% by now, so it gets 0.4 / 4.7 of the 3.16%."""
    assert forecast([1000] * 10).end == pytest.approx(1002.7, abs=0.1)


def test_a_month_that_opens_on_a_weekend_is_expected_to_reach_last_months_peak():
    assert forecast([60], last_month=100).end >= 100
    assert forecast([60, 60], last_month=100).end < 65


def test_later_months_believe_half_of_a_fall_after_a_week():
    shrunk = forecast([60] * 7, last_month=100)

    assert shrunk.later == pytest.approx((shrunk.end + 100) / 2)


def test_a_mark_that_passes_the_earlier_peak_by_over_a_tenth_is_a_jump():
    marks = [100, 100, 105, 105, 200, 200]

    (jump,) = forecast(marks).jumps

    assert (jump.since, jump.before, jump.after) == (4.5, 105, 200)
    assert not forecast(marks, jump_ratio=inf).jumps


def test_the_first_monday_is_a_jump_only_if_it_passes_last_month():
    assert not forecast([50, 100]).jumps
    assert not forecast([50, 100], last_month=100).jumps
    assert forecast([50, 100], last_month=60).jumps
