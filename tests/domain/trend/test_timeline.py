import pytest

from ddbudget.domain.trend.timeline import build_timeline
from tests.domain.trend.days import days, span


def test_a_day_counts_half_as_much_as_the_same_day_a_week_later():
    weights = build_timeline(days(0, 8)).weights

    assert weights[0] == pytest.approx(weights[7] / 2)


def test_only_the_last_four_weeks_are_kept():
    timeline = build_timeline(days(0, 30))

    assert (timeline.skipped, timeline.spans[0].start) == (2, 2)


def test_a_long_span_is_no_single_day_and_counts_for_a_week_at_most():
    timeline = build_timeline([span(0, 10), *days(10, 13)])

    assert timeline.lengths == [7, 1, 1, 1]
    assert timeline.ages == [8, 2.5, 1.5, 0.5]
    assert (timeline.single_days, timeline.consecutive_days) == ([1, 2, 3], [2, 3])


def test_the_same_weekdays_are_found_across_a_gap():
    """Day 8 is inside the gap, so day 15 has only day 1 to go by."""
    timeline = build_timeline([*days(0, 7), span(7, 10), *days(10, 16)])

    assert timeline.same_weekdays[-1] == [1]


def test_saturday_is_paired_with_friday_and_sunday_with_monday():
    assert build_timeline(days(0, 9)).weekend_pairs == [(0, 1), (6, 5), (7, 8)]
