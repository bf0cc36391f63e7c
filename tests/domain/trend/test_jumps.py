from math import inf

import pytest

from ddbudget.domain.trend.jumps import Jump, find_jumps, judge_jump, start_of_step
from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.timeline import build_timeline
from ddbudget.domain.trend.weekends import as_weekdays
from tests.domain.trend.days import days, logs_of, span, timeline_of, with_weekends


def jumps(rates, steps, timeline=None):
    found = find_jumps(logs_of(rates), steps, rates[-1], timeline or timeline_of(rates))
    return [(jump.since, round(jump.before), round(jump.after)) for jump in found]


def judged(rates, step, after, weekend_ratio=1.0, **changed_settings):
    """A jump from a level of 100."""
    timeline, settings = timeline_of(rates), TrendSettings(**changed_settings)
    weekday_rates = as_weekdays(rates, timeline, weekend_ratio)
    jump = Jump(since=step, span=step, before=100, after=after)
    return judge_jump(jump, rates, weekday_rates, weekend_ratio, timeline, settings)


def test_a_rise_that_holds_is_a_jump_and_one_that_was_undone_is_not():
    assert jumps([100] * 8 + [300] * 3, steps=[8]) == [(8, 100, 300)]
    assert jumps([100] * 8 + [300] * 3 + [90] * 3, steps=[8, 11]) == []


def test_a_ramp_is_one_jump():
    assert jumps([100] * 8 + [250, 300, 300], steps=[8, 9]) == [(8, 100, 300)]


def test_a_rise_on_top_of_a_jump_is_given_only_its_own_size():
    rates = [100] * 16 + [300] * 3 + [400] * 4

    assert jumps(rates, steps=[16, 19]) == [(16, 100, 300), (19, 300, 400)]


def test_the_end_of_a_holiday_is_no_jump():
    assert jumps([100] * 10 + [20] * 5 + [99] * 2, steps=[10, 15]) == []


def test_a_rise_from_a_long_mean_is_no_jump():
    timeline = build_timeline([span(0, 10), *days(10, 12)])

    assert jumps([100, 300, 300], steps=[1], timeline=timeline) == []


def test_a_step_is_dated_by_how_much_of_it_its_first_span_shows():
    assert [start_of_step(span(10, 14), part) for part in (1, 0.25)] == [10, 13]


@pytest.mark.parametrize(("held", "enough"), [(1, 250), (2, 180), (3, 150)])
def test_the_younger_a_jump_is_the_steeper_it_must_be(held, enough):
    assert judged([100] * 15 + [enough] * held, 15, enough).is_clear
    assert not judged([100] * 15 + [enough - 1] * held, 15, enough - 1).is_clear


def test_one_day_is_not_enough_in_a_series_that_has_had_a_spike():
    rates = [100] * 4 + [150] + [100] * 10 + [300]

    assert not judged(rates, 15, 300).is_clear
    assert judged(rates, 15, 300, earlier_spike_ratio=inf).is_clear


def test_a_day_of_the_week_that_is_always_high_makes_no_jump_clear():
    rates = [100, 100, 100, 200, 100, 100, 100] * 2 + [100, 200, 200, 200]

    assert not judged(rates, 15, 200).is_clear
    assert judged(rates, 15, 200, same_weekday_jump=0).is_clear


def test_a_quiet_weekend_shows_only_part_of_a_jump():
    """A weekend day is 30 where an average day is 80."""
    jump = judged([*with_weekends(13, 30), 150, 150], 13, 500, weekend_ratio=0.3)

    assert (jump.part_seen, jump.part_if_lasting) == pytest.approx((30 / 80, 1))


def test_if_a_weekend_as_busy_as_a_weekday_lasts_only_two_days_of_seven_grow():
    jump = judged([*with_weekends(13, 30), 100, 100], 13, 100 / 0.3, weekend_ratio=0.3)

    assert jump.part_if_lasting == pytest.approx(30 / 80 * 2 / 7)
