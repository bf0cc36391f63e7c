"""Forecasts a product that is billed on its peak, such as hosts.

Datadog reports only the month's high-water mark so far, so there are no daily rates and no trend.
A mark can only rise. Noise sets new peaks often at first and seldom later, while growth adds a
little every day. A fleet that has stood still so far is expected to do less of both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log, sqrt

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.long_run import long_run_weight
from ddbudget.domain.usage.clock import UsageSpan
from ddbudget.domain.usage.history import ACCOUNT, History
from ddbudget.domain.usage.month_to_date import month_to_date
from ddbudget.domain.usage.pace import Pace, peak_pace
from ddbudget.domain.usage.surges import Surges
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast


@dataclass(frozen=True, slots=True, kw_only=True)
class HighWaterSettings:
    """All but the last two are fractions of the mark. They describe a fleet that moves as usual."""

    rise_from_noise: float = 0.016
    """What noise adds each time that the days seen multiply by e, as from day 4 to day 11."""
    rise_per_day: float = 0.0007
    """What growth, steps and spikes add each day."""
    monthly_change: float = 0.01
    """How far the mark differs from last month's for other reasons."""
    negligible_movement: float = 0.004
    """Added to both the movement seen and the usual one, so that a day or two cannot decide."""
    daily_deviation: float = 0.006
    """The standard deviation of the rise over one day."""
    rounding: float = 1
    """Marks are whole numbers, so a change of this many hosts may be only rounding."""
    jump_ratio: float = 1.1
    """A mark that passes the earlier peak by this factor is a jump. `inf` finds none."""


DEFAULT_SETTINGS = HighWaterSettings()


@dataclass(frozen=True, eq=False)
class HighWater(Usage):
    marks: Sequence[Sequence[float]]
    """For each span: every scope's mark at its end. Last month's is first, if it is known."""
    first_weekday_end: int
    """When the month's first weekday ends: 1, or up to 3 in a month that opens on a weekend."""
    has_seen_a_weekday: bool
    account_movement: float
    usual_movement: float
    """The `movement` of a usual fleet over the same days."""
    settings: HighWaterSettings

    def by_daily_figures(self, scope: int) -> UsageForecast:
        marks = [by_scope[scope] for by_scope in self.marks]
        return self._forecast(marks, self.surges.get(scope))

    def _others_by_daily_figures(self, scope: int) -> UsageForecast:
        marks = [by_scope[ACCOUNT] - by_scope[scope] for by_scope in self.marks]
        return self._forecast(marks, self._surges_of_others(scope))

    def _forecast(self, marks: Sequence[float], surges: Surges | None) -> UsageForecast:
        surge = self._surge_usage(surges) if surges else None
        now = marks[-1]
        level = self._level_beside(surges, marks) if surges else now
        last_month = self._last_month(marks, surges)
        if last_month and not self.has_seen_a_weekday:
            level = max(level, last_month)  # A month that opens on a weekend has yet to peak.

        mobility, length = self._mobility(marks), self.clock.length
        end = level * (1 + mobility * usual_rise(self.reach, length, self.settings))
        spread = level * self.settings.daily_deviation * sqrt((length - self.reach) * mobility)

        # A fleet that has shrunk since last month may grow back, so that is believed slowly.
        shrinkage = max(0.0, (last_month or 0.0) - end)
        long_run = end + shrinkage * (1 - long_run_weight(self.reach))
        idle_days = None if now else self.reach
        jumps = self._jumps(marks)
        if surges:
            jumps = [jump for jump in jumps if not surges.has_ended_at(jump.since)]
        with_seen = end + surge.seen if surge else end
        return UsageForecast(
            now, with_seen, spread, end, last_month, jumps, long_run, idle_days, surge
        )

    def _level_beside(self, surges: Surges, marks: Sequence[float]) -> float:
        """The mark as it would be without the surges.

        A mark so far leaves out fewer hours than the month's will, so it may show a free one.
        """
        now, began = marks[-1], surges.first_this_month
        before = [mark for span, mark in zip(self.spans, marks, strict=True) if span.end <= began]
        least = max(now - surges.height, before[-1]) if before else now
        return max(min(now - surges.raised_mark(0, self.reach), least), 0.0)

    def _last_month(self, marks: Sequence[float], surges: Surges | None) -> float | None:
        """Its mark, without what surges added."""
        if not self.totals.last_month:
            return None
        return (
            max(marks[0] - surges.raised_mark(self.spans[0].start, 0), 0.0) if surges else marks[0]
        )

    def _mobility(self, marks: Sequence[float]) -> float:
        """From near 0 for a fleet that has stood still, to 1 for one that moves as usual or more.

        A small fleet's marks say little, so the account's count for half.
        """
        seen = (movement(marks, self.settings) + self.account_movement) / 2
        negligible = self.settings.negligible_movement
        return min(1.0, (seen + negligible) / (self.usual_movement + negligible))

    def _jumps(self, marks: Sequence[float]) -> Sequence[Jump]:
        ratio = self.settings.jump_ratio
        if marks[-1] <= marks[0] * ratio:
            return ()
        jumps, peak = [], marks[0]
        for index, (span, mark) in enumerate(zip(self.spans, marks, strict=True)):
            # Without last month, the first weekday would pass for a jump from the weekend.
            knows_usual_peak = self.totals.last_month or span.start >= self.first_weekday_end
            if mark > peak * ratio and knows_usual_peak:
                middle_of_first_day = max(span.start, 0) + min(span.days, 1) / 2
                jumps.append(Jump(middle_of_first_day, index, peak, mark))
            peak = max(peak, mark)
        return jumps

    def _pace(self, known: Mapping[float, float], opened: int, length: int) -> Pace:
        return peak_pace(known)


