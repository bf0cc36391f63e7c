"""Works out the moment up to which a usage snapshot counts.

A snapshot's stamp only says when Datadog last computed it, which can be days after its newest
usage. Taken at its word, a day's usage would seem to be spread over three. So, in order:

1. Long after the month's end, the snapshot has it all, and the stamp is right.
2. Billable summary says how much was used by which hour. We find when its meters stood at the
   snapshot's totals, and round that to the likeliest moment nearby.
3. A snapshot in which nothing has grown reaches as far as the one before.
4. Otherwise usage is taken to be as far behind as the cost, unless levels show another lag.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from math import log10
from statistics import median_low

from ddbudget.domain.calendar import DAY, HOUR, Month, midnight
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.fetched import Daily, Fetched
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation
from ddbudget.domain.usage.level_lag import level_lag
from ddbudget.domain.usage.meter_time import Meter, moment_of
from ddbudget.domain.usage.totals import UsageTotals

ROUND_WITHIN, ROUND_PART_OF_MONTH, ROUND_PART_AHEAD = 0.12 * DAY, 0.012, 0.2
"""An estimate is rounded to a likely moment that is within the largest of these: a fixed time, a
part of the month so far, and a part of how far the estimate is past the meter's last figure."""
WIDEST_LAG = 3.3 * DAY
"""Usage and cost are each at most three days late, so they are no further apart than this."""
LACKS_DAYS_BEYOND = 1.5 * DAY
"""After a change of tag keys, usage that is this far behind the cost lacks its first days."""
SAME_UNIT = 0.1
"""Two counts of one thing differ by a power of ten, give or take this much in the exponent."""
SNAPSHOTS_FOR_LAG = 7
"""An average level moves most early in a month, so the first seven snapshots are compared."""

Snapshot = Fetched[UsageTotals]


