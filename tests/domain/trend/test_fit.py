"""The whole fit, on one series of daily rates that begins on a Sunday."""

from math import inf

import pytest

from ddbudget.domain.trend.fit import UsualPattern, fit_trend
from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.timeline import build_timeline
from tests.domain.trend.days import days as daily_spans
from tests.domain.trend.days import span, with_weekends


def fit(rates, **changed_settings):
    settings = TrendSettings(**changed_settings)
    timeline = build_timeline(daily_spans(0, len(rates)), settings)
    return fit_trend(rates, timeline, UsualPattern(noise=0.06, weekend_ratio=0.75), settings)


@pytest.mark.parametrize("weekend", [0.05, 0.5, 1.0])
@pytest.mark.parametrize("days", [14, 15, 16, 19])
def test_a_weekly_rhythm_is_learnt_and_is_no_jump(days, weekend):
    trend = fit(with_weekends(days, 100 * weekend))

    week, _ = trend.usage_over(span(days, days + 7))

    assert week == pytest.approx(500 + 200 * weekend, rel=0.03)
    assert not [jump for jump in trend.jumps if jump.after > 1.5 * jump.before]


def test_a_spike_that_has_passed_is_no_new_level():
    trend = fit([100] * 9 + [400] + [100] * 3)

    assert trend.level == pytest.approx(100, rel=0.02)
    assert not trend.jumps


def test_a_step_that_has_lasted_is_the_new_level():
    trend = fit([100] * 9 + [300] * 3)

    (jump,) = trend.jumps
    assert trend.level == pytest.approx(300, rel=0.02)
    assert (jump.since, jump.before) == (9, pytest.approx(100, rel=0.02))


def test_a_fresh_jump_is_weighed_by_its_odds_and_given_a_wide_range():
    calm, jumped = fit([100] * 10), fit([100] * 9 + [300])

    assert jumped.jumps[0].after == pytest.approx(300)
    assert jumped.level == pytest.approx(120, rel=0.02)
    assert jumped.usage_over(span(10, 30))[1] > 5 * calm.usage_over(span(10, 30))[1]


def test_a_jump_that_was_undone_is_no_longer_reported():
    assert not fit([100] * 8 + [300] * 3 + [100] * 3).jumps


def test_steady_growth_is_carried_on():
    trend = fit([100 * 1.002**day for day in range(21)])

    week, _ = trend.usage_over(span(21, 28))

    assert week == pytest.approx(sum(100 * 1.002**day for day in range(21, 28)), rel=0.015)


def test_noise_is_estimated_from_the_data():
    quiet, loud = (fit([100 + size * (-1) ** day for day in range(20)]) for size in (1, 10))

    assert quiet.noise == pytest.approx(0.02, rel=0.1)
    assert loud.noise == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize(
    "week",
    [
        pytest.param([0, 700, 0, 0, 0, 0, 0], id="a weekly batch"),
        pytest.param([50, 50, 400, 50, 50, 50, 50], id="a weekly peak"),
        pytest.param([350, 0, 0, 0, 0, 0, 350], id="weekends only"),
        pytest.param([0, 175, 175, 175, 175, 0, 0], id="four days a week"),
    ],
)
@pytest.mark.parametrize("days", range(21, 28))
def test_a_week_of_any_shape_is_carried_on_and_holds_no_jump(week, days):
    trend = fit((week * 4)[:days])

    assert trend.usage_over(span(days, days + 7))[0] == pytest.approx(700, rel=0.03)
    assert not trend.jumps


def test_a_series_with_no_level_is_forecast_by_its_mean():
    assert fit([0, 200] * 8).usage_over(span(16, 23))[0] == pytest.approx(700)


def test_one_busy_weekend_is_not_carried_forward():
    rates = with_weekends(15, 30)
    rates[13:15] = [100, 100]

    assert fit(rates).usage_over(span(15, 29))[0] == pytest.approx(2 * 560, rel=0.03)


def test_a_series_of_nothing_is_forecast_as_nothing():
    assert fit([0] * 5).usage_over(span(5, 30)) == (0, 0)


def clear(rates):
    return [jump.since for jump in fit(rates).jumps if jump.is_clear]


def test_a_tripling_of_a_calm_series_is_clear_on_its_first_day():
    assert clear([100] * 16 + [300]) == [16]


def test_after_earlier_spikes_a_tripling_is_clear_only_on_its_second_day():
    spiky = [100] * 5 + [300] + [100] * 10

    assert (clear([*spiky, 300]), clear([*spiky, 300, 300])) == ([], [16])


def test_a_rise_of_a_half_waits_for_its_third_day():
    assert [clear([100] * 16 + [160] * days) for days in (1, 2, 3)] == [[], [], [16]]


def test_the_return_from_a_holiday_week_is_not_clear():
    assert clear([100] * 15 + [30] * 8 + [100] * 3) == []


def test_a_tripling_of_a_week_with_a_shape_is_clear_on_its_second_day():
    rates = [50, 50, 400, 50, 50, 50, 50] * 3 + [50, 50, 400, 150, 150]

    assert clear(rates) == [24]


@pytest.mark.parametrize("since", range(1, 16))
def test_after_a_holiday_the_usual_level_is_expected_at_once_and_is_never_a_jump(since):
    trend = fit([100] * 9 + [20] * 5 + [100] * since)

    assert trend.level == pytest.approx(100, rel=0.05)
    assert not [jump for jump in trend.jumps if jump.after > 1.1 * jump.before]


def test_a_young_fall_in_a_calm_series_has_a_range_that_nearly_reaches_the_old_level():
    usage, deviation = fit([100] * 9 + [20] * 2).usage_over(span(11, 21))

    assert usage + 2 * deviation > 850


def test_two_days_of_nothing_are_not_yet_the_end():
    assert fit([100] * 9 + [0] * 2).level > 95


def test_days_a_little_high_after_a_very_calm_spell_are_no_new_level():
    trend = fit([100, 101] * 8 + [108, 101, 108])

    assert trend.level < 104
    assert not trend.jumps


def test_a_small_step_that_has_lasted_is_the_new_level():
    assert fit([100] * 14 + [108] * 7).level == pytest.approx(108, rel=0.005)


def test_a_series_that_runs_every_other_day_is_forecast_by_its_mean_within_ten_days():
    """That is too soon to see a weekly shape, so only its noise shows that it has no level."""
    assert fit([0, 200] * 5).usage_over(span(10, 17)).total == pytest.approx(700)


def test_a_young_step_is_believed_of_this_month_but_hardly_of_later_ones():
    trend = fit([100] * 9 + [300] * 3)

    assert trend.level == pytest.approx(300)
    assert trend.long_run_level == pytest.approx(100 + 200 * 27 / (27 + 343))


def test_days_before_the_window_are_ignored_but_still_counted_in_a_jumps_place():
    trend = fit([900] * 7 + [100] * 25 + [300] * 3)

    (jump,) = trend.jumps
    assert (jump.span, jump.before) == (32, pytest.approx(100))


def test_a_rule_is_switched_off_by_its_setting():
    stepped = [100] * 9 + [300] * 3

    assert fit(stepped).jumps
    assert not fit(stepped, step_threshold=inf).jumps
