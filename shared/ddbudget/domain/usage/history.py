"""Turns month-to-date usage snapshots into each scope's rate of use over time.

Time is counted in days from the start of the month being forecast, so last month is negative.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import accumulate, chain, count, pairwise, repeat
from math import floor, log
from operator import itemgetter
from statistics import median_low

from ddbudget.domain.calendar import DAY, Month, midnight
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.trend.span import DAILY_SPAN, Span

SHORTEST_SPAN = 0.7
"""Readings closer than this would mostly show the time of day."""
FEWEST_DAYS = 4
"""With fewer single days than this, a Monday could pass for a jump from the weekend."""

ADDS_UP = 0.6
"""A running sum grows as the days to the power of 1, and a level as the power of 0."""

ACCOUNT = 0
"""The whole account is the first scope of every history."""

Source = tuple[Month, date] | tuple[str, date, None]
"""Where a table is found: a month's snapshot by the day fetched, or one field's single day."""


@dataclass(frozen=True, slots=True)
class UsageSpan(Span):
    """A span, and how to work out its mean daily rate."""

    terms: tuple[tuple[Source, float], ...] = ()
    """The rate is the sum of these tables' totals, each times its weight."""


@dataclass(frozen=True, slots=True)
class Reading:
    """What one month-to-date snapshot says."""

    source: Source
    opened: float
    """When its month began."""
    at: float
    unusable: Sequence[str] = ()
    """The usage fields that it had to leave out."""


class Clock:
    """Days from the start of a month."""

    def __init__(self, month: Month) -> None:
        self.month = month
        self.length = month.days
        self._start = month.start
        self._weekday = month.first_day.weekday()

    def at(self, moment: datetime) -> float:
        return (moment - self._start) / DAY

    def day(self, time: float) -> date:
        return self._start.date() + floor(time) * DAY

    def span(self, start: float, end: float, *terms: tuple[Source, float]) -> UsageSpan:
        weekend = self._weekend_days_by(end) - self._weekend_days_by(start)
        return UsageSpan(start, end, weekend / (end - start) if end > start else 0.0, terms)

    def _weekend_days_by(self, time: float) -> float:
        weeks, into_week = divmod(time + self._weekday, 7)
        return 2 * weeks + max(0.0, into_week - 5)


