"""What has been said of a surge, and to whom."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import DAY
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.record import Record
from ddbudget.domain.surges.surge import Origin, Surge
from ddbudget.domain.surges.survey import TOGETHER

SAME_JUMP = 2 * DAY
"""The daily figures may date a jump this much later than its first hour, or a day earlier."""
ONE_STRETCH = 7 * DAY
"""A series that surges again after this long, on top of a surge that goes on, has a new one."""


class Listener(Record):
    budget: PeriodBudget | None = None
    """None stands for the default route, which hears of what no budget covers."""
    routes: tuple[str | None, ...] = ()
    """Those of its routes that heard it on this budget's account."""
    shares: tuple[tuple[Origin, float], ...] = ()

    @property
    def name(self) -> str | None:
        return self.budget.name if self.budget else None


class ToldSurge(Record):
    """One cause."""

    thread: str
    surges: tuple[Surge, ...]
    """The first to begin comes first."""
    listeners: tuple[Listener, ...] = ()
    covered_by: tuple[str, ...] = ()
    """The names of the budgets that cover any of it."""

    @property
    def since(self) -> datetime:
        return self.surges[0].since

    @property
    def going_on(self) -> list[Surge]:
        return [surge for surge in self.surges if surge.until is None]

    @property
    def routes(self) -> set[str | None]:
        return {route for listener in self.listeners for route in listener.routes}

    def includes(self, found: Surge) -> bool:
        """Whether a surge of the same culprit is this one, though its first hour may have moved."""
        return abs(found.since - self.since) <= TOGETHER or any(
            found.origin == each.origin and found.since < (each.until or each.since + ONE_STRETCH)
            for each in self.surges
        )


def routes_told(
    told: Iterable[ToldSurge], budget: str, anomaly: Driver, seen: date
) -> Iterator[str | None]:
    """The routes that have heard of a budget's anomaly as a surge. `seen` is its last day."""
    for each in told:
        its_own = budget in each.covered_by or not each.covered_by
        if its_own and any(_explains(surge, anomaly, seen) for surge in each.surges):
            yield from each.routes


def _explains(surge: Surge, anomaly: Driver, seen: date) -> bool:
    """A short surge does not explain a jump that began near it, and goes on without it."""
    began, since = surge.since.date(), anomaly.since
    if surge.product != anomaly.product or not (
        since and began - DAY <= since <= began + SAME_JUMP
    ):
        return False
    ended = surge.until.date() if surge.until else date.max
    return ended >= seen or (since <= ended and surge.cost >= anomaly.extra_per_day / 2)
