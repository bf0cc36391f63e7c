"""Checks our level against two that a spreadsheet would give.

They are the mean of the last seven days, and the median of the last four like weekdays. Where both
lie on one side of ours, by no more than noise could explain, the nearer is the likelier. Where they
are far off, usage has stepped and they have yet to follow.
"""

from collections.abc import Sequence
from math import log
from statistics import median

from ddbudget.domain.trend.week import WEEK

CALM, RESTLESS = 0.03, 0.05
"""Usage whose days stray by less than the first needs no second opinion. From the second on, it
counts in full."""
NEAR = 2
"""In deviations of the noise: a level that is this far from ours counts half."""


def tempered(
    level: float,
    rates: Sequence[float],
    last_week: Sequence[Sequence[int]],
    noise: float,
    unrest: float,
) -> float:
    """`level` is an average day. `last_week` has each of the last seven days, then its likes."""
    weight = min(1.0, (unrest - CALM) / (RESTLESS - CALM))
    if weight <= 0 or len(last_week) < WEEK:
        return level
    recent = sum([rates[days[0]] for days in last_week]) / WEEK
    usual = sum([median([rates[at] for at in days]) for days in last_week]) / WEEK
    middle = sorted((level, recent, usual))[1]
    if middle <= 0:
        return level
    apart = log(level / middle) / (NEAR * noise)
    return level + (middle - level) * weight / (1 + apart**2)
