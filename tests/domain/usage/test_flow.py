"""Products that are billed on a sum or an average, in a month of 30 days."""

from itertools import accumulate

import pytest

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.usage.flow import build_flow
from ddbudget.domain.usage.history import ACCOUNT
from tests.domain.usage.snapshots import TEAM, history_of

LOGS, METRICS = "logs_indexed_15day", "timeseries"
TYPICAL_MONTH = 30.4375


def logs(daily, others_daily=0, **more):
    others = list(accumulate([others_daily] * len(daily)))
    return build_flow(
        history_of(LOGS, list(accumulate(daily)), others, **more), LOGS, Aggregation.SUM
    )


def test_a_sum_ends_at_what_it_has_plus_its_level_for_each_day_left():
    forecast = logs([100] * 10).forecast(TEAM)

    assert (forecast.now, forecast.end) == pytest.approx((1000, 3000))
    assert forecast.typical == pytest.approx(100 * TYPICAL_MONTH)


def test_an_average_weighs_the_days_past_and_the_days_to_come():
    """Ten days at 100, then twenty at 400, of which five have been seen."""
    totals = accumulate([100] * 10 + [400] * 5)
    averages = [total / day for day, total in enumerate(totals, 1)]

    usage = build_flow(history_of(METRICS, averages), METRICS, Aggregation.AVERAGE)

    forecast = usage.forecast(TEAM)
    assert (forecast.now, forecast.end, forecast.typical) == pytest.approx((200, 300, 400))


def test_the_others_are_the_account_without_the_scope():
    assert logs([100] * 10, others_daily=50).others(TEAM).end == pytest.approx(1500)


def test_a_jump_is_given_for_a_typical_month():
    usage = logs([100] * 9 + [300] * 3)

    (jump,) = usage.forecast(TEAM).jumps

    assert (jump.before, jump.after) == pytest.approx((100 * TYPICAL_MONTH, 300 * TYPICAL_MONTH))
    assert usage.spans[jump.span].start == 9


def test_last_month_is_scaled_to_a_typical_one():
    forecast = logs([100] * 10, last_month=3100).forecast(TEAM)

    assert forecast.last_month == pytest.approx(100 * TYPICAL_MONTH)


def test_idle_days_are_counted_from_the_last_day_with_usage():
    assert logs([100] * 9 + [0] * 3, others_daily=50).forecast(TEAM).idle_days == 3


def test_the_pace_is_known_for_the_days_past_and_forecast_for_the_rest():
    """It has 1,800 after 12 days, and 7,200 is expected after 30."""
    usage = logs([100] * 9 + [300] * 3)

    pace = usage.pace(0, usage.forecast(ACCOUNT))

    assert [pace(day) for day in (5, 12, 30)] == pytest.approx([3000, 4500, 7200])
