"""Fills in the account's usage between snapshots, so that every day's charge has a usage beside it.

The *pace* on a day is the quantity that would be billed if the whole month went like the days so
far. For a sum of 100 after 10 days of 30, it is 300. For an average or a peak, it is the
month-to-date figure itself.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate

Pace = Callable[[float], float]
"""Takes the days of the month that have passed."""


def flow_pace(known: Mapping[float, float], activity: Sequence[float], *, is_sum: bool) -> Pace:
    """`known` has the month-to-date figure on some days, in order.

    Between two of them, usage is shared among the days by their `activity`, so that a quiet Sunday
    gets less than a Monday. It has a figure above zero for every day of the month, in any unit.
    """
    length = len(activity)
    activity_by = partial(interpolate, range(length + 1), list(accumulate(activity, initial=0.0)))
    # A pace does not add up over time, but a pace times its days does, so that is interpolated.
    known_activity = [0.0, *map(activity_by, known)]
    pace_times_days = [0.0, *(total * (length if is_sum else day) for day, total in known.items())]
    last_known = max(known, default=0.0)

    def pace(day: float) -> float:
        day = min(day, last_known)
        return interpolate(known_activity, pace_times_days, activity_by(day)) / day

    return pace


def peak_pace(known: Mapping[float, float]) -> Pace:
    return partial(interpolate, list(known), list(known.values()))


def interpolate(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    """On the straight line between the two nearest points, and level beyond the first and last."""
    after = bisect_left(xs, x)
    if not 0 < after < len(xs):
        return ys[min(after, len(xs) - 1)]
    fraction = (x - xs[after - 1]) / (xs[after] - xs[after - 1])
    return ys[after - 1] + fraction * (ys[after] - ys[after - 1])
