"""Usage within a day: its rhythm, and surges that begin and end on the hour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from math import cos, fsum, tau

from .calendar import DAY, HOUR, Span, midnight, month_of
from .products import Kind

Rhythm = Callable[[date], Sequence[float]]
"""A day's 24 hours, in proportion to one another."""

_BUSIEST_HOUR = 15
_SWING = {Kind.SUM: 0.3, Kind.AVERAGE: 0.05, Kind.HIGH_WATER: 0.03}


def steady(_: date) -> Sequence[float]:
    return [1.0] * 24


def _scaled(kind: Kind, weights: Sequence[float]) -> list[float]:
    whole = {
        Kind.SUM: fsum(weights),
        Kind.AVERAGE: fsum(weights) / 24,
        Kind.HIGH_WATER: max(weights),
    }[kind]
    return [weight / whole if whole else 0.0 for weight in weights]


_DAYTIME = {
    kind: _scaled(kind, [1 + swing * cos(tau * (hour - _BUSIEST_HOUR) / 24) for hour in range(24)])
    for kind, swing in _SWING.items()
}


def hours_of(day: date, kind: Kind, rhythm: Rhythm | None) -> Sequence[float]:
    """What turns a day's usage into each hour's, so that their sum, mean or peak is the day's."""
    return _scaled(kind, rhythm(day)) if rhythm else _DAYTIME[kind]


@dataclass(frozen=True, slots=True)
class Surge:
    """Usage multiplied from one hour up to another. Surges that overlap add up."""

    kind: Kind
    factor: float
    since: datetime
    until: datetime | None = None
    tags: tuple[tuple[str, str], ...] = ()
    """What the extra usage has in the estimated metrics, such as ``("status", "debug")``."""

    def covers(self, hour: datetime) -> bool:
        return self.since <= hour and (self.until is None or hour < self.until)

    def extra(self, day: date, rhythm: Rhythm | None) -> float:
        """What it adds to a day's billed usage, as a part of that."""
        covered = [hour for hour in range(24) if self.covers(midnight(day) + HOUR * hour)]
        if not covered:
            return 0.0
        if self.kind is Kind.HIGH_WATER:
            moves_peak = self._outlasts_free_hours(day) if self.factor > 1 else len(covered) == 24
            return self.factor - 1 if moves_peak else 0.0
        weights = hours_of(day, self.kind, rhythm)
        return (self.factor - 1) * fsum(weights[hour] for hour in covered) / (fsum(weights) or 1)

    def _outlasts_free_hours(self, day: date) -> bool:
        """The top 1% of a month's hours are not billed. Each surge is given all of them."""
        month, end = month_of(day), midnight(day + DAY)
        lasted = min(self.until or end, end) - max(self.since, midnight(month))
        return lasted // HOUR > Span.through(month).hours // 100