class History:
    """Each scope's total in each snapshot. Tables are summed one at a time, then let go."""

    def __init__(
        self, clock: Clock, scopes: Sequence[Scope], catalogue: Catalogue, orgs: Orgs, late: float
    ) -> None:
        self.clock = clock
        self.late = late
        """The part of the newest day that Datadog is expected to add tomorrow."""
        self.partial = False
        """Whether the month's usage lacks its first days, as the tag keys changed after them."""
        distinct = dict.fromkeys(map(_rows_of, [Scope(), *scopes]))
        self._places = {scope: place for place, scope in enumerate(distinct)}
        self._catalogue = catalogue
        self._orgs = orgs
        self._keys: tuple[str, ...] | None = None
        self._readings: list[Reading] = []
        self._sums: dict[Source, dict[str, array[float]]] = {}
        self._layouts: dict[Month, _Layout] = {}
        self._single_days: dict[str, list[date]] = {}
        self._awaited: Sequence[str] = ()

    def add(self, month: Month, day: date, usage: Breakdown, until: datetime) -> None:
        """Take in a snapshot. They come newest first, as a month's newest has every row."""
        self._keys = usage.keys if self._keys is None else self._keys
        if usage.keys != self._keys:  # Split another way, a scope would seem to have had nothing.
            return
        if month not in self._layouts:
            self._layouts[month] = _Layout(usage, list(self._places), self._orgs)
        opened, at = self.clock.at(month.start), self.clock.at(until)
        later = [reading.at for reading in self._readings if reading.opened == opened]
        too_close = later and min(min(later) - at, at - opened) < SHORTEST_SPAN
        if at > opened and not too_close:
            self._readings.append(Reading((month, day), opened, at, usage.unusable_fields))
            self._readings.sort(key=lambda reading: reading.at)
            self._sums[month, day] = self._layouts[month].sums(usage)

    def add_days(self, daily: DailyUsage) -> None:
        self._awaited = daily.awaited
        for field, days in daily.fields.items():
            self._single_days[field] = [day for day in sorted(days) if days[day].keys == self._keys]
            for day in self._single_days[field]:
                layout = _Layout(days[day], list(self._places), self._orgs)
                self._sums[field, day, None] = layout.sums(days[day])

    def place(self, scope: Scope) -> int:
        """Where a scope stands in totals and rates."""
        return self._places[_rows_of(scope)]

    @property
    def readings(self) -> Sequence[Reading]:
        return self._readings

    def readings_of(self, product: str) -> list[Reading]:
        """A field that was left out one day is missing, and has not fallen to nothing."""
        field = self.field(product)
        return [reading for reading in self._readings if field not in reading.unusable]

    def share(self, product: str, place: int, or_else: float | None = None) -> float:
        """A scope's part of the latest usage. With none, the account has it all, `or_else`."""
        for reading in reversed(self._readings):
            totals = self.totals(reading.source, product)
            if totals[ACCOUNT] > 0:
                return totals[place] / totals[ACCOUNT]
        return float(place == ACCOUNT) if or_else is None else or_else

    def field(self, product: str) -> str:
        """The usage field that counts a product, or the first of them."""
        reported = self._sums[self._readings[-1].source] if self._readings else ()
        return self._catalogue.usage_fields(product, reported)[0]

    def adds_up(self, product: str) -> bool:
        """Whether a product's field grows with the days of a month, as a level would not."""
        totals = [(each, self.totals(each.source, product)[ACCOUNT]) for each in self._readings]
        powers = [
            log(after / before) / log((late.at - late.opened) / (early.at - early.opened))
            for (early, before), (late, after) in pairwise(totals)
            if before > 0 and after > 0 and late.at - late.opened != early.at - early.opened
        ]
        return bool(powers) and median_low(powers) > ADDS_UP

    def totals(self, source: Source, product: str) -> Sequence[float]:
        """A table's usage of a product, for each scope."""
        sums = self._sums[source]
        fields = self._catalogue.usage_fields(product, sums)
        found = [sums[name] for name in fields if name in sums]
        if len(found) == 1:
            return found[0]
        return [sum(each) for each in zip(repeat(0.0, len(self._places)), *found, strict=True)]

    def rates(self, span: UsageSpan, product: str) -> Sequence[float]:
        """The mean daily rate over a span, for each scope."""
        (source, weight), *others = span.terms
        rates = [weight * total for total in self.totals(source, product)]
        for source, weight in others:
            totals = self.totals(source, product)
            rates = [rate + weight * total for rate, total in zip(rates, totals, strict=True)]
        return array("d", rates)

    def spans(self, product: str, aggregation: Aggregation) -> list[UsageSpan]:
        """The finest run of spans that we have for a summed or averaged product."""
        spans = self._between_readings(self.readings_of(product), aggregation)
        fields = self._catalogue.usage_fields(product, self._single_days)
        days = []
        for day in self._single_days.get(fields[0], ()) if len(fields) == 1 else ():
            start = self.clock.at(midnight(day))
            weight = 1.0 if aggregation is Aggregation.SUM else 1 / 24
            single = self.clock.span(start, start + 1, ((fields[0], day, None), weight))
            coarse = not any(s.days <= DAILY_SPAN and _overlap(s, single) > 0.25 for s in spans)
            if coarse and single.end <= spans[-1].end:
                days.append(single)
        if not days or not self._in_one_unit(product, days[-1], spans[-1]):
            return spans
        rests = [rest for span in spans if (rest := _without(span, days))]
        return sorted(rests + days, key=lambda span: span.start + span.end)

    def is_loading(self, product: str) -> bool:
        """Whether a product has too few single days to show a jump.

        While hourly usage is yet to bring more, it is worth waiting for a few.
        """
        aggregation, readings = known_aggregation(product), self.readings_of(product)
        if aggregation is Aggregation.HIGH_WATER or not readings:
            return False
        if self.totals(readings[-1].source, product)[ACCOUNT] <= 0:
            return False
        days = sum(span.days <= DAILY_SPAN for span in self.spans(product, aggregation))
        return days < (FEWEST_DAYS if self.field(product) in self._awaited else 2)

    def _between_readings(
        self, readings: Sequence[Reading], aggregation: Aggregation
    ) -> list[UsageSpan]:
        def accrued(reading: Reading) -> float:
            return 1.0 if aggregation is Aggregation.SUM else reading.at - reading.opened

        spans = []
        for before, after in zip([None, *readings], readings, strict=False):
            if before is None or before.opened != after.opened:
                term = (after.source, accrued(after) / (after.at - after.opened))
                spans.append(self.clock.span(after.opened, after.at, term))
            else:
                days = after.at - before.at
                terms = (
                    (after.source, accrued(after) / days),
                    (before.source, -accrued(before) / days),
                )
                spans.append(self.clock.span(before.at, after.at, *terms))
        return spans

    def _in_one_unit(self, product: str, day: UsageSpan, span: UsageSpan) -> bool:
        """Datadog does not promise that hourly and monthly figures share a unit."""
        hourly, monthly = max(self.rates(day, product)), max(self.rates(span, product))
        return monthly / 8 < hourly < monthly * 8


