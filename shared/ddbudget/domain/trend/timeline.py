"""The calendar of a series: which spans are single days, how old each is, and so on.

None of this depends on the rates. Thousands of series are measured on the same spans, so it is
worked out once and shared among them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from ddbudget.domain.trend.span import DAILY_SPAN, WEEK, Span

WORKING_DAYS = 5
"""A span of this many days or more is too long to stand for a weekday or for a weekend."""


@dataclass(frozen=True, slots=True)
class Timeline:
    """The recent spans, oldest first. Every index here is an index into `spans`."""

    spans: Sequence[Span]
    skipped: int
    """How many earlier spans were left out for being too old."""
    lengths: Sequence[float]
    """The days that each span counts for. A week at most, as a long mean hides its steps."""
    ages: Sequence[float]
    """The days from the middle of each span to the end of the newest."""
    weights: Sequence[float]
    """Each span's weight in a mean: its length, reduced by its age."""
    single_days: Sequence[int]
    """The spans that are one day long."""
    consecutive_days: Sequence[int]
    """The single days that directly follow another single day."""
    same_weekdays: Sequence[Sequence[int]]
    """For each span, the earlier single days on its day of the week, newest first."""
    week_apart: Sequence[tuple[int, int]]
    """Each of the consecutive days, with the newest earlier day on its day of the week."""
    last_week: Sequence[Sequence[int]]
    """Each single day among the newest seven spans, followed by its `same_weekdays`."""
    weekend_pairs: Sequence[tuple[int, int]]
    """Each weekend day, with the weekday that is nearest to it."""


def build_timeline(spans: Sequence[Span], settings: TrendSettings = DEFAULT_SETTINGS) -> Timeline:
    """`spans` are oldest first, and there must be at least one."""
    now = spans[-1].end
    skipped = _count_older(spans, now - settings.window_days)
    spans = spans[skipped:]

    lengths = [min(span.days, WEEK) for span in spans]
    ages = [now - span.end + span.days / 2 for span in spans]
    weights = [
        length * 0.5 ** (age / settings.half_life_days)
        for length, age in zip(lengths, ages, strict=True)
    ]
    single_days = [i for i, span in enumerate(spans) if span.days <= DAILY_SPAN]
    consecutive_days = [i for i in single_days if i - 1 in single_days]
    same_weekdays = _same_weekdays(spans, single_days)
    return Timeline(
        spans=spans,
        skipped=skipped,
        lengths=lengths,
        ages=ages,
        weights=weights,
        single_days=single_days,
        consecutive_days=consecutive_days,
        same_weekdays=same_weekdays,
        week_apart=[(i, same_weekdays[i][0]) for i in consecutive_days if same_weekdays[i]],
        last_week=[[i, *same_weekdays[i]] for i in single_days if i >= len(spans) - WEEK],
        weekend_pairs=_weekend_pairs(spans),
    )


def _count_older(spans: Sequence[Span], oldest: float) -> int:
    """How many of the first spans ended by this time."""
    return next(i for i, span in enumerate(spans) if span.end > oldest)


def _same_weekdays(spans: Sequence[Span], single_days: Sequence[int]) -> list[list[int]]:
    by_end = {round(spans[i].end): i for i in single_days}
    found = []
    for span in spans:
        earlier_ends = range(round(span.end) - WEEK, round(spans[0].start), -WEEK)
        found.append([by_end[end] for end in earlier_ends if end in by_end])
    return found


def _weekend_pairs(spans: Sequence[Span]) -> list[tuple[int, int]]:
    short = [i for i, span in enumerate(spans) if span.days < WORKING_DAYS]
    weekdays = [i for i in short if spans[i].is_weekday]
    if not weekdays:
        return []
    return [
        (i, min(weekdays, key=lambda weekday: abs(weekday - i)))
        for i in short
        if spans[i].is_weekend
    ]
