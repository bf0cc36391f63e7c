from datetime import UTC, date, datetime, timedelta

import pytest

from ddbudget_cli.explanation.onset import hours_needed, onset

MONDAY = date(2026, 12, 7)


def usage(factor=1, since=None, lasting=timedelta(days=9)):
    """Busy by day and quiet at weekends."""
    start, end = hours_needed(MONDAY)
    hours = (start + timedelta(hours=n) for n in range((end - start) // timedelta(hours=1)))
    return {
        hour: 1e6
        * (3 if 8 <= hour.hour < 18 else 1)
        * (0.5 if hour.weekday() >= 5 else 1)
        * (factor if since and since <= hour < since + lasting else 1)
        for hour in hours
    }


@pytest.mark.parametrize("days", [1, 9])
@pytest.mark.parametrize(("day", "hour"), [(6, 21), (7, 14), (8, 3)])
def test_a_step_or_a_spike_is_found_to_the_hour(day, hour, days):
    since = datetime(2026, 12, day, hour, tzinfo=UTC)

    assert onset(usage(1.4, since, timedelta(days)), MONDAY) == (pytest.approx(1.4), since)


def test_neither_a_morning_nor_a_monday_is_a_jump():
    assert onset(usage(), MONDAY) is None


def test_a_product_without_a_week_of_history_is_taken_as_it_is():
    since = datetime(2026, 12, 7, 5, tzinfo=UTC)
    recent = {since + timedelta(hours=n): 200 if n >= 0 else 100 for n in range(-30, 30)}

    assert onset(recent, MONDAY).hour == since
