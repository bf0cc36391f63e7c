"""Finds the stretches in which one hourly series is far above its usual, or far below it.

The constants were chosen on real series: see docs/benchmarks.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.surges.usual import DAY, WEEK, Series

COUNT_RATIO, LEVEL_RATIO = 2.2, 1.5
"""How many times its usual a series must be. Levels are steadier than counts."""
TO_BEGIN = 0.55
"""To begin, a surge must also pass every ordinary level by this part of that rise."""
TO_CONTINUE = 0.6
"""A surge goes on while it keeps this part of that rise."""
QUIET_HOURS, GONE_HOURS = 3, 6
"""A surge is over after so many ordinary hours, or so many without any usage."""
PAUSED_HOURS = 2
"""After this many ordinary hours it is no longer expected to last. One may only be late."""
IDLE = 0.1
"""An hour that usually has under this part of the first one's usage cannot show an end."""
ALIKE = 0.75
"""A surge's rate is the mean of the hours whose excess is within this ratio of the newest's."""
SWING = 1.5
"""Until its hours show whether it follows the usual rhythm, a surge's average hour is taken to be
within this ratio of those so far."""
SHOWS_RHYTHM = 6
PRELUDE = 0.25
"""First hours that never had this part of the present excess are no part of the surge."""
FALLEN = 0.6
"""A series has fallen while it is under this part of its usual."""


class Hour(NamedTuple):
    value: float
    usual: float

    @property
    def extra(self) -> float:
        return self.value - self.usual


@dataclass(frozen=True, slots=True)
class Stretch:
    """Hours are places in the series, and quantities are in the metric's own unit."""

    start: int
    extras: Sequence[float]
    """Each hour's usage above the usual, up to the last that was high."""
    over: bool
    times: float | None
    """Its usage against the usual. None where there usually is none."""
    extra: float
    """An hour's usage above the usual, as it is now."""
    extra_if_lasting: float
    """The same for an average hour of the week. Zero if it is over, or has paused."""
    risen_before: float = 0.0
    """The part of its usual that the weeks before did not have, as after a rename."""
    is_fading: bool = False
    """Whether its newest hour was ordinary."""

    @property
    def end(self) -> int:
        return self.start + len(self.extras)

    def ending_at(self, end: int) -> "Stretch":
        return replace(self, extras=self.extras[: end - self.start], over=True, extra_if_lasting=0)


class Fall(NamedTuple):
    start: int
    losses: Sequence[float]
    """Each hour's usage below the usual, up to the newest."""
    part_left: float
    """Of its usual usage."""


