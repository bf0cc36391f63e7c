"""Works out what surges add to a month's high-water mark, on which hosts are billed."""

from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

from ddbudget.domain.calendar import Month
from ddbudget.domain.surges.hours import Stretch
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.usual import DAY, Series

FREE_PART = 0.01
"""The part of a month's hours that a high-water mark leaves out: about seven."""
NOISE = 0.05
"""A short surge uses up the free hours, so a slightly higher ordinary hour is billed. A rise of
less than this part of the surge is taken for that."""


class RaisedPeak(NamedTuple):
    added: Sequence[float]
    """For each stretch, in the metric's own unit."""
    free_hours: int
    """How many more hours the new peak may last before it is billed."""


def free_hours_of(month: Month) -> int:
    return int(month.days * DAY * FREE_PART)


def high_water_mark(hours: Sequence[float], month: Month) -> float:
    """Of the hours of a month, or of those so far."""
    return min(sorted(hours, reverse=True)[: free_hours_of(month) + 1], default=0.0)


def raised_peak(
    totals: Sequence[float], stretches: Sequence[Stretch], window: Window, month: Month
) -> RaisedPeak:
    """What one org's stretches add together, if those that hold last. `totals` are the org's."""
    opened, closes = max(window.place(month.start), 0), window.place(month.end)
    hours = range(opened, closes)
    extras = [[_extra(stretch, at) for at in hours] for stretch in stretches]
    all_extra = [sum(hour) for hour in zip(*extras, strict=True)]
    with_them = _to_month_end(totals, stretches, hours, all_extra)
    peak, highest_extra = high_water_mark(with_them, month), max(all_extra, default=0.0)

    def added_by(extra: Sequence[float]) -> float:
        return max(peak - high_water_mark(list(map(sub, with_them, extra)), month), 0.0)

    usual_peak = peak - (added := added_by(all_extra))
    if added < NOISE * highest_extra:
        added = 0.0
    # Each bears what the peak would lose without it. If it would lose nothing, they go by size.
    weights = list(map(added_by, extras))
    if sum(weights) < added / 2:
        weights = [max(each, default=0.0) for each in extras]
    per_weight = added / (sum(weights) or 1)
    halfway = usual_peak + (added or highest_extra) / 2
    used = sum(total > halfway for total in totals[opened:closes])
    return RaisedPeak([per_weight * each for each in weights], max(free_hours_of(month) - used, 0))


def _to_month_end(
    totals: Sequence[float], stretches: Sequence[Stretch], hours: range, extra: Sequence[float]
) -> list[float]:
    """The org's usage in these hours: as it was, and then as usual with the `extra` on top."""
    series = Series(totals, [total > 0 for total in totals])
    start = min(stretch.start for stretch in stretches)
    # Only as far as the stretches have come, so that a late hour is not taken for a quiet one.
    known = min([len(totals), *(each.end for each in stretches if each.extra_if_lasting)])
    return [
        totals[at] if at < known else series.weekly_or_zero(at, start) + more
        for at, more in zip(hours, extra, strict=True)
    ]


def _extra(stretch: Stretch, at: int) -> float:
    if at < stretch.start:
        return 0.0
    if at < stretch.end:
        return stretch.extras[at - stretch.start]
    return max(stretch.extra, stretch.extra_if_lasting) if stretch.extra_if_lasting else 0.0
