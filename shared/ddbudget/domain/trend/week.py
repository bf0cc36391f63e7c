"""What the days of the week mean for the series that are measured on one run of spans."""

from collections.abc import Iterator, Sequence
from statistics import median, median_low

from ddbudget.domain.trend.span import DAILY_SPAN, Span

WEEK = 7
ENOUGH = 5
"""Fewer samples than this say too little of a series, so the usual figure is added to them."""
NOTHING = 1e-3
"""The part of its peak at which a series counts as having stopped. Logarithms need some."""
WEEKDAY, WEEKEND_DAY = 0.3, 0.7
"""The parts of a span that may, and must, be weekend for it to count as one of these."""
SHAPED, FLAT = 3, 0.01
"""A week has a shape if a day is three times as near last week's as yesterday's, unless all
the changes add up to under 1% of the usage."""


class Week:
    def __init__(self, spans: Sequence[Span]) -> None:
        self._spans = spans
        self.daily = [at for at, span in enumerate(spans) if span.days <= DAILY_SPAN]
        """The spans that are single days."""
        self.paired = [at for at in self.daily if at - 1 in self.daily]
        """Those that follow another."""
        self._ends = {round(spans[at].end): at for at in self.daily}
        self._week_apart = [(at, like[0]) for at in self.paired if (like := self.like(at))]
        last = range(max(len(spans) - WEEK, 0), len(spans))
        self.last_week = [[at, *self.like(at)] for at in last if at in self.daily]
        """Each single day among the last seven spans, with the earlier ones of its weekday."""
        self._contrasts = list(self._weekend_pairs())

    def like(self, at: int) -> list[int]:
        """The earlier spans on the same day of the week, newest first."""
        ends = range(round(self._spans[at].end) - WEEK, round(self._spans[0].start), -WEEK)
        return [self._ends[end] for end in ends if end in self._ends]

    def weekend(self, rates: Sequence[float], usual: float) -> float:
        """A weekend day's usage, as a part of a weekday's."""
        ratios = []
        for quiet, busy in self._contrasts:
            if rates[busy] > 0:
                ratio = rates[quiet] / rates[busy]
                apart = self._spans[quiet].weekend - ratio * self._spans[busy].weekend
                ratios += [1 + (ratio - 1) / apart] if apart > 0 else []
        if len(ratios) >= ENOUGH:
            return max(median(ratios), NOTHING)
        # Among so few, one busy weekend would be half of them.
        return max(median_low([*ratios, usual] if len(ratios) < 2 else ratios), NOTHING)

    def has_shape(self, rates: Sequence[float], as_weekdays: Sequence[float]) -> bool:
        """Whether the days repeat a week that has more to it than a quiet weekend."""
        if len(self._week_apart) < WEEK:
            return False
        by_week = sum([abs(rates[at] - rates[before]) for at, before in self._week_apart])
        by_day = sorted([abs(as_weekdays[at] - as_weekdays[at - 1]) for at, _ in self._week_apart])
        # The two largest are left out, or a single spike or step would decide.
        return sum(by_day[:-2]) > SHAPED * by_week + FLAT * sum(rates)

    def _weekend_pairs(self) -> Iterator[tuple[int, int]]:
        """Each weekend day, with the nearest weekday."""
        short = {at: span.weekend for at, span in enumerate(self._spans) if span.days < WEEK - 2}
        weekdays = [at for at, weekend in short.items() if weekend <= WEEKDAY]
        for at, weekend in short.items() if weekdays else ():
            if weekend >= WEEKEND_DAY:
                yield at, min(weekdays, key=lambda other: abs(other - at))
