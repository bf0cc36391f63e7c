import pytest

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.usage.level_lag import level_lag

START = Month("2026-11").start
MEANS = [600, 800, 867, 900, 920, 933, 886, 850, 867]


def levels(values, times=1):
    return {START + day * DAY: value * times for day, value in enumerate(values)}


@pytest.mark.parametrize("unit", [1, 1000])
def test_attribution_that_repeats_the_meter_early_is_ahead(unit):
    assert level_lag(levels(MEANS[2:], unit), levels(MEANS)) == 2 * DAY


def test_attribution_that_repeats_the_meter_late_is_behind():
    assert level_lag(levels(MEANS), levels(MEANS[1:])) == -DAY


@pytest.mark.parametrize(
    ("attributed", "metered"),
    [
        pytest.param(levels(MEANS), levels(MEANS), id="in step"),
        pytest.param(levels(MEANS, 1.02), levels(MEANS), id="counted a little differently"),
        pytest.param(levels([50] * 7), levels([50] * 7), id="flat"),
        pytest.param(levels(MEANS[1:3]), levels(MEANS[:2]), id="one day alike"),
        pytest.param(levels([0] * 7), levels(MEANS), id="not attributed"),
    ],
)
def test_no_lag_is_made_up(attributed, metered):
    assert level_lag(attributed, metered) is None
