import pytest

from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.trend import Trend
from tests.domain.trend.days import span


def test_a_week_has_five_weekdays_and_two_weekend_days():
    trend = Trend(level=100, long_run_level=100, weekend_ratio=0.5)

    assert trend.usage_over(span(0, 7)).total == pytest.approx(600)


def test_growth_is_counted_to_the_middle_of_the_span():
    trend = Trend(level=100, long_run_level=100, growth=0.002)

    assert trend.usage_over(span(0, 10)).total == pytest.approx(1010, abs=0.1)


def test_the_three_errors_add_in_squares():
    """Over four days they are 2%, 6% / 2 and 3% × 2, and √(2² + 3² + 6²) is 7."""
    trend = Trend(level=100, long_run_level=100, standard_error=0.02, noise=0.06, drift=0.03)

    assert trend.usage_over(span(1, 5)) == pytest.approx((400, 28))


def test_no_time_left_means_no_usage():
    assert Trend(level=100, long_run_level=100).usage_over(Span(30, 30, weekend=0)) == (0, 0)