@dataclass(frozen=True)
class Hours:
    series: Series
    ratio: float
    """How many times its usual an hour must be for a surge to begin."""

    def holding(self) -> Stretch | None:
        """The surge that began within a week and holds now. Its newest point may be late."""
        now = len(self.series.values)
        if not any(map(self._is_raised, range(now - QUIET_HOURS, now))):
            return None
        stretch = self._newest(now)
        return stretch if stretch and stretch.extra_if_lasting else None

    def follow(self, start: int) -> Stretch:
        """What has become of a surge that began at this hour."""
        series = self.series
        first_usual = series.usual(start, start) or 0.0
        half = ((series.value(start) or 0.0) - first_usual) / 2
        hours: dict[int, Hour] = {}
        end, quiet, gone = start + 1, 0, 0
        for at in range(start, len(series.values)):
            value, usual = series.value(at), series.usual(at, start) or 0.0
            can_show_end = usual >= IDLE * first_usual
            if value is None:
                gone += can_show_end and series.reported[at]
            else:
                hours[at] = Hour(value, usual)
                quiet, gone = quiet + can_show_end, 0
                if can_show_end and value > min(usual * self._threshold(TO_CONTINUE), usual + half):
                    end, quiet = at + 1, 0
            if quiet >= QUIET_HOURS or gone >= GONE_HOURS:
                return self._measured(start, end, hours).ending_at(end)
        stretch = self._measured(start, end, hours)
        if max(quiet, gone - 1) >= PAUSED_HOURS:
            stretch = replace(stretch, extra_if_lasting=0.0)
        risen_before = first_usual - series.weekly_or_zero(start, start)
        return replace(stretch, risen_before=risen_before, is_fading=quiet > 0)

    def without_prelude(self, stretch: Stretch) -> Stretch | None:
        """Dated from its real rise, and not from a rename or the launch of a small new service.

        None while that rise has had only one hour.
        """
        for at in reversed(range(stretch.start + QUIET_HOURS, stretch.end)):
            if self._rises_again(at, stretch.start) and not (rise := self.follow(at)).over:
                return rise
        least = PRELUDE * stretch.extra
        prelude = next((n for n, extra in enumerate(stretch.extras) if extra >= least), 0)
        if prelude <= QUIET_HOURS:
            return stretch
        return self.follow(stretch.start + prelude) if len(stretch.extras) > prelude + 1 else None

    def fall(self) -> Fall | None:
        """The fall that began within eight days, and has held for two hours or more."""
        series, now = self.series, len(self.series.values)
        hours: list[Hour] = []
        for at in reversed(range(now - WEEK - DAY, now)):
            usual = series.weekly_or_zero(at, at) if series.reported[at] else 0.0
            if (value := series.value(at) or 0.0) > FALLEN * usual:
                break
            hours.append(Hour(value, usual))
        while hours and not hours[-1].usual:
            hours.pop()
        if not 2 <= len(hours) < WEEK + DAY:
            return None
        part_left = sum(each.value for each in hours) / sum(each.usual for each in hours)
        return Fall(now - len(hours), [-each.extra for each in reversed(hours)], part_left)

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

    def _measured(self, start: int, end: int, known: dict[int, Hour]) -> Stretch:
        """An hour without a point counts as the mean of the others."""
        hours = [hour for at, hour in known.items() if at < end] or [Hour(0.0, 0.0)]
        mean = fmean(hour.extra for hour in hours)
        extras = [known[at].extra if at in known else mean for at in range(start, end)]
        value, usual = _as_it_is_now(hours)
        extra = max(value - usual, 0.0)
        if not usual:
            return Stretch(start, extras, False, None, extra, extra)
        week = fmean(self.series.weekly_or_zero(at, start) for at in range(start, start + WEEK))
        lasting = extra * _to_average_hour(hours[-WEEK:], week / usual)
        return Stretch(start, extras, False, value / usual, extra, lasting)

    def _begins(self, start: int) -> bool:
        """Two hours in a row are high, though a point may be missing between them."""
        second = start + 1 if self.series.value(start + 1) is not None else start + 2
        return self._is_high(start, start) and self._is_high(second, start)

    def _rises_again(self, at: int, start: int) -> bool:
        """Whether a surge begins on top of a level that rose at `start`, and has become usual."""
        series = self.series
        if not self._begins(at):
            return False
        level = max(series.value(each) or 0.0 for each in range(max(start, at - DAY), at - 1))
        is_usual = (series.usual(at, at) or 0.0) * self.ratio > level
        is_first_hour = not self._begins(at - 1)
        return is_usual and is_first_hour and (series.value(at) or 0.0) > level * self.ratio

    def _is_high(self, at: int, start: int) -> bool:
        series = self.series
        value, weekly = series.value(at), series.weekly(at, start)
        if value is None or weekly is None or value <= weekly * self.ratio:
            return False
        if value <= (series.usual(at, start) or 0.0) * self.ratio:
            return False
        return value > max(series.ordinary_levels(at, start)) * self._threshold(TO_BEGIN)

    def _is_raised(self, at: int) -> bool:
        """A quick test that spares most series the search."""
        value, usual = self.series.value(at) or 0.0, self.series.weekly(at, at)
        return usual is not None and value > usual * self._threshold(TO_CONTINUE / 2)

    def _threshold(self, part: float) -> float:
        """The ratio to the usual that is this part of the way from 1 to a surge's."""
        return 1 + (self.ratio - 1) * part


def _as_it_is_now(hours: Sequence[Hour]) -> Hour:
    """The mean of the last day's hours that are like the newest, which may itself be late."""
    newest = max(hours[-2:], key=lambda hour: hour.extra)
    latest = [hour for hour in hours[-DAY:] if _are_alike(hour, newest)] or [newest]
    return Hour(*(fmean(each) for each in zip(*latest, strict=True)))


def _are_alike(one: Hour, other: Hour) -> bool:
    """Whether two hours have about the same excess, in itself or against their usual."""
    pairs = (one.extra, other.extra), (one.extra * other.usual, other.extra * one.usual)
    return any(min(pair) > ALIKE * max(pair) for pair in pairs)


def _to_average_hour(hours: Sequence[Hour], usual_ratio: float) -> float:
    """What turns the present excess into an average hour's, whose usual is `usual_ratio` of it.

    Debug logs multiply the usual, rhythm and all. A retry loop adds the same in every hour.
    """
    extra, usual = fmean(each.extra for each in hours), fmean(each.usual for each in hours)
    if len(hours) >= SHOWS_RHYTHM and usual:
        miss_if_added = sum(abs(each.extra - extra) for each in hours)
        miss_if_multiplied = sum(abs(each.extra - extra * each.usual / usual) for each in hours)
        if miss_if_multiplied < ALIKE * miss_if_added:
            return usual_ratio
        if miss_if_added < ALIKE * miss_if_multiplied:
            return 1.0
    return median([1 / SWING, usual_ratio, SWING])
