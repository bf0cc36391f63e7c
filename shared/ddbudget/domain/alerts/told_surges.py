"""The stored record of an announced surge, and of who was told."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from ddbudget.domain.budgets.alert_kinds import Kind
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.routes import audience
from ddbudget.domain.calendar import DAY
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.surges.incidents import TOGETHER
from ddbudget.domain.surges.surge import Origin, Surge

MOST_DAYS_LATE = 2 * DAY
"""The daily figures may date a jump this much later than the surge began, or one day earlier."""
NEW_SURGE_AFTER = 7 * DAY
"""If a series rises again this long into a surge that is still going on, that is a new surge."""


@dataclass(frozen=True, kw_only=True)
class Listener:
    """A budget that has been told of a surge."""

    budget: PeriodBudget | None = None
    """None stands for the default route, which is told of usage that no budget covers."""
    routes: tuple[str | None, ...] = ()
    """The routes that got this budget's alert. Its others had already got another budget's."""
    shares: tuple[tuple[Origin, float], ...] = ()
    """The fraction of each series that this budget pays for."""

    @property
    def name(self) -> str | None:
        return self.budget.name if self.budget else None


@dataclass(frozen=True, kw_only=True)
class ToldSurge:
    """Series that surged together, such as one service's logs and spans."""

    thread: str
    surges: tuple[Surge, ...]
    """In the order in which they began."""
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
        """Whether a surge of the same source is part of this one. New data can move its start."""
        if abs(found.since - self.since) <= TOGETHER:
            return True
        same_series = (each for each in self.surges if each.origin == found.origin)
        return any(
            found.since < (each.until or each.since + NEW_SURGE_AFTER) for each in same_series
        )


def routes_wanting(kind: Kind, budget: PeriodBudget | None) -> tuple[str | None, ...]:
    """The budget's routes that want this kind. Without a budget, the default route."""
    return audience(budget.routes if budget else (), kind)


def routes_told_as_surge(
    told: Iterable[ToldSurge], budget: str, anomaly: Driver, usage_through: date
) -> set[str | None]:
    """The routes that know of a budget's anomaly already, because the watch announced it."""
    routes: set[str | None] = set()
    for each in told:
        may_be_its_usage = budget in each.covered_by or not each.covered_by
        if may_be_its_usage and any(_explains(s, anomaly, usage_through) for s in each.surges):
            routes |= each.routes
    return routes


def _explains(surge: Surge, anomaly: Driver, usage_through: date) -> bool:
    """Whether the daily anomaly and the hourly surge are the same event."""
    began = surge.since.date()
    if surge.product != anomaly.product or anomaly.since is None:
        return False
    if not began - DAY <= anomaly.since <= began + MOST_DAYS_LATE:
        return False
    if surge.until is None or surge.until.date() >= usage_through:
        return True
    # The jump outlasted the surge. So the surge has to overlap it, and be big enough to cause it.
    return anomaly.since <= surge.until.date() and surge.cost >= anomaly.extra_per_day / 2