class _Layout:
    """The rows of each scope in one table, found again by label in older tables."""

    def __init__(self, usage: Breakdown, scopes: Sequence[Scope], orgs: Orgs) -> None:
        self._places = dict(zip(usage.labels(), count()))
        selections = [usage.within(scope, orgs) for scope in scopes[1:]]
        self._rows = array("l", chain.from_iterable(selections))
        ends = accumulate(map(len, selections), initial=0)
        self._slices = [slice(start, end) for start, end in pairwise(ends)]

    def sums(self, usage: Breakdown) -> dict[str, "array[float]"]:
        labels = zip(usage.orgs, *usage.tags, strict=True)
        moved = [-1] * (len(self._places) + 1)  # The last place takes rows that have since gone.
        for row, place in enumerate(map(self._places.get, labels, repeat(-1))):
            moved[place] = row
        rows = map(moved.__getitem__, self._rows)
        gather = itemgetter(*rows, -1, -1)  # With two or more places it always gives a tuple.
        sums = {}
        for field, column in usage.columns.items():
            figures = gather([*column, 0.0])  # A row that is missing, at -1, finds the zero.
            sums[field] = array("d", [sum(column)])
            sums[field].extend(map(sum, map(figures.__getitem__, self._slices)))
        return sums


def _rows_of(scope: Scope) -> Scope:
    """Scopes that differ only in their products have the same rows."""
    exclude = scope.exclude
    if exclude and (exclude.tags or exclude.orgs):
        return Scope(scope.tags, (), scope.orgs, replace(exclude, products=()))
    return Scope(scope.tags, (), scope.orgs)


def _overlap(one: UsageSpan, other: UsageSpan) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))


def _without(span: UsageSpan, days: Sequence[UsageSpan]) -> UsageSpan | None:
    """What a long span says of the time that single days leave out, if enough is left."""
    inside = [day for day in days if _overlap(span, day) > 0.99]
    if not inside:
        return span
    left = span.days - len(inside)
    if left < max(SHORTEST_SPAN, span.days / 8):  # The remainder would be mostly rounding.
        return None
    terms = [(source, weight * span.days / left) for source, weight in span.terms]
    terms += [(source, -weight / left) for day in inside for source, weight in day.terms]
    weekend = (span.weekend * span.days - sum(day.weekend for day in inside)) / left
    start = span.start if inside[0].start > span.start else span.end - left
    return UsageSpan(start, start + left, min(1.0, max(0.0, weekend)), tuple(terms))
