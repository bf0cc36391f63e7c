"""One series against its usual, with figures that can be checked by hand."""

from math import cos, tau
from random import Random

import pytest

from ddbudget.domain.surges.hours import COUNT_RATIO, Hours
from ddbudget.domain.surges.usual import WEEK, WINDOW, Series

NOW = WINDOW


def flat(level=100.0):
    return [level] * WINDOW


def office_hours(hour):
    weekend = 0.2 if hour % WEEK >= 120 else 1
    return 100 * weekend * (1.1 + cos(tau * (hour % 24 - 15) / 24))


def times(values, factor, start, end=NOW):
    return [each * factor if start <= at < end else each for at, each in enumerate(values)]


def hours(values):
    return Hours(Series(values, [True] * len(values)), COUNT_RATIO)


def surges_in(values, first):
    """The distinct surges that a run in each hour from `first` on would have seen."""
    found = (hours(values[:now]).holding() for now in range(first, len(values) + 1))
    return sorted({stretch.start for stretch in found if stretch})


def test_two_high_hours_are_a_surge_and_one_is_not():
    assert hours(times(flat(), 4, NOW - 1)).holding() is None

    found = hours(times(flat(), 4, NOW - 2)).holding()

    assert (found.start, found.times, found.extra, sum(found.extras)) == (NOW - 2, 4, 300, 600)


def test_a_first_hour_that_was_only_partly_a_surge_does_not_lower_the_rate():
    found = hours([*flat()[:-2], 250, 400]).holding()

    assert (found.extra, sum(found.extras)) == (300, 450)


def test_a_surge_at_the_days_peak_is_expected_to_last_at_an_average_hour():
    days = [100 + 30 * cos(tau * (hour - NOW + 1.5) / 24) for hour in range(WINDOW)]

    found = hours(times(days, 4, NOW - 2)).holding()

    assert (found.extra, found.extra_if_lasting) == pytest.approx((389, 300), abs=1)


def test_daily_and_weekly_rhythms_with_noise_are_usual():
    random = Random(1)
    values = [office_hours(hour) * random.gauss(1, 0.15) for hour in range(WINDOW)]

    assert surges_in(values, 2 * WEEK) == []


@pytest.mark.parametrize("idle", [None, 10.0])
def test_a_nightly_job_is_usual_even_an_hour_late(idle):
    values = [5000.0 if hour % 24 in (2, 3, 4) else idle for hour in range(WINDOW)]
    values[NOW - 24 :] = [idle, *values[NOW - 24 : -1]]

    assert surges_in(values, NOW - 48) == []


def test_a_new_nightly_job_is_news_for_two_nights():
    values = [5000.0 if hour % 24 in (2, 3) and hour > 3 * WEEK else 10.0 for hour in range(WINDOW)]

    assert surges_in(values, 3 * WEEK) == [3 * WEEK + 2, 3 * WEEK + 26]


def test_a_lasting_step_is_one_surge_through_all_its_weekends():
    start = 2 * WEEK + 60
    values = times([office_hours(hour) for hour in range(WINDOW)], 4, start)

    assert surges_in(values, start) == [start]
    assert not hours(values).follow(start).over


def test_a_new_service_has_no_usual():
    found = hours([None] * (WINDOW - 3) + [50.0] * 3).holding()

    assert (found.start, found.times, found.extra) == (NOW - 3, None, 50)


def test_a_metric_under_a_week_old_shows_no_surge():
    values = [None] * (WINDOW - 100) + [50.0] * 100

    assert Hours(Series(values, [bool(each) for each in values]), COUNT_RATIO).holding() is None


def test_missing_points_begin_no_surge_and_end_none():
    random = Random(2)
    holed = [None if random.random() < 0.1 else 100.0 for _ in range(WINDOW)]
    assert surges_in(holed, 2 * WEEK) == []

    found = hours([*flat()[:-7], 400, None, 400, None, None, 400, None]).holding()

    assert (found.start, found.extra, sum(found.extras)) == (NOW - 7, 300, 1800)


def test_a_late_last_hour_does_not_end_a_surge():
    assert hours([*flat()[:-4], 400, 400, 400, 90]).holding().extra == 300


@pytest.mark.parametrize(
    ("after", "over"),
    [([100] * 2, False), ([100] * 3, True), ([None] * 5, False), ([None] * 6, True)],
)
def test_a_surge_is_over_after_three_ordinary_hours_or_six_empty_ones(after, over):
    series = hours([*flat(), 400, 400, 400, *after])

    followed = series.follow(NOW)

    assert (followed.over, followed.end, sum(followed.extras)) == (over, NOW + 3, 900)
    assert series.holding() is None


def test_an_outage_of_the_whole_metric_ends_no_surge():
    values = [*flat(), 400, 400, *[None] * 12]

    assert not Hours(Series(values, [bool(each) for each in values]), COUNT_RATIO).follow(NOW).over


def test_the_rate_of_a_surge_that_has_grown_is_its_newest():
    found = hours([*flat()[:-12], *[250] * 9, *[2500] * 3]).holding()

    assert (found.start, found.times, sum(found.extras)) == (NOW - 12, 25, 9 * 150 + 3 * 2400)


def test_a_nightly_job_that_comes_three_hours_late_is_no_surge():
    values = [5000.0 if hour % 24 in (2, 3, 4) else 10.0 for hour in range(WINDOW)]
    values[NOW - 24 :] = [10.0] * 3 + values[NOW - 24 : -3]

    assert surges_in(values, NOW - 24) == []


def test_an_incident_at_the_same_hour_last_week_hides_no_surge():
    values = times(times(flat(), 5, NOW - WEEK - 2, NOW - WEEK + 20), 5, NOW - 2)

    assert hours(values).holding().times == 5
