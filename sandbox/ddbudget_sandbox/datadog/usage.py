"""How much of one product a workload uses, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from random import Random

from .calendar import DAY, LONG_AGO, days_of
from .surges import Rhythm, Surge


@dataclass(frozen=True, slots=True)
class Change:
    """Usage multiplied from one day on, for some days or for good."""

    since: date
    factor: float
    days: int | None = None

    def covers(self, day: date) -> bool:
        return self.since <= day and (self.days is None or (day - self.since).days < self.days)


@dataclass(frozen=True, slots=True)
class Shocks:
    """The odds of lasting steps and one-day spikes. Rates are per day."""

    step_rate: float = 0.0
    step_spread: float = 0.3
    spike_rate: float = 0.0
    spike_height: float = 3.0

    def draw(self, random: Random, first: date, days: int) -> Iterator[Change]:
        for day in _arrivals(random, self.step_rate, days):
            yield Change(first + DAY * day, random.lognormvariate(0.05, self.step_spread))
        for day in _arrivals(random, self.spike_rate, days):
            yield Change(first + DAY * day, random.uniform(1.2, self.spike_height), days=1)


def _arrivals(random: Random, rate: float, days: int) -> Iterator[int]:
    elapsed = 0.0
    while rate and (elapsed := elapsed + random.expovariate(rate)) < days:
        yield int(elapsed)


# Compared by identity: a large account shares one among many rows and measures it once.
@dataclass(frozen=True, slots=True, eq=False)
class Usage:
    """``level`` is a weekday's total for a summed product, and the count held for the others."""

    level: float
    weekend: float = 1.0
    growth: float = 0.0
    """Compounded daily from ``starts``."""
    noise: float = 0.0
    """A day's standard deviation, as a part of its expected usage."""
    seed: int = 0
    starts: date = LONG_AGO
    changes: tuple[Change, ...] = ()
    shocks: Shocks = Shocks()
    """The odds by which ``changes`` were drawn, which only the oracle consults."""
    rhythm: Rhythm | None = None
    """How the estimated metrics spread a day over its hours. By default it peaks at 15:00."""
    surges: tuple[Surge, ...] = ()

    def expected(self, day: date, known_through: date = date.max) -> float:
        """Usage without noise, given the changes that had begun by ``known_through``."""
        if day < self.starts:
            return 0.0
        usage = self.level * (1 + self.growth) ** (day - self.starts).days
        for change in self.changes:
            if change.since <= known_through and change.covers(day):
                usage *= change.factor
        if self.surges:
            begun = (each for each in self.surges if each.since.date() <= known_through)
            usage *= max(0.0, 1 + sum(each.extra(day, self.rhythm) for each in begun))
        return usage * self.weekend if day.weekday() >= 5 else usage

    def daily(self, month: date) -> list[float]:
        random = Random(f"{self.seed}/{month}")
        return [
            self.expected(day) * max(0.0, random.gauss(1, self.noise)) for day in days_of(month)
        ]
