"""Where one product's usage will stand at month end, for each scope, by how it is billed."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from math import hypot
from sys import float_info
from typing import NamedTuple

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.timeline import Timeline
from ddbudget.domain.trend.trend import Trend, UsualPattern
from ddbudget.domain.usage.clock import UsageSpan
from ddbudget.domain.usage.history import ACCOUNT, History

TYPICAL_MONTH = 365.25 / 12
SMALL, STEADY = 0.005, 1.2
"""A scope is small under this share of the usage, and steady if its shares keep within this."""
RANGE_IN_DEVIATIONS = 3.5
"""From the lowest to the highest of a dozen noisy days."""
_IDLE = {Aggregation.SUM: 0.001, Aggregation.AVERAGE: 0.05}
"""The part of its busiest day under which a day has no usage. An average is rounded coarsely."""
_USUAL = {
    Aggregation.SUM: UsualPattern(noise=0.06, weekend=0.75, growth=0.0004),
    Aggregation.AVERAGE: UsualPattern(noise=0.03, weekend=0.85, growth=0.0004),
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
    settled: float | None = None
    """A later month, if that is not `typical`, as the present level has yet to prove itself."""
    idle_days: float | None = None
    """How long it has been without usage. None for a peak, which does not show that."""

    @property
    def later(self) -> float:
        return self.typical if self.settled is None else self.settled


class Usage(ABC):
    """One product's usage through time."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        self.aggregation = aggregation
        self._history, self._product = history, product
        self._readings = history.readings_of(product)
        self._length = history.clock.length
        this_month = [reading for reading in history.readings_of(product) if reading.opened == 0]
        self._times = [reading.at for reading in this_month]
        self._totals = [history.totals(reading.source, product) for reading in this_month]
        before = [reading for reading in self._readings if reading.opened < 0]
        self._last_totals = history.totals(before[-1].source, product) if before else ()
        self.reach = self._times[-1]
        """The days of the month that the newest snapshot covers."""
        self.spans: Sequence[UsageSpan] = ()
        """What the `span` of a jump counts in."""

    @abstractmethod
    def forecast(self, scope: int) -> UsageForecast: ...

    @abstractmethod
    def others(self, scope: int) -> UsageForecast:
        """The forecast of all that the scope leaves out."""

    def quantity(self, scope: int) -> float:
        return self._totals[-1][scope]

    def used_last_month(self, scope: int) -> bool:
        return bool(self._last_totals) and self._last_totals[scope] > 0

    def share_at(self, scope: int, time: float) -> float:
        """The scope's share by the first reading that covers `time`."""
        totals = self._totals[min(bisect_left(self._times, time - 0.5), len(self._times) - 1)]
        return totals[scope] / totals[ACCOUNT] if totals[ACCOUNT] > 0 else 0.0

    def has_month(self, opened: int) -> bool:
        """`opened` is when a month began: 0 for this one."""
        return any(reading.opened == opened for reading in self._readings)

    def first_reading(self, opened: int) -> float:
        """The day of a month at which our earliest snapshot of it stands."""
        return min(each.at - opened for each in self._readings if each.opened == opened)

    def pace(self, opened: int, account: UsageForecast) -> Callable[[float], float]:
        """The account's usage up to any day of a month, as a whole month of it would be billed."""
        history, length = self._history, -opened or self._length
        known = {
            reading.at - opened: history.totals(reading.source, self._product)[ACCOUNT]
            for reading in self._readings
            if reading.opened == opened
        }
        if not opened:
            known.setdefault(length, account.end)
        return self._pace(known, opened, length)

    @abstractmethod
    def _pace(
        self, known: Mapping[float, float], opened: int, length: int
    ) -> Callable[[float], float]:
        """`known` has the month-to-date figure on some days."""


