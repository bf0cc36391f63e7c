import pytest

from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.timeline import build_timeline
from ddbudget.domain.trend.weekends import as_weekdays, average_day, measure_weekend_ratio
from tests.domain.trend.days import days, timeline_of, with_weekends


def ratio_of(rates, timeline=None):
    return measure_weekend_ratio(rates, timeline or timeline_of(rates), 0.75, DEFAULT_SETTINGS)


def test_the_ratio_is_a_weekend_day_over_a_weekday():
    assert ratio_of(with_weekends(16, 40)) == pytest.approx(0.4)


def test_a_step_does_not_move_the_ratio():
    rates = with_weekends(21, 40)
    rates[10:] = [3 * rate for rate in rates[10:]]

    assert ratio_of(rates) == pytest.approx(0.4)


def test_before_the_first_weekend_the_usual_ratio_serves():
    assert ratio_of([100] * 4, build_timeline(days(1, 5))) == 0.75


def test_a_span_that_straddles_midnight_is_allowed_for():
    """At a ratio of 0.5, a span that is 80% weekend runs at 0.8 × 50 + 0.2 × 100 = 60."""
    timeline = build_timeline([Span(0, 1, weekend=0.0), Span(1, 2, weekend=0.8)])

    assert ratio_of([100, 60], timeline) == pytest.approx(0.5)


def test_weekends_are_scaled_up_and_a_day_of_nothing_is_kept_above_zero():
    rates = [50, 100, 0]

    assert as_weekdays(rates, timeline_of(rates), 0.5) == pytest.approx([100, 100, 0.1])


def test_with_weekends_of_30_percent_an_average_day_is_80_percent_of_a_weekday():
    assert average_day(0.3) == pytest.approx(5.6 / 7)
