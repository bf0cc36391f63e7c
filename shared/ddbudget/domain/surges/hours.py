"""Finds the stretches in which one hourly series is far above what that hour of the week has been.

The constants were chosen on real series: see docs/benchmarks.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median

DAY, WEEK = 24, 7 * 24
LIKE_WEEKS = 4
WINDOW = (LIKE_WEEKS + 1) * WEEK
"""The hours to ask for: a week in which a surge may have begun, and the weeks before it."""
COUNT_RATIO, LEVEL_RATIO = 2.2, 1.5
"""How many times its usual a series must be. Levels are steadier than counts."""
TO_BEGIN = 0.55
"""To begin, a surge must also pass every ordinary explanation by this part of that rise."""
TO_CONTINUE = 0.6
"""A surge goes on while it keeps this part of that rise."""
QUIET_HOURS, GONE_HOURS = 3, 6
"""A surge is over after so many ordinary hours, or so many without any usage."""
IDLE = 0.1
"""An hour that usually has under this part of the first one's usage cannot show an end."""
ALIKE = 0.75
"""A surge's rate is the mean of the hours whose excess is within this ratio of the newest's."""
LATE_HOURS = 6
"""A job that failed to run at its usual hour may come this much later."""
SWING = 1.5
"""If a surge lasts, its average hour is taken to be within this ratio of its hours so far."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """Hours are places in the series, and quantities are in the metric's own unit."""

    start: int
    end: int
    """The hour after the last that was high."""
    over: bool
    times: float | None
    """Its usage against the usual. None where there usually is none."""
    extra: float
    """An hour's usage above the usual, as it is now."""
    extra_if_lasting: float
    """The same for an average hour of the week, should it go on."""
    total: float
    """All its hours' usage above the usual."""


