"""Widens the range when the newest rate is the mean of many days, as it is on a first run.

Such a mean does not show when a change began. If 100 became a mean of 150 over 20 days, usage may
have been 150 all along, or 300 for the last five days, or back at 100 after a burst.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import DAILY_SPAN
from ddbudget.domain.trend.timeline import Timeline


class Hidden(NamedTuple):
    """How far today's level may well be below and above ours."""

    below: float = 0.0
    above: float = 0.0


NOTHING_HIDDEN = Hidden()


def hidden_by_long_mean(
    rates: Sequence[float], level: float, timeline: Timeline, settings: TrendSettings
) -> Hidden:
    """As fractions of the level. The rates are without their weekly rhythm."""
    days, newest = timeline.spans[-1].days, rates[-1]
    if days <= DAILY_SPAN:
        return NOTHING_HIDDEN
    if len(rates) == 1:
        return Hidden(settings.unknown_change, settings.unknown_change)
    before = rates[-2]
    if_late = before + (newest - before) * min(days, 1 / settings.latest_change)
    lowest, highest = max(min(before, if_late), 0.0), max(before, if_late)
    return Hidden(max(1 - lowest / level, 0.0), max(highest / level - 1, 0.0))
