"""Finds how far usage attribution runs ahead of cost, in an account that has no summed product.

A level does not grow with time, so one snapshot cannot be dated by it. But it wanders, and
attribution repeats the meter's wandering some days earlier or later.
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
CLEARLY = 10
"""A lag must match this many times as closely as no lag does."""


def level_lag(attributed: Levels, metered: Levels) -> timedelta | None:
    """`attributed` is by where cost stood at each snapshot. None unless a lag is clear."""
    as_cost = _misses(attributed, metered, timedelta(0))
    found = {
        lag: median(misses)
        for lag in LAGS
        if len(misses := _misses(attributed, metered, lag)) >= FEWEST_DAYS
    }
    best = min(found, key=found.__getitem__, default=None)
    return best if best and as_cost and found[best] * CLEARLY < median(as_cost) else None


def _misses(attributed: Levels, metered: Levels, lag: timedelta) -> list[float]:
    """Their units may differ by a power of ten."""
    pairs = ((level, metered.get(moment + lag, 0.0)) for moment, level in attributed.items())
    digits = [log10(level / meter) for level, meter in pairs if min(level, meter) > 0]
    return [abs(each - round(each)) for each in digits]
