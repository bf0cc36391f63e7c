"""Gives the forecast what the hourly watch has seen, which is days ahead of the daily figures.

1. A surge is taken out of the daily rates, so that the trend does not carry it on.
2. What it has used is counted once: by the daily figures as far as they reach, then by the watch.
3. A surge that goes on is expected to last. The range reaches down to its stopping now.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.long_run import long_run_weight
from ddbudget.domain.trend.span import DAILY_SPAN, Span
from ddbudget.domain.trend.weekends import relative_usage

TYPICAL_MONTH = 365.25 / 12
DATING_ERROR = 0.5
"""In days. A surge may show in a span that is this far from it."""
MOST_IN_A_DAY, MOST_IN_A_LONG_SPAN = 2.0, 1.25
"""The watch only estimates. So what is above the usual rate is taken to be the surge, up to this
many times the estimate. Any more has another cause, and stays."""
LIKE_SPANS = 5
MOSTLY = 0.8
"""Several surges go by the name of one that is this part of them."""
PEAK_SET_AFTER = 1 / 3
"""In days. A new peak is free for about seven hours."""

Rates = Mapping[tuple[float, float], float]
"""From a start to an end: the extra daily rate. For a peak: what it adds to that month's mark."""


@dataclass(frozen=True, slots=True)
class Ongoing:
    """Surges that have not ended."""

    since: float
    through: float
    """When the watch last saw them."""
    rate: float
    """The daily rate, or the level, that they add if they last."""
    tags: tuple[str, ...] = ()
    """Of the series that is most of it, as `key:value`."""


@dataclass(frozen=True, slots=True)
class Surges:
    """One scope's surges in one product."""

    ended: Rates
    so_far: Rates
    """Of those that go on."""
    ongoing: Ongoing | None = None
    are_peaks: bool = False
    """Whether the product is billed on its peak. Hourly hosts are not, though reported as one."""
    height: float = 0.0
    """How many hosts this month's surges had, whether or not they raised the peak."""

    @classmethod
    def combined(cls, parts: Iterable[tuple["Surges", float]]) -> "Surges":
        """The sum of several, each times its weight."""
        ended: dict[tuple[float, float], float] = defaultdict(float)
        so_far: dict[tuple[float, float], float] = defaultdict(float)
        going_on, are_peaks, height = [], False, 0.0
        for surges, weight in parts:
            are_peaks |= surges.are_peaks
            height += weight * surges.height
            for total, rates in ((ended, surges.ended), (so_far, surges.so_far)):
                for interval, rate in rates.items():
                    total[interval] += weight * rate
            if surges.ongoing:
                going_on.append((weight * surges.ongoing.rate, surges.ongoing))
        rate = sum(own for own, _ in going_on)
        if rate <= 0:
            return cls(ended, so_far, None, are_peaks, height)
        own, main = max(going_on, key=lambda each: each[0])
        tags = main.tags if own > MOSTLY * rate else ()
        return cls(ended, so_far, Ongoing(main.since, main.through, rate, tags), are_peaks, height)

    @property
    def first_this_month(self) -> float:
        return min((start for start, _ in (*self.ended, *self.so_far) if start >= 0), default=0.0)

    def has_ended_at(self, time: float) -> bool:
        """Whether a surge that is now over began within a day of this time."""
        return any(abs(start - time) <= 1 for start, _ in self.ended)

    def raised_mark(self, opened: float, reach: float) -> float:
        """What they had added to the high-water mark of the month that `opened`, by `reach`."""
        rates = [*self.ended.items(), *self.so_far.items()]
        seen = [
            (start, end, rate)
            for (start, end), rate in rates
            if opened <= start <= reach - PEAK_SET_AFTER
        ]
        if self.are_peaks:
            return sum(rate for _, _, rate in seen)
        at_once = (
            sum(rate for start, end, rate in seen if start <= time < end) for time, _, _ in seen
        )
        return max(at_once, default=0.0)

    def usage(self, start: float, end: float) -> float:
        """What the watch has seen between two times, as a daily rate times days."""
        return _usage(self.ended, start, end) + _usage(self.so_far, start, end)


class SurgeUsage(NamedTuple):
    """The surges' part in a month's billed usage."""

    seen: float
    """What the daily figures have already."""
    unseen: float
    """What only the watch has seen, and what is expected of surges that go on."""
    unseen_part_of_month: float
    """The part of the month in which `unseen` falls."""
    may_stop: float
    """The part of `unseen` that may well not come."""
    unbilled: float = 0.0
    """Hourly hosts may be split by their peak: this is the part of it that costs nothing."""
    lasting: float = 0.0
    """What the surges that go on would add to a typical month."""
    may_stop_later: float = 0.0
    """The part of `lasting` that later months may well not have. It shrinks as the surges age."""
    ongoing: Ongoing | None = None


