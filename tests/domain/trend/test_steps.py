from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from ddbudget.domain.trend.steps import find_steps
from tests.domain.trend.days import logs_of, timeline_of


def steps(rates, noise=0.05):
    return find_steps(logs_of(rates), timeline_of(rates), noise, DEFAULT_SETTINGS)


def test_a_flat_series_has_no_step():
    assert steps([100] * 10) == []


def test_a_step_is_the_first_day_of_the_new_level():
    assert steps([100] * 6 + [200] * 4) == [6]


def test_a_small_step_needs_more_days():
    """The threshold is 3.5 × 0.05 = 0.175, and 110 is 0.095 above 100 in logs.

    After 14 days, four more score 0.095 × √(14 × 4 / 18) = 0.168, and five score 0.183.
    """
    assert steps([100] * 14 + [110] * 4) == []
    assert steps([100] * 14 + [110] * 5) == [14]


def test_steps_after_the_sharpest_are_found_and_steps_before_it_are_not():
    assert steps([100] * 5 + [400] * 5 + [600] * 5) == [5, 10]
    assert steps([100] * 5 + [150] * 5 + [600] * 5) == [10]
