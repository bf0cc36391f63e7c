"""Where one product's usage will stand at month end, for each scope, by how it is billed."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from math import log, sqrt
from operator import sub
from typing import NamedTuple

from ddbudget.domain.forecast.history import ACCOUNT, History, Span
from ddbudget.domain.forecast.trend import Jump, Timeline, UsualPattern
from ddbudget.domain.spend.products import Aggregation

TYPICAL_MONTH = 365.25 / 12
_USUAL = {
    Aggregation.SUM: UsualPattern(noise=0.06, weekend=0.75),
    Aggregation.AVERAGE: UsualPattern(noise=0.03, weekend=0.85),
}


class UsageForecast(NamedTuple):
    """Quantities as they are billed: a sum, an average or a high-water mark."""

    now: float
    end: float
    spread: float
    """The standard deviation of `end`."""
    typical: float
    """A whole month at the present level."""
    last_month: float | None = None
    """A whole month at last month's level."""
    jumps: Sequence[Jump] = ()
    """In quantity a typical month."""


class Usage(ABC):
    """One product's usage through time."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        self.aggregation = aggregation
        self._length = history.clock.length
        this_month = [reading for reading in history.readings if reading.opened == 0]
        self._times = [reading.at for reading in this_month]
        self._totals = [history.totals(reading.source, product) for reading in this_month]
        self.stamp = self._times[-1]
        self.spans: Sequence[Span] = ()
        """What the `span` of a jump counts in."""

    @abstractmethod
    def outlook(self, scope: int) -> UsageForecast: ...

    @abstractmethod
    def others(self, scope: int) -> UsageForecast:
        """The outlook of all that the scope leaves out."""

    def quantity(self, scope: int) -> float:
        return self._totals[-1][scope]

    def share_at(self, scope: int, time: float) -> float:
        """The scope's share by the first reading that covers `time`."""
        totals = self._totals[min(bisect_left(self._times, time - 0.5), len(self._times) - 1)]
        return totals[scope] / totals[ACCOUNT] if totals[ACCOUNT] > 0 else 0.0

    def account_at(self, time: float, outlook: UsageForecast) -> float:
        """The account's quantity at any time of the month, between readings or after them."""
        quantities = [totals[ACCOUNT] for totals in self._totals]
        opening = 0.0 if self.aggregation is Aggregation.SUM else quantities[0]
        times, quantities = [0.0, *self._times, self._length], [opening, *quantities, outlook.end]
        after = min(max(bisect_left(times, time), 1), len(times) - 1)
        days = times[after] - times[after - 1]
        part = (time - times[after - 1]) / days if days else 1.0
        return quantities[after - 1] + part * (quantities[after] - quantities[after - 1])


