"""What one hourly series usually is at each hour of the week."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

DAY, WEEK = 24, 7 * 24
LIKE_WEEKS = 4
WINDOW = (LIKE_WEEKS + 1) * WEEK
"""The hours to ask for: a week in which a surge may have begun, and the weeks before it."""
GAP = 0.2
"""An hour under this part of both the day before and the day after is a gap, such as an outage."""
LATE_HOURS = 6
"""A job that failed to run at its usual hour may come this much later."""
JOB_PERIODS = (2, 3)
"""In days. A job that runs every day, or every week, is usual by other rules."""


@dataclass(frozen=True)
class Series:
    """It ends with the newest whole hour. Hours are places in it."""

    values: Sequence[float | None]
    reported: Sequence[bool]
    """For each hour, whether the metric has a point in any of its series."""
    _medians: dict[int, float | None] = field(default_factory=dict, init=False)

    def value(self, at: int) -> float | None:
        return self.values[at] if 0 <= at < len(self.values) else None

    def weekly(self, at: int, start: int) -> float | None:
        """The median of the like hours before `start`. None if the metric is too young for any.

        Of four it is the second highest, so that two weeks of holiday do not lower it.
        """
        newest = at - WEEK * max(1, (at - start) // WEEK + 1)
        if newest not in self._medians:
            like = range(newest, self._first - 1, -WEEK)[:LIKE_WEEKS]
            known = sorted(each for each in map(self._without_gap, like) if each is not None)
            middle = known[-2] if len(known) == LIKE_WEEKS else median(known or [0.0])
            self._medians[newest] = middle if like else None
        return self._medians[newest]

    def weekly_or_zero(self, at: int, start: int) -> float:
        return self.weekly(at, start) or 0.0

    def usual(self, at: int, start: int) -> float | None:
        """The weekly figure, raised if the series was above it before `start`.

        That takes both days before. A series that is new this week has only the hours before.
        """
        weekly = self.weekly(at, start)
        if weekly is None:
            return None
        yesterday = start - DAY + (at - start) % DAY if at >= start else at - DAY
        on_top = min(map(self._above_weekly, (yesterday, yesterday - DAY)))
        if not weekly:
            on_top = max(on_top, min(map(self._above_weekly, range(start - 3, start))))
        elif on_top > weekly / 2:  # This hour's weekly figure may have that rise already.
            highest = max(map(self._used, range(yesterday, yesterday - WEEK, -DAY)))
            on_top = min(on_top, highest - weekly)
        return weekly + max(on_top, 0.0)

    def ordinary_levels(self, at: int, start: int) -> Iterator[float]:
        """The levels that this hour could reach without anything being wrong."""
        for hour in (at - 1, at + 1):  # The morning comes early, or a job runs long.
            yield self.usual(hour, start) or 0.0
        for hour in range(start - LATE_HOURS, start):
            usual = self.weekly_or_zero(hour, start)
            if self._used(hour) < usual / 2:
                yield usual
        # If it was this high a week ago and in between, it is a new level, back after a weekend.
        yield min(self._used(at - WEEK), max(self._used(at - days * DAY) for days in (3, 4, 5)))
        for days in JOB_PERIODS:
            last_two_runs = min(self._used(at - days * DAY), self._used(at - 2 * days * DAY))
            if self._used(at - (days + 1) * DAY) < last_two_runs / 2:
                yield last_two_runs

    def _used(self, at: int) -> float:
        return self.value(at) or 0.0

    def _above_weekly(self, at: int) -> float:
        return self._used(at) - self.weekly_or_zero(at, at)

    def _without_gap(self, at: int) -> float | None:
        value, before = self.values[at], self._used(at - DAY)
        if (value or 0.0) >= GAP * before:
            return value
        after = self._used(at + DAY)
        return max(before, after) if (value or 0.0) < GAP * after else value

    @cached_property
    def _first(self) -> int:
        """The metric's first hour."""
        return next((at for at, known in enumerate(self.reported) if known), len(self.reported))
