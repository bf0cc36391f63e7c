import pytest

from ddbudget.domain.usage.pace import flow_pace, peak_pace

EVEN_MONTH = [1.0] * 30


def test_a_sums_pace_is_what_a_whole_month_of_it_would_add_up_to():
    assert flow_pace({10: 100}, EVEN_MONTH, is_sum=True)(10) == pytest.approx(300)


def test_usage_between_snapshots_goes_to_the_busier_days():
    """The first day has a quarter of the 100, and 30 such days make 750."""
    activity = [1.0, 3.0, *EVEN_MONTH[2:]]

    assert flow_pace({2: 100}, activity, is_sum=True)(1) == pytest.approx(750)


def test_an_average_is_filled_in_by_what_its_days_add_up_to():
    """Days 11 to 20 ran at 300, so 15 days average (10 × 100 + 5 × 300) / 15."""
    pace = flow_pace({10: 100, 20: 200}, EVEN_MONTH, is_sum=False)

    assert pace(15) == pytest.approx(2500 / 15)


def test_after_the_last_snapshot_the_pace_stays():
    assert flow_pace({10: 100}, EVEN_MONTH, is_sum=True)(25) == pytest.approx(300)


def test_a_peak_is_filled_in_by_a_straight_line_and_is_level_beyond_it():
    pace = peak_pace({10: 100, 20: 200})

    assert [pace(day) for day in (5, 15, 25)] == [100, 150, 200]
