"""Turns month-to-date snapshots into spans of time, each with its own rate of use."""

from collections.abc import Sequence
from dataclasses import dataclass

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.usage.clock import Clock, Source, UsageSpan

SHORTEST_SPAN = 0.7
"""In days. The rate over a shorter span would mostly show the time of day."""


@dataclass(frozen=True, slots=True)
class Reading:
    """One month-to-date snapshot, placed in time."""

    source: Source
    opened: float
    """When its month began: 0 for this month."""
    at: float
    """When its usage ends."""
    unusable: Sequence[str] = ()
    """The usage fields that it had to leave out."""


def between_readings(
    readings: Sequence[Reading], aggregation: Aggregation, clock: Clock
) -> list[UsageSpan]:
    """A span up to each reading: from the one before, or from the start of its month."""

    def to_sum(reading: Reading) -> float:
        """An average must be multiplied by its days before two readings can be subtracted."""
        return 1.0 if aggregation is Aggregation.SUM else reading.at - reading.opened

    spans = []
    for before, after in zip([None, *readings], readings, strict=False):
        if before is None or before.opened != after.opened:
            term = (after.source, to_sum(after) / (after.at - after.opened))
            spans.append(clock.span(after.opened, after.at, term))
        else:
            days = after.at - before.at
            terms = (after.source, to_sum(after) / days), (before.source, -to_sum(before) / days)
            spans.append(clock.span(before.at, after.at, *terms))
    return spans


def with_single_days(spans: Sequence[UsageSpan], days: Sequence[UsageSpan]) -> list[UsageSpan]:
    """Days that are known singly take their place in the long spans that held them."""
    rests = [rest for span in spans if (rest := _without(span, days))]
    return sorted([*rests, *days], key=lambda span: span.start + span.end)


def overlap(one: UsageSpan, other: UsageSpan) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))


def _without(span: UsageSpan, days: Sequence[UsageSpan]) -> UsageSpan | None:
    """The rest of a span once these single days are taken out. None if too little is left."""
    inside = [day for day in days if overlap(span, day) > 0.99]
    if not inside:
        return span
    left = span.days - len(inside)
    if left < max(SHORTEST_SPAN, span.days / 8):  # The remainder would be mostly rounding.
        return None
    terms = [(source, weight * span.days / left) for source, weight in span.terms]
    terms += [(source, -weight / left) for day in inside for source, weight in day.terms]
    weekend = (span.weekend * span.days - sum(day.weekend for day in inside)) / left
    start = span.start if inside[0].start > span.start else span.end - left
    return UsageSpan(start, start + left, min(1.0, max(0.0, weekend)), tuple(terms))