def build_high_water(
    history: History, product: str, settings: HighWaterSettings = DEFAULT_SETTINGS
) -> HighWater:
    clock, totals = history.clock, month_to_date(history, product)
    reach = totals.days[-1]
    marks = list(totals.this_month)
    usual_movement = usual_rise(totals.days[0], reach, settings)
    if totals.last_month:
        marks.insert(0, totals.last_month)
        usual_movement += settings.monthly_change
    first_weekday = next(day for day in range(3) if not clock.span(day, day + 1).weekend)
    return HighWater(
        aggregation=Aggregation.HIGH_WATER,
        clock=clock,
        totals=totals,
        spans=_spans(history, product),
        surges=history.surges.get(product, {}),
        marks=marks,
        first_weekday_end=first_weekday + 1,
        has_seen_a_weekday=reach - history.late >= first_weekday + 1,
        account_movement=movement([by_scope[ACCOUNT] for by_scope in marks], settings),
        usual_movement=usual_movement,
        settings=settings,
    )


def usual_rise(start: float, end: float, settings: HighWaterSettings) -> float:
    """The fraction by which a usual fleet's mark rises between two days of a month."""
    from_noise = settings.rise_from_noise * log(max(end, 1) / max(start, 1))
    return from_noise + settings.rise_per_day * (end - start)


def movement(marks: Sequence[float], settings: HighWaterSettings) -> float:
    """The sum of the changes between marks, as a fraction of the highest mark.

    Rounding and jumps are left out, as neither shows how the fleet moves from day to day.
    """
    peak, rounding = max(marks), settings.rounding
    sizes = [abs(after - before) for before, after in pairwise(marks)]
    changes = [(size - rounding) / peak for size in sizes if size > rounding]
    return sum([change for change in changes if change < settings.jump_ratio - 1])


def _spans(history: History, product: str) -> list[UsageSpan]:
    """One for last month, and one from each snapshot to the next."""
    readings = history.readings_of(product)
    last_month = [reading for reading in readings if reading.opened < 0][-1:]
    used = last_month + [reading for reading in readings if reading.opened == 0]
    starts = [used[0].opened, *(reading.at for reading in used[:-1])]
    return [
        history.clock.span(start, reading.at, (reading.source, 1.0))
        for start, reading in zip(starts, used, strict=True)
    ]