class Flow(Usage):
    """A product billed on its sum or its average: what accrued, and a trend for the rest."""

    def __init__(self, history: History, product: str, aggregation: Aggregation) -> None:
        super().__init__(history, product, aggregation)
        self.spans = history.spans(product, aggregation)
        self._timeline = Timeline(self.spans)
        self._loading = history.is_loading(product)
        self._rates = [history.rates(span, product) for span in self.spans]
        # The whole account is less noisy than its parts, so it is their starting point.
        self._account_rates = [each[ACCOUNT] for each in self._rates]
        self._account = account = self._timeline.fit(self._account_rates, _USUAL[aggregation])
        self._usual = replace(_USUAL[aggregation], weekend=account.weekend, growth=account.growth)
        self._remainder = history.clock.span(self.reach - history.late, self._length)
        self._month = TYPICAL_MONTH if aggregation is Aggregation.SUM else 1.0
        before = [reading for reading in history.readings_of(product) if reading.opened < 0]
        self._last_month: list[float] = []
        if before:
            days = before[-1].at - before[-1].opened
            scale = TYPICAL_MONTH / days if aggregation is Aggregation.SUM else 1.0
            self._last_month = [scale * each for each in self._last_totals]

    def forecast(self, scope: int) -> UsageForecast:
        rates = [each[scope] for each in self._rates]
        last_month = self._last_month[scope] if self._last_month else None
        return self._project(self._totals[-1][scope], rates, last_month)

    def others(self, scope: int) -> UsageForecast:
        rates = [each[ACCOUNT] - each[scope] for each in self._rates]
        return self._project(self.quantity(ACCOUNT) - self.quantity(scope), rates, None)

    def _pace(
        self, known: Mapping[float, float], opened: int, length: int
    ) -> Callable[[float], float]:
        """Between snapshots, usage is shared among the days by how busy each was."""
        busy = list(accumulate((self._busy(opened + day) for day in range(length)), initial=0.0))
        days, summed = range(length + 1), self.aggregation is Aggregation.SUM
        marks = [0.0, *(between(days, busy, day) for day in known)]
        accrued = [0.0, *(total * (length if summed else day) for day, total in known.items())]

        def pace(day: float) -> float:
            day = min(day, max(known))
            return between(marks, accrued, between(days, busy, day)) / day

        return pace

    def _busy(self, day: int) -> float:
        """The account's usage on a day: its span's rate, more or less for the day of the week."""
        covering = [at for at, span in enumerate(self.spans) if span.start <= day + 0.5 < span.end]
        at = min(covering, key=lambda at: self.spans[at].days, default=-1)
        own = 1 + self._history.clock.span(day, day + 1).weekend * (self._usual.weekend - 1)
        mix = 1 + self.spans[at].weekend * (self._usual.weekend - 1)
        return max(self._rates[at][ACCOUNT], 0.0) * own / mix + float_info.min

    def _with_the_account(self, rates: Sequence[float]) -> Trend | None:
        """A small scope that has kept its share follows the account, which is far quicker."""
        account = self._account
        if rates == self._account_rates:
            return account
        if account.jumps or rates[-1] > SMALL * self._account_rates[-1]:
            return None
        shares = self._timeline.shares(rates, self._account_rates)
        ranked = sorted(shares)
        if not (shares and 0 < ranked[-1] < STEADY * ranked[0]):
            return None
        share = self._timeline.recent_mean(shares)
        strayed = (ranked[-1] - ranked[0]) / share / RANGE_IN_DEVIATIONS
        level, noise = account.level * share, hypot(account.noise, strayed)
        doubt = hypot(account.doubt, strayed / 2)
        return Trend(level, level, account.weekend, account.growth, noise, account.unrest, doubt)

    def _project(
        self, now: float, rates: Sequence[float], last_month: float | None
    ) -> UsageForecast:
        trend = self._with_the_account(rates) or self._timeline.fit(rates, self._usual)
        coming, spread = trend.over(self._remainder)
        month = self._month * trend.average_day
        jumps = trend.jumps and [
            jump._replace(before=jump.before * month, after=jump.after * month)
            for jump in trend.jumps
            if not self._loading
        ]
        if self.aggregation is Aggregation.SUM:
            end = now + coming
        else:
            end, spread = (now * self.reach + coming) / self._length, spread / self._length
        settled = None if trend.settled is None else trend.settled * month
        typical, idle = trend.level * month, self._idle_days(rates)
        return UsageForecast(now, end, spread, typical, last_month, jumps, settled, idle)

    def _idle_days(self, rates: Sequence[float]) -> float:
        least = max(rates) * _IDLE[self.aggregation]
        if rates[-1] > least:
            return 0.0
        for span, rate in zip(reversed(self.spans), reversed(rates), strict=True):
            if rate > least:
                return self.spans[-1].end - span.end
        return self.spans[-1].end - self.spans[0].start


def between(places: Sequence[float], values: Sequence[float], place: float) -> float:
    """The value at any place: on the line between the nearest two, and level beyond the ends."""
    after = bisect_left(places, place)
    if not 0 < after < len(places):
        return values[min(after, len(places) - 1)]
    part = (place - places[after - 1]) / (places[after] - places[after - 1])
    return values[after - 1] + part * (values[after] - values[after - 1])