class Flow(Usage):
    """A product billed on its sum or its average: what accrued, and a trend for the rest."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        super().__init__(history, product, aggregation)
        self.spans = history.spans(product, aggregation)
        self._timeline = Timeline(self.spans, _USUAL[aggregation])
        self._rates = [history.rates(span, product) for span in self.spans]
        # The whole account is less noisy than its parts, so its growth is their starting point.
        self._growth = self._timeline.fit([each[ACCOUNT] for each in self._rates]).growth
        self._remainder = history.clock.span(self.stamp - history.late, self._length)
        self._month = TYPICAL_MONTH if aggregation is Aggregation.SUM else 1.0
        before = [reading for reading in history.readings if reading.opened < 0]
        self._last_month: list[float] = []
        if before:
            days = before[-1].at - before[-1].opened
            scale = TYPICAL_MONTH / days if aggregation is Aggregation.SUM else 1.0
            self._last_month = [scale * each for each in history.totals(before[-1].source, product)]

    def outlook(self, scope: int) -> UsageForecast:
        rates = [each[scope] for each in self._rates]
        last_month = self._last_month[scope] if self._last_month else None
        return self._project(self._totals[-1][scope], rates, last_month)

    def others(self, scope: int) -> UsageForecast:
        rates = [each[ACCOUNT] - each[scope] for each in self._rates]
        return self._project(self.quantity(ACCOUNT) - self.quantity(scope), rates, None)

    def _project(
        self, now: float, rates: Sequence[float], last_month: float | None
    ) -> UsageForecast:
        trend = self._timeline.fit(rates, self._growth)
        coming, spread = trend.over(self._remainder)
        month = self._month * trend.average_day
        jumps = trend.jumps and [
            jump._replace(before=jump.before * month, after=jump.after * month)
            for jump in trend.jumps
        ]
        if self.aggregation is Aggregation.SUM:
            end = now + coming
        else:
            end, spread = (now * self.stamp + coming) / self._length, spread / self._length
        return UsageForecast(now, end, spread, trend.level * month, last_month, jumps)


class HighWater(Usage):
    """A product billed on its peak, which can only rise, and rises less as the month goes on."""

    NEW_PEAKS = 0.01
    """How far noise lifts a lively mark each time that the days seen grow e-fold."""
    GROWTH = 0.0016
    """How far growth, steps and spikes lift it each day."""
    MONTHLY_MOVE = 0.01
    """How far it differs from last month's for other reasons."""
    DOUBT = 0.004
    SPREAD = 0.011
    RISE = 1.1
    """A smaller rise between two readings is ordinary."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        super().__init__(history, product, aggregation)
        readings = [reading for reading in history.readings if reading.opened < 0][-1:]
        self._has_last_month = bool(readings)
        readings += [reading for reading in history.readings if reading.opened == 0]
        self._marks = [history.totals(reading.source, product) for reading in readings]
        starts = [reading.opened for reading in readings[:1]] + [r.at for r in readings[:-1]]
        self.spans = [
            history.clock.span(start, reading.at, (reading.source, 1.0))
            for start, reading in zip(starts, readings, strict=True)
        ]
        self._first_weekday = next(d for d in range(3) if not history.clock.span(d, d + 1).weekend)
        self._account_moved = _moved([marks[ACCOUNT] for marks in self._marks])
        self._usual_move = self._rise(self._times[0], self.stamp)
        self._usual_move += self.MONTHLY_MOVE * self._has_last_month

    def outlook(self, scope: int) -> UsageForecast:
        return self._project([marks[scope] for marks in self._marks])

    def others(self, scope: int) -> UsageForecast:
        return self._project([marks[ACCOUNT] - marks[scope] for marks in self._marks])

    def _project(self, marks: Sequence[float]) -> UsageForecast:
        now, left = marks[-1], self._length - self.stamp
        last_month = marks[0] if self._has_last_month else None
        level = now
        if last_month and self.stamp < self._first_weekday + 1:
            level = max(now, last_month)  # A month that opens on a weekend has yet to peak.
        # A fleet that has stood still is expected to stay so.
        moved = (_moved(marks) + self._account_moved) / 2
        lively = min(1.0, (moved + self.DOUBT) / (self._usual_move + self.DOUBT))
        end = level * (1 + lively * self._rise(self.stamp, self._length))
        spread = level * self.SPREAD * sqrt(left * lively)
        return UsageForecast(now, end, spread, end, last_month, self._jumps(marks))

    def _rise(self, start: float, end: float) -> float:
        return self.NEW_PEAKS * log(max(end, 1) / max(start, 1)) + self.GROWTH * (end - start)

    def _jumps(self, marks: Sequence[float]) -> Sequence[Jump]:
        if marks[-1] <= marks[0] * self.RISE:
            return ()
        jumps, peak = [], marks[0]
        for place, mark in enumerate(marks):
            span = self.spans[place]
            usual_seen = self._has_last_month or span.start >= self._first_weekday + 1
            if mark > peak * self.RISE and usual_seen:
                jumps.append(Jump(max(span.start, 0) + min(span.days, 1) / 2, place, peak, mark))
            peak = max(peak, mark)
        return jumps


def _moved(marks: Sequence[float]) -> float:
    """All the changes in a run of marks, as a part of the highest."""
    peak = max(marks)
    return sum(map(abs, map(sub, marks, marks[1:]))) / peak if peak > 0 else 0.0


def usage_of(history: History, product: str, aggregation: Aggregation) -> Usage | None:
    """None if the account reports no usage of the product this month."""
    readings = history.readings
    if not readings or readings[-1].opened < 0:
        return None
    if history.totals(readings[-1].source, product)[ACCOUNT] <= 0:
        return None
    return (HighWater if aggregation is Aggregation.HIGH_WATER else Flow)(
        history, product, aggregation
    )
