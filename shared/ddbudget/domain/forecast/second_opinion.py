"""Checks our level against two that a spreadsheet would give.

They are the mean of the last seven days, and the median of the last four like weekdays. Where both
lie on one side of ours, by no more than noise could explain, the nearer is the likelier. Where they
are far off, usage has stepped and they have yet to follow.
"""

from collections.abc import Sequence
from math import log
from statistics import median

from ddbudget.domain.forecast.week import WEEK

NOISY = 0.04
"""From this daily noise on, the second opinion counts in full. Calm usage needs none."""
NEAR = 2
"""In deviations of the noise: a level that is this far from ours counts half."""


def tempered(
    level: float, rates: Sequence[float], last_week: Sequence[Sequence[int]], noise: float
) -> float:
    """`level` is an average day. `last_week` has each of the last seven days, then its likes."""
    if len(last_week) < WEEK:
        return level
    recent = sum([rates[days[0]] for days in last_week]) / WEEK
    usual = sum([median([rates[at] for at in days]) for days in last_week]) / WEEK
    middle = sorted((level, recent, usual))[1]
    if middle <= 0:
        return level
    apart = log(level / middle) / (NEAR * noise)
    return level + (middle - level) * min(1.0, noise / NOISY) / (1 + apart**2)