@dataclass(frozen=True)
class Hours:
    """One series, which ends with the newest whole hour."""

    values: Sequence[float | None]
    reported: Sequence[bool]
    """For each hour, whether the metric has a point in any of its series."""
    ratio: float
    """How many times its usual an hour must be for a surge to begin."""

    def holding(self) -> Stretch | None:
        """The surge that began within a week and holds now. Its newest point may be late."""
        now = len(self.values)
        newest = [at for at in range(now - QUIET_HOURS, now) if self._value(at) is not None]
        if not any(self._is_raised(at) for at in newest):
            return None
        stretch = self._newest(now)
        return stretch if stretch and sum(at >= stretch.end for at in newest) <= 1 else None

    def follow(self, start: int) -> Stretch:
        """What has become of a surge that began at this hour."""
        first_usual = self._usual(start, start) or 0.0
        half = ((self._value(start) or 0.0) - first_usual) / 2
        hours: list[tuple[float, float]] = []
        end, counted, quiet, gone = start + 1, 0, 0, 0
        for at in range(start, len(self.values)):
            value, usual = self._value(at), self._usual(at, start) or 0.0
            can_show_end = usual >= IDLE * first_usual
            if value is None:
                gone += can_show_end and self.reported[at]
            else:
                hours.append((value, usual))
                quiet, gone = quiet + can_show_end, 0
                if can_show_end and value > min(usual * self._threshold(TO_CONTINUE), usual + half):
                    end, counted, quiet = at + 1, len(hours), 0
            if quiet >= QUIET_HOURS or gone >= GONE_HOURS:
                return self._measured(start, end, hours[:counted], over=True)
        return self._measured(start, end, hours[:counted], over=False)

    def lost_since(self, start: int) -> float:
        """If the series stopped at about `start`, the usage that it would usually have now."""
        now = len(self.values)
        stopped = any(self.values[start - DAY : start]) and not any(self.values[now - 2 :])
        return (self._weekly(now - 1, start) or 0.0) if stopped else 0.0

    def _newest(self, now: int) -> Stretch | None:
        at = max(now - 2 * WEEK, 0)  # So that an older surge is not taken to begin a week ago.
        while at < now:
            stretch = self.follow(at) if self._begins(at) else None
            if stretch is None or stretch.over:
                at = stretch.end if stretch else at + 1
            elif at < now - WEEK:
                at += WEEK
            else:
                return stretch
        return None

    def _measured(
        self, start: int, end: int, hours: Sequence[tuple[float, float]], *, over: bool
    ) -> Stretch:
        """`hours` has the value and the usual of each hour that has a point."""
        extras = [value - usual for value, usual in hours] or [0.0]
        newest = max(hours[-2:] or [(0.0, 0.0)], key=lambda hour: hour[0] - hour[1])
        latest = [hour for hour in hours[-DAY:] if _are_alike(hour, newest)] or [newest]
        value, usual = (fmean(each) for each in zip(*latest, strict=True))
        extra = max(value - usual, 0.0)
        week = fmean(self._weekly(at, start) or 0.0 for at in range(start, start + WEEK))
        lasting = extra * median([1 / SWING, week / usual, SWING]) if usual else extra
        times = value / usual if usual else None
        return Stretch(start, end, over, times, extra, lasting, fmean(extras) * (end - start))

    def _begins(self, start: int) -> bool:
        """Two hours in a row are high, though a point may be missing between them."""
        second = start + 1 if self._value(start + 1) is not None else start + 2
        return self._is_high(start, start) and self._is_high(second, start)

    def _is_high(self, at: int, start: int) -> bool:
        value, usual = self._value(at), self._usual(at, start)
        if value is None or usual is None or value <= usual * self.ratio:
            return False
        return value > max(self._ordinary_explanations(at, start)) * self._threshold(TO_BEGIN)

    def _ordinary_explanations(self, at: int, start: int) -> Iterator[float]:
        """The levels that this hour could reach without anything being wrong."""
        for hour in (at - 1, at + 1):  # The morning comes early, or a job runs long.
            yield self._usual(hour, start) or 0.0
        for hour in range(start - LATE_HOURS, start):
            usual = self._weekly(hour, start) or 0.0
            if (self._value(hour) or 0.0) < usual / 2:
                yield usual
        # If it was this high a week ago and in between, it is a new level, back after a weekend.
        between = max(self._value(at - days * DAY) or 0.0 for days in (3, 4, 5))
        yield min(self._value(at - WEEK) or 0.0, between)

    def _is_raised(self, at: int) -> bool:
        """A quick test that spares most series the search."""
        usual = self._weekly(at, at)
        return usual is not None and (self._value(at) or 0.0) > usual * self._threshold(
            TO_CONTINUE / 2
        )

    def _usual(self, at: int, start: int) -> float | None:
        """The usual for that hour of the week, raised if both days before `start` were above it."""
        weekly = self._weekly(at, start)
        if weekly is None:
            return None
        yesterday = start - DAY + (at - start) % DAY if at >= start else at - DAY
        on_top = (
            (self._value(hour) or 0.0) - (self._weekly(hour, hour) or 0.0)
            for hour in (yesterday, yesterday - DAY)
        )
        return weekly + max(min(on_top), 0.0)

    def _weekly(self, at: int, start: int) -> float | None:
        """The median of the like hours before `start`. None if the metric is too young for any."""
        like = [hour for hour in range(at - WEEK, self._first - 1, -WEEK) if hour < start]
        known = [value for hour in like[:LIKE_WEEKS] if (value := self.values[hour]) is not None]
        return median(known or [0.0]) if like else None

    @cached_property
    def _first(self) -> int:
        """The metric's first hour."""
        return next((at for at, known in enumerate(self.reported) if known), len(self.reported))

    def _value(self, at: int) -> float | None:
        return self.values[at] if 0 <= at < len(self.values) else None

    def _threshold(self, part: float) -> float:
        """The ratio to the usual that is this part of the way from 1 to a surge's."""
        return 1 + (self.ratio - 1) * part


def _are_alike(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """Whether two hours have about the same excess, in itself or against their usual."""
    extra, other_extra = one[0] - one[1], other[0] - other[1]
    pairs = (extra, other_extra), (extra * other[1], other_extra * one[1])
    return any(min(pair) > ALIKE * max(pair) for pair in pairs)
