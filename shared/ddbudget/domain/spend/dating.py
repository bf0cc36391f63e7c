"""Works out how far a usage snapshot reaches.

Its `updated_at` only says when Datadog last computed it, which can be days after its newest usage.
So we go by billable summary, which says how much was used by which hour, and else by the cost.
"""

from calendar import SATURDAY
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from math import fsum, log10
from statistics import median_low

from ddbudget.domain.calendar import DAY, HOUR, midnight
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.feed import Fetched
from ddbudget.domain.spend.level_lag import level_lag
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.products import (
    Aggregation,
    Catalogue,
    field_aggregation,
    known_aggregation,
)

SNAP, SNAP_SHARE, SNAP_AHEAD = 0.12 * DAY, 0.012, 0.2
"""An estimate is taken for a likely moment, such as a midnight, if it is as near as one of these:
a time, a part of the month so far, or a part of how far it is past the meter."""
ROUGHEST = 0.7
"""A weekend can put an estimate out by this part of how far it is past the meter."""
WIDEST_LAG = 3.3 * DAY
"""Usage and cost are each at most three days late, so no further apart than this."""
MISSING = 1.5 * DAY
"""After a change of tag keys, usage that is this far behind the meter lacks its first days."""
ONE_UNIT = 0.1
"""Two counts of one thing differ by a power of ten, give or take this part of a digit."""
LAG_WEEK = 7
"""A mean level moves most in a month's first snapshots, so this many are compared."""


class UsageClock:
    """Dates one month's usage snapshots."""

    def __init__(self, data: MonthData, before: MonthData, catalogue: Catalogue) -> None:
        self._data, self._before, self._catalogue = data, before, catalogue
        self._month = data.month
        self._reaches: dict[datetime, datetime] = {}

    def reach(self, usage: Fetched[Breakdown]) -> datetime:
        if usage.at not in self._reaches:
            self._reaches[usage.at] = min(self._reach(usage), self._month.end)
        return self._reaches[usage.at]

    @cached_property
    def through(self) -> date | None:
        """The last day of which there is any usage."""
        usage = self._data.usage.latest
        return (self.reach(usage) - HOUR).date() if usage else None

    @cached_property
    def partial(self) -> bool:
        """Whether the tag keys changed in mid-month, and the usage is only of the days since."""
        feed = self._data.usage
        with suppress(DamagedError):
            if (latest := feed.latest) is None:
                return False
            metered = self._by_meters(latest.data)
            cost = min(self._cost_reach(latest.at.date()), self._month.end)
            if metered and cost - metered <= MISSING:
                return False  # Nothing is missing, so no earlier table need be read.
            earlier = self._before.usage.latest or feed.on(min(feed.days))
            if earlier.data.keys != latest.data.keys:
                return bool(metered) or feed.on(min(feed.days)).data.keys != latest.data.keys
        return False

    def _reach(self, usage: Fetched[Breakdown]) -> datetime:
        stamp, cost = usage.data.counted_until(usage.at), self._cost_reach(usage.at.date())
        if cost >= self._month.end + WIDEST_LAG:
            return stamp
        metered = self._by_meters(usage.data)
        if metered and abs(metered - min(cost, self._month.end)) <= WIDEST_LAG:
            return min(self._likeliest(metered, usage, stamp), stamp)
        previous = self._previous(usage)
        if previous and _stalled(previous.data, usage.data):
            return self.reach(previous)
        return min(stamp, cost + self._level_lag)

    def _likeliest(self, metered: datetime, usage: Fetched[Breakdown], stamp: datetime) -> datetime:
        """Past the meter's newest hour an estimate is rough, so yesterday's lag serves."""
        ahead = metered - max(max(used) for used in self._meters.values())
        near = max(SNAP, SNAP_SHARE * (metered - self._month.start), SNAP_AHEAD * ahead)
        if stamp.date() < usage.at.date() and abs(stamp - metered) <= max(near, ahead / 2):
            return stamp
        if ahead > HOUR and (as_before := self._by_earlier_lags(usage)):
            nearest = min(as_before, key=lambda each: abs(each - metered))
            if abs(nearest - metered) < ahead * ROUGHEST:
                return nearest
        whole_day = midnight((metered + DAY / 2).date())
        return whole_day if abs(whole_day - metered) <= near else metered

    def _by_earlier_lags(self, usage: Fetched[Breakdown]) -> list[datetime]:
        """Where it reaches if it lags as the last snapshot did; or as before a stall, now over."""
        earlier = [each] if (each := self._previous(usage)) else []
        while earlier and (each := self._previous(earlier[-1])):
            if self.reach(each) < self.reach(earlier[-1]):
                break
            earlier.append(each)
        return [self.reach(each) + (usage.at.date() - each.at.date()) for each in earlier]

    def _previous(self, usage: Fetched[Breakdown]) -> Fetched[Breakdown] | None:
        days = [day for day in self._data.usage.days if day < usage.at.date()]
        with suppress(DamagedError):
            return self._data.usage.on(max(days)) if days else None
        return None

    def _cost_reach(self, day: date) -> datetime:
        """Where cost stood on a day: as far behind as when it was fetched nearest to that."""
        bills = self._data.estimated
        for fetched in sorted(bills.days, key=lambda each: abs(each - day)):
            with suppress(DamagedError):
                through = bills.on(fetched).data.through
                if through < self._month.last_day or fetched == day:
                    return midnight(through + DAY + (day - fetched))
        return midnight(day - DAY)

    def _by_meters(self, table: Breakdown) -> datetime | None:
        """When the meters stood, or will stand, at the table's totals."""
        found = []
        for product, used in self._meters.items():
            if (total := self._total(product, table)) > 0:
                unit = self._units.get(product) or 10 ** round(log10(total / max(used.values())))
                found.append(_when(used, total / unit, self._last_paces.get(product, 0.0)))
        return median_low(found) if found else None

    def _total(self, product: str, table: Breakdown) -> float:
        return fsum(self._catalogue.column(product, table.columns) or ())

    @cached_property
    def _meters(self) -> dict[str, dict[datetime, float]]:
        """For each summed product, the month's usage by each hour that a snapshot names."""
        series: dict[str, dict[datetime, float]] = defaultdict(lambda: {self._month.start: 0.0})
        for day in self._data.billable.days:
            with suppress(DamagedError):
                for product, meter in _summed(self._data.billable.on(day).data):
                    until = min(meter.through or self._cost_reach(day), self._month.end)
                    series[product][max(until, self._month.start + HOUR)] = meter.used
        return {product: dict(sorted(used.items())) for product, used in series.items()}

    @cached_property
    def _level_lag(self) -> timedelta:
        """How far usage is ahead of cost, if no summed product shows it."""
        attributed: dict[str, dict[datetime, float]] = defaultdict(dict)
        metered: dict[str, dict[datetime, float]] = defaultdict(dict)
        usage, billable = self._data.usage, self._data.billable
        for day in () if self._meters else sorted({*usage.days} & {*billable.days})[:LAG_WEEK]:
            with suppress(DamagedError):
                table, cost = usage.on(day).data, self._cost_reach(day)
                for name, meter in billable.on(day).data.meters.items():
                    until, in_hours = meter.through or cost, meter.billing is Aggregation.SUM
                    hours = max((until - self._month.start) / HOUR, 1) if in_hours else 1
                    metered[name][until] = meter.used / hours
                    attributed[name][cost] = self._total(name.rpartition("_")[0], table)
        lags = filter(None, (level_lag(attributed[name], metered[name]) for name in metered))
        return median_low(list(lags) or [timedelta(0)])

    @cached_property
    def _units(self) -> dict[str, float]:
        """How much attribution counted for each unit of a meter in the whole of last month."""
        units = {}
        with suppress(DamagedError):
            table, summary = self._before.usage.data, self._before.billable.data
            if not (table and summary):
                return {}
            for product, meter in _summed(summary):
                ratio = self._total(product, table) / meter.used
                if ratio > 0 and abs(log10(ratio) - round(log10(ratio))) < ONE_UNIT:
                    units[product] = ratio
        return units

    @cached_property
    def _last_paces(self) -> dict[str, float]:
        """What each meter gained in an hour of last month."""
        with suppress(DamagedError):
            if summary := self._before.billable.data:
                hours = self._before.month.days * DAY / HOUR
                return {product: meter.used / hours for product, meter in _summed(summary)}
        return {}


