"""Finds the moment at which a meter stood, or will stand, at a given total."""

from calendar import SATURDAY
from collections.abc import Mapping
from datetime import datetime
from itertools import pairwise

from ddbudget.domain.calendar import DAY, HOUR, midnight

Meter = Mapping[datetime, float]
"""A month's running total at some moments, oldest first, from zero at the month's start."""

FURTHEST_AHEAD = 6.6 * DAY
"""We look no further past the meter's last figure, as so late a moment would not be believed."""


def moment_of(total: float, meter: Meter, last_month_hourly: float = 0.0) -> datetime:
    """Between two of the meter's figures, by interpolation. Past its last, at its latest pace."""
    times, used = list(meter), list(meter.values())
    after = next((at for at, each in enumerate(used) if each >= total), 0)
    if after:
        part = (total - used[after - 1]) / (used[after] - used[after - 1])
        return times[after - 1] + part * (times[after] - times[after - 1])

    weekday, weekend = _hourly_paces(meter)
    if _within_one_weekend(times[0], times[-1]):  # No weekday has been seen yet.
        weekday = max(weekday, last_month_hourly)
    moment, left = times[-1], total - used[-1]
    while moment - times[-1] <= FURTHEST_AHEAD:
        pace = weekend if _is_weekend(moment) else weekday
        if left <= pace / 2:
            break
        moment, left = moment + HOUR, left - pace
    return moment


def _hourly_paces(meter: Meter) -> tuple[float, float]:
    """On the latest weekday and weekend day that the meter shows singly, or else on average."""
    weekday = weekend = meter[max(meter)] / ((max(meter) - min(meter)) / HOUR)
    for (start, before), (end, after) in pairwise(meter.items()):
        if DAY / 2 < end - start < 2 * DAY and after > before:
            pace = (after - before) / ((end - start) / HOUR)
            if _is_weekend(start + (end - start) / 2):
                weekend = pace
            else:
                weekday = pace
    return weekday, weekend


def _is_weekend(moment: datetime) -> bool:
    return moment.weekday() >= SATURDAY


def _within_one_weekend(start: datetime, end: datetime) -> bool:
    monday = midnight(start.date() + (7 - start.weekday()) * DAY)
    return _is_weekend(start) and end <= monday
