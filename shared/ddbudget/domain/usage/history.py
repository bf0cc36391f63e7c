"""Each scope's total usage in each snapshot of this month and the last."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import repeat

from ddbudget.domain.calendar import midnight
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.trend.span import DAILY_SPAN
from ddbudget.domain.usage.clock import Clock, Source, UsageSpan
from ddbudget.domain.usage.scope_sums import Sums, rows_of
from ddbudget.domain.usage.spans import Reading, between_readings, overlap, with_single_days
from ddbudget.domain.usage.surges import Surges

FEWEST_DAYS = 4
"""With fewer single days than this, a Monday could pass for a jump from the weekend."""
SAME_UNIT = 8
"""Hourly and monthly figures that differ by this factor must be in different units."""

ACCOUNT = 0
"""The whole account's place among the scopes."""


@dataclass(frozen=True, slots=True)
class History:
    clock: Clock
    places: Mapping[Scope, int]
    readings: Sequence[Reading]
    """Oldest first."""
    sums: Mapping[Source, Sums]
    catalogue: Catalogue = field(default_factory=Catalogue)
    single_days: Mapping[str, Sequence[date]] = field(default_factory=dict)
    """By usage field: the days that were fetched by the hour, to fill a short history."""
    awaited: Sequence[str] = ()
    """The usage fields of which more such days are yet to be fetched."""
    late: float = 0.0
    """The part of the newest day that Datadog is expected to add tomorrow."""
    partial: bool = False
    """Whether the month's usage lacks its first days, as the tag keys changed after them."""
    table: Callable[[Source], Breakdown | None] = lambda _: None
    """Reads a table again, for when its rows are needed."""
    surges: Mapping[str, Mapping[int, Surges]] = field(default_factory=dict)
    """What the hourly watch has seen, by product and then by a scope's place."""

    @property
    def warnings(self) -> list[str]:
        if not self.partial:
            return []
        return [
            f"the tag keys changed during {self.clock.month}, so its cost is split by the usage "
            "since then, and jumps are not looked for until next month"
        ]

    def place(self, scope: Scope) -> int:
        """A scope's index in `totals` and `rates`."""
        return self.places[rows_of(scope)]

    def readings_of(self, product: str) -> list[Reading]:
        """Without those that had to leave it out: there it is unknown, not zero."""
        name = self.field(product)
        return [reading for reading in self.readings if name not in reading.unusable]

    def share(self, product: str, place: int, or_else: float | None = None) -> float:
        """A scope's part of the newest usage of a product.

        If there has been none, it is `or_else`: by default 1 for the account and 0 for the rest.
        """
        for reading in reversed(self.readings):
            totals = self.totals(reading.source, product)
            if totals[ACCOUNT] > 0:
                return totals[place] / totals[ACCOUNT]
        return float(place == ACCOUNT) if or_else is None else or_else

    def field(self, product: str) -> str:
        """The usage field that counts a product, or the first of them."""
        reported = self.sums[self.readings[-1].source] if self.readings else ()
        return self.catalogue.usage_fields(product, reported)[0]

    def totals(self, source: Source, product: str) -> Sequence[float]:
        """A table's usage of a product, for each scope."""
        sums = self.sums[source]
        found = [sums[name] for name in self.catalogue.usage_fields(product, sums) if name in sums]
        if len(found) == 1:
            return found[0]
        return [sum(each) for each in zip(repeat(0.0, len(self.places)), *found, strict=True)]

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
        spans = between_readings(self.readings_of(product), aggregation, self.clock)
        daily = [span for span in spans if span.days <= DAILY_SPAN]
        new_days = [
            day
            for day in self._single_days(product, aggregation)
            if day.end <= spans[-1].end and not any(overlap(each, day) > 0.25 for each in daily)
        ]
        if not new_days or not self._in_one_unit(product, new_days[-1], spans[-1]):
            return spans
        return with_single_days(spans, new_days)

    def is_loading(self, product: str) -> bool:
        """Whether a product has too few single days to show a jump.

        While hourly usage is yet to bring more, it is worth waiting for a few.
        """
        aggregation, readings = known_aggregation(product), self.readings_of(product)
        if aggregation is Aggregation.HIGH_WATER or self.partial or not readings:
            return False
        if self.totals(readings[-1].source, product)[ACCOUNT] <= 0:
            return False
        days = sum(span.days <= DAILY_SPAN for span in self.spans(product, aggregation))
        return days < (FEWEST_DAYS if self.field(product) in self.awaited else 2)

    def _single_days(self, product: str, aggregation: Aggregation) -> list[UsageSpan]:
        name, *others = self.catalogue.usage_fields(product, self.single_days)
        if others:
            return []
        weight = 1.0 if aggregation is Aggregation.SUM else 1 / 24  # Their hours were added up.
        starts = {day: self.clock.at(midnight(day)) for day in self.single_days.get(name, ())}
        return [
            self.clock.span(start, start + 1, ((name, day, None), weight))
            for day, start in starts.items()
        ]

    def _in_one_unit(self, product: str, day: UsageSpan, span: UsageSpan) -> bool:
        """Datadog does not promise that hourly and monthly figures share a unit."""
        hourly, monthly = max(self.rates(day, product)), max(self.rates(span, product))
        return monthly / SAME_UNIT < hourly < monthly * SAME_UNIT