def _summed(summary: BillableSummary) -> Iterator[tuple[str, Billable]]:
    for name, meter in summary.meters.items():
        product = name.removesuffix("_sum")
        if name != product and meter.used > 0 and known_aggregation(product) is Aggregation.SUM:
            yield product, meter


def _when(meter: Mapping[datetime, float], total: float, last_pace: float) -> datetime:
    """Between two readings of a meter; or, past its last, at the pace of the latest like days."""
    times, used = list(meter), list(meter.values())
    after = next((at for at, each in enumerate(used) if each >= total), 0)
    if after:
        part = (total - used[after - 1]) / (used[after] - used[after - 1])
        return times[after - 1] + part * (times[after] - times[after - 1])
    paces = _hourly_paces(meter)
    if _within_one_weekend(times[0], times[-1]):  # Its pace would understate the weekdays'.
        paces[False] = max(paces[False], last_pace)
    moment, left = times[-1], total - used[-1]
    while left > (pace := paces[moment.weekday() >= SATURDAY]) / 2:
        moment, left = moment + HOUR, left - pace
        if moment - times[-1] > 2 * WIDEST_LAG:
            break
    return moment


def _within_one_weekend(start: datetime, end: datetime) -> bool:
    monday = midnight(start.date() + (7 - start.weekday()) * DAY)
    return start.weekday() >= SATURDAY and end <= monday


def _hourly_paces(meter: Mapping[datetime, float]) -> dict[bool, float]:
    """Of the latest weekend day and weekday that the meter shows alone, or else of the month."""
    paces = dict.fromkeys((True, False), meter[max(meter)] / ((max(meter) - min(meter)) / HOUR))
    for (start, before), (end, after) in pairwise(meter.items()):
        if DAY / 2 < end - start < 2 * DAY and after > before:
            middle = start + (end - start) / 2
            paces[middle.weekday() >= SATURDAY] = (after - before) / ((end - start) / HOUR)
    return paces


def _stalled(before: Breakdown, after: Breakdown) -> bool:
    """Whether no running sum has grown."""
    sums = [name for name in after.columns if field_aggregation(name) is Aggregation.SUM]
    return bool(sums) and all(before.columns.get(name) == after.columns[name] for name in sums)
