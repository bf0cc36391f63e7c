"""Finds how far usage attribution runs ahead of cost, in an account that has no summed product.

A level does not grow with time, so it cannot date one snapshot. But it goes up and down, and
usage attribution shows the same ups and downs as the meter, some days earlier or later.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import log10
from statistics import median

from ddbudget.domain.calendar import DAY

Levels = Mapping[datetime, float]

LAGS = tuple(days * DAY for days in (-3, -2, -1, 1, 2, 3))
FEWEST_DAYS = 2
"""One day could match by chance."""
CLEARLY_BETTER = 10
"""A lag must match this many times as closely as no lag does."""


def level_lag(attributed: Levels, metered: Levels) -> timedelta | None:
    """None unless a lag is clear. `attributed` is keyed by how far cost reached at the time."""
    without_lag = _misses(attributed, metered, timedelta(0))
    found = {
        lag: median(misses)
        for lag in LAGS
        if len(misses := _misses(attributed, metered, lag)) >= FEWEST_DAYS
    }
    best = min(found, key=found.__getitem__, default=None)
    return (
        best
        if best and without_lag and found[best] * CLEARLY_BETTER < median(without_lag)
        else None
    )


def _misses(attributed: Levels, metered: Levels, lag: timedelta) -> list[float]:
    """How far each pair of levels differs at this lag, ignoring any power of ten in the unit."""
    pairs = ((level, metered.get(moment + lag, 0.0)) for moment, level in attributed.items())
    digits = [log10(level / meter) for level, meter in pairs if min(level, meter) > 0]
    return [abs(each - round(each)) for each in digits]