def surge_usage(surges: Surges, aggregation: Aggregation, reach: float, length: int) -> SurgeUsage:
    """For a month of `length` days, of which the daily figures cover `reach`."""
    ongoing = surges.ongoing
    belief = long_run_weight(ongoing.through - ongoing.since) if ongoing else 0.0
    if surges.are_peaks:
        found = _in_a_peak(surges, reach, length)
    else:
        found = _in_a_flow(
            surges, reach, length, belief, days=1 if aggregation is Aggregation.SUM else length
        )
    if aggregation is Aggregation.HIGH_WATER:
        unbilled = surges.raised_mark(0, length) - found.seen - found.unseen
        found = found._replace(unbilled=max(unbilled, 0.0))
    if ongoing is None:
        return found
    lasting = ongoing.rate * (TYPICAL_MONTH if aggregation is Aggregation.SUM else 1)
    return found._replace(lasting=lasting, may_stop_later=lasting * (1 - belief), ongoing=ongoing)


def without_surges(
    rates: Sequence[float], spans: Sequence[Span], surges: Sequence[Rates], weekend_ratio: float
) -> list[float]:
    """Each span's daily rate, as it would have been without these surges."""

    def extra(span: Span, margin: float) -> float:
        usage = sum(_usage(each, span.start - margin, span.end + margin) for each in surges)
        return usage / span.days

    nearby = [extra(span, DATING_ERROR) for span in spans]
    calm = [
        (span, rate) for span, rate, near in zip(spans, rates, nearby, strict=True) if near <= 0
    ]
    cleaned = []
    for span, rate, near in zip(spans, rates, nearby, strict=True):
        if near <= 0:
            cleaned.append(rate)
        elif calm:
            most = near * (MOST_IN_A_DAY if span.days <= DAILY_SPAN else MOST_IN_A_LONG_SPAN)
            cleaned.append(median([rate - most, _usual(span, calm, weekend_ratio), rate]))
        else:
            cleaned.append(max(rate - extra(span, 0.0), 0.0))
    return cleaned


def _usual(span: Span, calm: Sequence[tuple[Span, float]], weekend_ratio: float) -> float:
    """The median of the nearest calm spans, of the same kind of day if there are any."""
    alike = [each for each in calm if each[0].is_weekend == span.is_weekend] or calm
    nearest = sorted(alike, key=lambda each: abs(each[0].end - span.start))[:LIKE_SPANS]
    on_a_weekday = median(rate / relative_usage(s.weekend, weekend_ratio) for s, rate in nearest)
    return on_a_weekday * relative_usage(span.weekend, weekend_ratio)


def _in_a_flow(surges: Surges, reach: float, length: int, belief: float, days: int) -> SurgeUsage:
    """`days` turns a daily rate times days into the billed quantity."""
    intervals, to_come = [*surges.ended, *surges.so_far], 0.0
    if ongoing := surges.ongoing:
        intervals.append((ongoing.through, length))
        to_come = ongoing.rate * max(length - max(ongoing.through, reach), 0.0)
    unseen = [(max(start, reach), min(end, length)) for start, end in intervals if end > reach]
    lasts = max(end for _, end in unseen) - min(start for start, _ in unseen) if unseen else 0.0
    return SurgeUsage(
        seen=surges.usage(0, reach) / days,
        unseen=(surges.usage(reach, length) + to_come) / days,
        unseen_part_of_month=max(lasts, 0.0) / length,
        may_stop=to_come * (1 - belief) / days,
    )


def _in_a_peak(surges: Surges, reach: float, length: int) -> SurgeUsage:
    seen, whole = surges.raised_mark(0, reach), surges.raised_mark(0, length)
    still_free = (
        added
        for (start, end), added in surges.so_far.items()
        if 0 <= start < length and end - start < PEAK_SET_AFTER
    )
    return SurgeUsage(seen, whole - seen, 1.0, min(sum(still_free), whole - seen))


def _usage(rates: Rates, start: float, end: float) -> float:
    overlaps = (
        (min(end, until) - max(start, since), rate) for (since, until), rate in rates.items()
    )
    return sum(days * rate for days, rate in overlaps if days > 0)
