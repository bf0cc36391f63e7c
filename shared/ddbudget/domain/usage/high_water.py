"""Where a product that is billed on its peak, such as hosts, will stand at month end."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import log, sqrt
from operator import sub

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.trend import long_run_weight
from ddbudget.domain.usage.history import ACCOUNT, History
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast, between


class HighWater(Usage):
    """A product billed on its peak, which can only rise, and rises less as the month goes on."""

    NEW_PEAKS = 0.016
    """How far noise lifts a moving mark each time that the days seen grow e-fold."""
    GROWTH = 0.0007
    """How far growth, steps and spikes lift it each day."""
    MONTHLY_MOVE = 0.01
    """How far it differs from last month's for other reasons."""
    STILL = 0.004
    """A fleet that has moved less than this has stood still."""
    ROUNDING = 1
    """Marks are whole numbers, so a change of this much says nothing of how a fleet moves."""
    SPREAD = 0.006
    """The deviation that each day to come adds to a moving mark."""
    RISE = 1.1
    """A smaller rise between two readings is ordinary."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        super().__init__(history, product, aggregation)
        readings = [reading for reading in history.readings_of(product) if reading.opened < 0][-1:]
        self._has_last_month = bool(readings)
        readings += [reading for reading in history.readings_of(product) if reading.opened == 0]
        self._marks = [history.totals(reading.source, product) for reading in readings]
        starts = [reading.opened for reading in readings[:1]] + [r.at for r in readings[:-1]]
        self.spans = [
            history.clock.span(start, reading.at, (reading.source, 1.0))
            for start, reading in zip(starts, readings, strict=True)
        ]
        self._first_weekday = next(d for d in range(3) if not history.clock.span(d, d + 1).weekend)
        self._account_moved = _moved([marks[ACCOUNT] for marks in self._marks])
        self._usual_move = self._rise(self._times[0], self.reach)
        self._usual_move += self.MONTHLY_MOVE * self._has_last_month

    def forecast(self, scope: int) -> UsageForecast:
        return self._project([marks[scope] for marks in self._marks])

    def others(self, scope: int) -> UsageForecast:
        return self._project([marks[ACCOUNT] - marks[scope] for marks in self._marks])

    def _pace(
        self, known: Mapping[float, float], opened: int, length: int
    ) -> Callable[[float], float]:
        return partial(between, list(known), list(known.values()))

    def _project(self, marks: Sequence[float]) -> UsageForecast:
        now, left = marks[-1], self._length - self.reach
        last_month = marks[0] if self._has_last_month else None
        level = now
        if last_month and self.reach - self._history.late < self._first_weekday + 1:
            level = max(now, last_month)  # A month that opens on a weekend has yet to peak.
        # A fleet that has stood still is expected to stay so.
        moved = (_moved(marks) + self._account_moved) / 2
        moving = min(1.0, (moved + self.STILL) / (self._usual_move + self.STILL))
        end = level * (1 + moving * self._rise(self.reach, self._length))
        spread = level * self.SPREAD * sqrt(left * moving)
        fallen = max(0.0, (last_month or 0.0) - end)
        settled, idle = (
            end + fallen * (1 - long_run_weight(self.reach)),
            None if now else self.reach,
        )
        return UsageForecast(now, end, spread, end, last_month, self._jumps(marks), settled, idle)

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
    """The ordinary changes in a run of marks, as a part of the highest. A step is not one."""
    peak, least = max(marks), HighWater.ROUNDING
    sizes = map(abs, map(sub, marks, marks[1:]))
    changes = [(size - least) / peak for size in sizes if size > least]
    return sum([change for change in changes if change < HighWater.RISE - 1])