@dataclass(frozen=True)
class UsageDating:
    """The evidence for dating one month's usage snapshots."""

    month: Month
    usage: Daily[UsageTotals]
    cost_through: Daily[date] = field(default_factory=Daily)
    """The last day on each estimated bill."""
    billable: Daily[BillableSummary] = field(default_factory=Daily)
    last_usage: Daily[UsageTotals] = field(default_factory=Daily)
    last_billable: Daily[BillableSummary] = field(default_factory=Daily)
    """These two are of the month before."""
    catalogue: Catalogue = field(default_factory=Catalogue)
    _dated: dict[datetime, datetime] = field(default_factory=dict, init=False)

    def counted_until(self, day: date) -> datetime:
        """For the snapshot that was fetched on this day."""
        snapshot = self.usage.on(day)
        assert snapshot is not None
        return self._until(snapshot)

    @cached_property
    def through(self) -> date | None:
        """The last day of which there is any usage."""
        newest = self.usage.newest()
        return (self._until(newest) - HOUR).date() if newest else None

    @cached_property
    def is_partial(self) -> bool:
        """Whether the tag keys changed in mid-month, and the usage is only of the days since."""
        newest = self.usage.newest()
        if newest is None:
            return False
        metered = self._by_meters(newest.data)
        cost = min(self._cost_until(newest.at.date()), self.month.end)
        if metered and cost - metered <= LACKS_DAYS_BEYOND:
            return False
        earlier = self.last_usage.newest() or next(iter(self.usage))
        if earlier.data.keys == newest.data.keys:
            return False
        return bool(metered) or next(iter(self.usage)).data.keys != newest.data.keys

    def _until(self, snapshot: Snapshot) -> datetime:
        if snapshot.at not in self._dated:
            self._dated[snapshot.at] = min(self._estimate(snapshot), self.month.end)
        return self._dated[snapshot.at]

    def _estimate(self, snapshot: Snapshot) -> datetime:
        stamp, cost = snapshot.data.stamp, self._cost_until(snapshot.at.date())
        if cost >= self.month.end + WIDEST_LAG:
            return stamp
        metered = self._by_meters(snapshot.data)
        if metered and abs(metered - min(cost, self.month.end)) <= WIDEST_LAG:
            return min(self._rounded(metered, snapshot), stamp)
        previous = self.usage.newest(before=snapshot.at.date())
        if previous and snapshot.data.has_stalled_since(previous.data):
            return self._until(previous)
        return min(stamp, cost + self._level_lag)

    def _rounded(self, metered: datetime, snapshot: Snapshot) -> datetime:
        """To the stamp, if that is near and older than the fetch; or else to a near midnight."""
        stamp = snapshot.data.stamp
        ahead = metered - max(max(meter) for meter in self._meters.values())
        near = max(
            ROUND_WITHIN,
            ROUND_PART_OF_MONTH * (metered - self.month.start),
            ROUND_PART_AHEAD * ahead,
        )
        if stamp.date() < snapshot.at.date() and abs(stamp - metered) <= max(near, ahead / 2):
            return stamp
        nearest_midnight = midnight((metered + DAY / 2).date())
        return nearest_midnight if abs(nearest_midnight - metered) <= near else metered

    def _cost_until(self, day: date) -> datetime:
        """Where the cost stood on a day, by the lag of the bill that was fetched nearest to it."""
        nearest_first = sorted(self.cost_through.days, key=lambda each: abs(each - day))
        for bill in self.cost_through.among(nearest_first):
            # A bill that has reached the month's end no longer shows its lag.
            if bill.data < self.month.last_day or bill.at.date() == day:
                return midnight(bill.data + DAY + (day - bill.at.date()))
        return midnight(day - DAY)

    def _by_meters(self, totals: UsageTotals) -> datetime | None:
        """When the meters stood, or will stand, at these totals: the median over the products."""
        moments = []
        for product, meter in self._meters.items():
            if (total := totals.of_product(product, self.catalogue)) > 0:
                unit = self._units.get(product) or 10 ** round(log10(total / max(meter.values())))
                hourly = self._last_month_used.get(product, 0.0) / (self.month.shift(-1).days * 24)
                moments.append(moment_of(total / unit, meter, hourly))
        return median_low(moments) if moments else None

    @cached_property
    def _meters(self) -> dict[str, Meter]:
        """For each product that is billed on its sum."""
        start = self.month.start
        meters: dict[str, dict[datetime, float]] = defaultdict(lambda: {start: 0.0})
        for summary in self.billable:
            for product, meter in _running_totals(summary.data):
                until = min(meter.through or self._cost_until(summary.at.date()), self.month.end)
                meters[product][max(until, start + HOUR)] = meter.used
        return {product: dict(sorted(used.items())) for product, used in meters.items()}

    @cached_property
    def _last_month_used(self) -> dict[str, float]:
        summary = self.last_billable.newest()
        return {name: each.used for name, each in _running_totals(summary.data)} if summary else {}

    @cached_property
    def _units(self) -> dict[str, float]:
        """How much usage attribution counted for each unit of a meter, over all of last month."""
        last = self.last_usage.newest() if self._last_month_used else None
        units = {}
        for product, used in self._last_month_used.items():
            ratio = last.data.of_product(product, self.catalogue) / used if last else 0.0
            if ratio > 0 and abs(log10(ratio) - round(log10(ratio))) < SAME_UNIT:
                units[product] = ratio
        return units

    @cached_property
    def _level_lag(self) -> timedelta:
        """How far usage is ahead of cost, in an account that has no running total to show it."""
        if self._meters:
            return timedelta(0)
        attributed: dict[str, dict[datetime, float]] = defaultdict(dict)
        metered: dict[str, dict[datetime, float]] = defaultdict(dict)
        for day in sorted({*self.usage.days} & {*self.billable.days})[:SNAPSHOTS_FOR_LAG]:
            usage, summary, cost = self.usage.on(day), self.billable.on(day), self._cost_until(day)
            if not (usage and summary):
                continue
            for name, meter in summary.data.meters.items():
                until, level = meter.through or cost, meter.used
                if meter.billing is Aggregation.SUM:  # It counts hours, such as host-hours.
                    level /= max((until - self.month.start) / HOUR, 1)
                metered[name][until] = level
                product = name.rpartition("_")[0]
                attributed[name][cost] = usage.data.of_product(product, self.catalogue)
        lags = filter(None, (level_lag(attributed[name], metered[name]) for name in metered))
        return median_low(list(lags) or [timedelta(0)])


def _running_totals(summary: BillableSummary) -> Iterator[tuple[str, Billable]]:
    for name, meter in summary.meters.items():
        product = name.removesuffix("_sum")
        if name != product and meter.used > 0 and known_aggregation(product) is Aggregation.SUM:
            yield product, meter
