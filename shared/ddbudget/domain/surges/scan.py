"""Goes through one metric's series, and keeps only the few that surge or have surged."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from statistics import fmean

from ddbudget.domain.calendar import HOUR
from ddbudget.domain.spend.hourly_series import HourlySeries
from ddbudget.domain.surges.hours import COUNT_RATIO, LEVEL_RATIO, WEEK, WINDOW, Hours, Stretch
from ddbudget.domain.surges.signals import Watched
from ddbudget.domain.surges.surge import Origin, Surge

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


@dataclass(frozen=True, slots=True)
class Scan:
    watched: Watched
    window: Window
    totals: Sequence[float | None]
    """The whole account's usage in each hour."""
    holding: Sequence[tuple[Origin, Stretch]]
    followed: Mapping[tuple[Origin, datetime], Stretch]
    """What has become of the surges that were announced, by when each began."""

    def known(self, start: int, end: int) -> list[float]:
        """The account's totals in those of these hours that have one."""
        return [total for total in self.totals[max(start, 0) : max(end, 0)] if total is not None]

    @property
    def has_news(self) -> bool:
        """Whether any series surges now, or has just stopped."""
        return bool(self.holding) or any(each.over for each in self.followed.values())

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
    watched: Watched, window: Window, series: Sequence[HourlySeries], told: Collection[Surge] = ()
) -> Scan:
    by_hour = zip(*(each.values for each in series), strict=True)
    totals = [sum(filter(None, hour)) or None for hour in by_hour]
    reported = [total is not None for total in totals]
    ratio = LEVEL_RATIO if watched.signal.is_level else COUNT_RATIO
    starts = defaultdict(set)
    for surge in told:
        starts[surge.origin].add(surge.since)
    holding, followed = [], {}
    for each in series:
        origin = Origin(signal=watched.signal, tags=tuple(sorted(each.tags.items())), org=each.org)
        hours = Hours(each.values, reported, ratio)
        if stretch := hours.holding():
            holding.append((origin, stretch))
        for since in starts.get(origin, ()):
            followed[origin, since] = hours.follow(window.place(since))

    @cache
    def lost_since(start: int) -> float:
        return sum(Hours(each.values, reported, ratio).lost_since(start) for each in series)

    holding = [each for each in holding if not _is_renamed(each[1], lost_since)]
    return Scan(watched, window, totals, holding, followed)


def _is_renamed(stretch: Stretch, lost_since: Callable[[int], float]) -> bool:
    """Whether a new series is only a new name for others, which stopped as it began."""
    return stretch.times is None and stretch.extra < LEVEL_RATIO * lost_since(stretch.start)


def mostly(series: Iterable[HourlySeries], start: int, extra: float) -> tuple[tuple[str, str], ...]:
    """For each tag key of these series, the value whose rise at `start` is most of `extra`."""
    rises: dict[tuple[str, str], float] = defaultdict(float)
    for each in series:
        before, after = (_mean(hours) for hours in (each.values[:start], each.values[start:]))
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
