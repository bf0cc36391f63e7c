import pytest

from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from ddbudget.domain.trend.steady_share import trend_from_share
from ddbudget.domain.trend.trend import Trend
from tests.domain.trend.days import timeline_of

WHOLE_RATES = [1000] * 4
WHOLE = Trend(level=1000, long_run_level=1000, weekend_ratio=0.5, noise=0.02)


def follow(rates, whole=WHOLE):
    return trend_from_share(rates, WHOLE_RATES, whole, timeline_of(rates), DEFAULT_SETTINGS)


def test_a_small_steady_series_has_its_share_of_the_wholes_trend():
    trend = follow([2, 2, 2, 2])

    assert (trend.level, trend.weekend_ratio, trend.noise) == pytest.approx((2, 0.5, 0.02))


def test_a_share_that_wavers_adds_noise():
    assert follow([2, 2.2, 2, 2.2]).noise > 0.03


@pytest.mark.parametrize(
    "rates",
    [
        pytest.param([6, 6, 6, 6], id="over half a percent of the whole"),
        pytest.param([2, 2, 2, 3], id="its share has risen"),
        pytest.param([2, 0, 2, 2], id="it was idle for a day"),
    ],
)
def test_any_other_series_needs_its_own_fit(rates):
    assert follow(rates) is None


def test_a_jump_in_the_whole_is_not_passed_on():
    assert follow([2, 2, 2, 2], WHOLE._replace(jumps=[Jump(2, 2, 500, 1000)])) is None
