"""What an estimated usage metric reads each hour: the account's real usage, somewhat off."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from operator import add
from random import Random

from .account import Account
from .calendar import DAY, HOUR, LONG_AGO, midnight, month_of
from .metric_query import Group, Query
from .products import Product
from .surges import Surge, hours_of
from .usage import Usage
from .usage_metrics import Metric, Slice, normalized
from .workloads import named

_DEVIATES = 10_007


@dataclass(frozen=True, slots=True)
class _Source:
    """Ordinary usage, or what one surge adds to it. Many workloads can share one."""

    usage: Usage
    surge: Surge | None = None


@dataclass(frozen=True, slots=True)
class Estimates:
    """A run of whole hours, of which none is late, missing or unfinished."""

    account: Account
    first: datetime
    hours: int
    error: float | None

    def of(self, metric: Metric, query: Query) -> dict[Group, list[float]]:
        totals: dict[Group, list[float]] = {}
        for product in self.account.products:
            factor = 1 + (_usual_error(product) if self.error is None else self.error)
            for source, weights in self._weights(metric, query, product).items():
                hourly = self._hourly(product, source)
                for group, weight in weights.items():
                    values = list(map((weight * factor).__mul__, hourly))
                    before = totals.get(group)
                    totals[group] = list(map(add, before, values)) if before else values
        return totals

    def _weights(
        self, metric: Metric, query: Query, product: Product
    ) -> dict[_Source, dict[Group, float]]:
        """How much of each source goes to each series."""
        weights: dict[_Source, dict[Group, float]] = defaultdict(lambda: defaultdict(float))
        pattern = next((each for each in metric.sources if named([each], product.name)), None)
        for workload in self.account.workloads:
            if pattern and (usage := workload.usage.get(product.name)):
                for piece in metric.slices(pattern, self.account, workload):
                    for source, tags in _sources(usage, piece):
                        if (group := query.group(tags)) is not None:
                            weights[source][group] += piece.part * workload.size
        return weights

    def _hourly(self, product: Product, source: _Source) -> Sequence[float]:
        usage, surge = source.usage, source.surge
        daily = self.account.meter.daily_without_surges
        values: list[float] = []
        day = self.first.date()
        while len(values) < self.first.hour + self.hours:
            month = month_of(day)
            used = daily(usage, month)[day.day - 1] if month >= self.account.first_month else 0.0
            values += [used * part for part in hours_of(day, product.kind, usage.rhythm)]
            day += DAY
        values = self._jittered(values[self.first.hour : self.first.hour + self.hours], usage)
        if surge is None:
            return values
        return [
            value * (surge.factor - 1) if surge.covers(self.first + HOUR * at) else 0.0
            for at, value in enumerate(values)
        ]

    def _jittered(self, values: list[float], usage: Usage) -> list[float]:
        """An hour is as noisy as a day, and reads the same whenever it is asked for."""
        if not usage.noise:
            return values
        start = (usage.seed + (self.first - midnight(LONG_AGO)) // HOUR) % _DEVIATES
        deviates = _deviates()[start : start + len(values)]
        return [
            value * abs(1 + usage.noise * by) for value, by in zip(values, deviates, strict=True)
        ]


def _sources(usage: Usage, piece: Slice) -> Iterator[tuple[_Source, dict[str, str]]]:
    yield _Source(usage), dict(piece.tags)
    for surge in usage.surges if piece.surges else ():
        own = {key: normalized(value) for key, value in surge.tags if key in piece.tags}
        yield _Source(usage, surge), {**piece.tags, **own}


def _usual_error(product: Product) -> float:
    random = Random(product.name)
    return random.choice((-1, 1)) * random.uniform(0.1, 0.2)


@cache
def _deviates() -> list[float]:
    """Twice over, so that a slice can run past the end."""
    random = Random(0)
    return [random.gauss() for _ in range(_DEVIATES)] * 2
