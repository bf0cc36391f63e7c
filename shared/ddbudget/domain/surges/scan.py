"""Goes through one metric's series, and keeps the few that surge, have surged or have fallen."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean
from typing import NamedTuple

from ddbudget.domain.calendar import HOUR
from ddbudget.domain.spend.hourly_series import HourlySeries
from ddbudget.domain.surges.hours import COUNT_RATIO, LEVEL_RATIO, Fall, Hours, Stretch
from ddbudget.domain.surges.signals import Watched
from ddbudget.domain.surges.surge import Origin
from ddbudget.domain.surges.usual import WEEK, WINDOW, Series

SILENT_HOURS = 3


@dataclass(frozen=True, slots=True)
class Window:
    """The whole hours before a moment. The hour that it falls in is unfinished, so is left out."""

    start: datetime
    end: datetime

    @classmethod
    def before(cls, now: datetime) -> "Window":
        end = now.replace(minute=0, second=0, microsecond=0)
        return cls(end - WINDOW * HOUR, end)

    def place(self, moment: datetime) -> int:
        return round((moment - self.start) / HOUR)

    def moment(self, place: int) -> datetime:
        return self.start + place * HOUR


class Earlier(NamedTuple):
    """A series' latest surge, as an earlier run left it."""

    since: datetime
    until: datetime | None
    is_notable: bool


@dataclass(frozen=True, slots=True)
class Scan:
    watched: Watched
    window: Window
    by_org: Mapping[str | None, Sequence[float]]
    """Each org's usage in each hour. None is the parent."""
    totals: Sequence[float | None]
    """The whole account's."""
    stretches: Sequence[tuple[Origin, Stretch]] = ()
    """Those that go on, and those that have ended since the last run."""
    falls: Sequence[tuple[Origin, Fall]] = ()

    def known(self, start: int, end: int) -> list[float]:
        """The account's totals in those of these hours that have one."""
        return [total for total in self.totals[max(start, 0) : max(end, 0)] if total is not None]

    @property
    def has_history(self) -> bool:
        return any(total is not None for total in self.totals[:-WEEK])

    @property
    def silent_since(self) -> datetime | None:
        """Set if the metric has had no point in the last hours, though it had a week before."""
        known = [at for at, total in enumerate(self.totals) if total is not None]
        if any(self.totals[-SILENT_HOURS:]) or not any(self.totals[-WEEK - SILENT_HOURS : -WEEK]):
            return None
        return self.window.moment(known[-1] + 1)


def scan(
    watched: Watched,
    window: Window,
    series: Sequence[HourlySeries],
    earlier: Mapping[Origin, Earlier],
) -> Scan:
    by_org: dict[str | None, list[float]] = defaultdict(lambda: [0.0] * WINDOW)
    for each in series:
        pairs = zip(by_org[each.org], each.values(), strict=True)
        by_org[each.org] = [total + value if value else total for total, value in pairs]
    totals = [sum(hour) or None for hour in zip(*by_org.values(), strict=True)]
    reported = [total is not None for total in totals]
    ratio = LEVEL_RATIO if watched.signal.is_level else COUNT_RATIO

    stretches: list[tuple[Origin, Stretch]] = []
    falls = []
    for each in series:
        origin = Origin(signal=watched.signal, tags=tuple(sorted(each.tags.items())), org=each.org)
        hours = Hours(Series(each.values(), reported), ratio)
        stretches += ((origin, found) for found in _stretches(hours, window, earlier.get(origin)))
        if fall := hours.fall():
            falls.append((origin, fall))
    return Scan(watched, window, dict(by_org), totals, stretches, falls)


def _stretches(hours: Hours, window: Window, earlier: Earlier | None) -> Iterator[Stretch]:
    """A surge that people have been told of keeps its start. Any other may be dated anew."""
    unfinished, not_before = None, 0
    if earlier and earlier.until:
        not_before = window.place(earlier.until)
    elif earlier:
        followed = hours.follow(window.place(earlier.since))
        if followed.over:
            yield followed
            not_before = followed.end
        elif earlier.is_notable:
            yield followed
            return
        elif followed.start >= WINDOW - WEEK:
            unfinished = followed
    stretch = unfinished or hours.holding()
    if stretch and (rise := hours.without_prelude(stretch)) and rise.start >= not_before:
        yield rise


def mostly(series: Iterable[HourlySeries], start: int, extra: float) -> tuple[tuple[str, str], ...]:
    """For each tag key of these series, the value whose rise at `start` is most of `extra`."""
    rises: dict[tuple[str, str], float] = defaultdict(float)
    for each in series:
        values = each.values()
        before, after = _mean(values[:start]), _mean(values[start:])
        for tag in each.tags.items():
            rises[tag] += after - before
    best: dict[str, str] = {}
    # The nearest in size, since a split of the whole account may show another team's rise too.
    for key, value in sorted(rises, key=lambda tag: abs(rises[tag] - extra)):
        if rises[key, value] > extra / 2:
            best.setdefault(key, value)
    return tuple(sorted(best.items()))


def _mean(values: Sequence[float | None]) -> float:
    return fmean([value for value in values if value is not None] or [0.0])
