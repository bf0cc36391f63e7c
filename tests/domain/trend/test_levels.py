import pytest

from ddbudget.domain.trend.levels import (
    growth_since,
    level_in_week_before,
    level_since,
    usual_level_before,
)
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from ddbudget.domain.trend.timeline import build_timeline
from tests.domain.trend.days import days, logs_of, span, timeline_of


def growth_of(logs, noise):
    return growth_since(logs, 0, timeline_of(logs), noise, 0.0004, DEFAULT_SETTINGS)


def test_a_single_day_has_the_usual_growth():
    assert growth_of([5.0], noise=0.05) == pytest.approx(0.0004)


def test_a_series_own_growth_is_blended_with_the_usual():
    """Its 21 days weigh 21 × (21² − 1) / 12 = 770, and the usual growth (0.02 / 0.0005)² = 1600."""
    logs = [0.003 * day for day in range(21)]

    assert growth_of(logs, noise=0.02) == pytest.approx((770 * 0.003 + 1600 * 0.0004) / 2370)


def test_a_series_that_never_changes_is_not_expected_to_grow():
    assert growth_of([5.0] * 10, noise=0.01) == pytest.approx(0)


def test_the_level_since_a_step_counts_the_newer_week_double():
    rates = [900] * 3 + [100] * 7 + [130] * 7

    assert level_since(logs_of(rates), 3, timeline_of(rates), growth=0) == pytest.approx(120)


def test_a_holiday_moves_the_week_before_but_not_the_usual_level():
    rates = [100] * 10 + [20] * 5 + [100]
    logs, timeline = logs_of(rates), timeline_of(rates)

    assert level_in_week_before(logs, 15, timeline) == pytest.approx(20)
    assert usual_level_before(logs, 15, timeline) == pytest.approx(100)


def test_a_long_span_counts_for_its_days_in_the_usual_level():
    timeline = build_timeline([span(0, 5), *days(5, 9)])

    assert usual_level_before(logs_of([100, 20, 20, 20, 50]), 4, timeline) == pytest.approx(100)
