"""The stored record of an announced surge, and of who was told."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from operator import not_
from typing import Annotated

from pydantic import Field

from ddbudget.domain.budgets.alert_kinds import Kind
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.calendar import DAY
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.impacts import TOGETHER
from ddbudget.domain.surges.surge import Origin, Surge

MOST_DAYS_LATE = 2 * DAY
"""The daily figures may date a jump this much later than the surge began, or one day earlier."""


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
    """Series that surged together, such as a team's services, or one service's logs and spans."""

    thread: str
    surges: tuple[Surge, ...]
    """The costliest few."""
    listeners: tuple[Listener, ...] = ()
    """One. Earlier releases kept one record for all the budgets that were told."""
    covered_by: tuple[str, ...] = ()
    """The names of the budgets that cover any of it."""
    first_start: Annotated[datetime | None, Field(exclude_if=not_)] = None
    last_start: Annotated[datetime | None, Field(exclude_if=not_)] = None
    """These two are among all of its series, named or not."""
    worth: Annotated[float, Field(exclude_if=not_)] = 0.0
    """Its `Impact.worth` when it was last announced. Earlier releases did not store it."""
    ends_within: Annotated[bool, Field(exclude_if=not_)] = False
    """Whether the budget was said to end within its amount, even if this lasts."""

    @property
    def since(self) -> datetime:
        return self.first_start or self.surges[0].since

    @property
    def going_on(self) -> list[Surge]:
        return [surge for surge in self.surges if surge.until is None]

    @property
    def routes(self) -> set[str | None]:
        return {route for listener in self.listeners for route in listener.routes}

    def names(self, excess: Excess) -> bool:
        """Whether it is one of the named series, in any org. New data can move a start a little."""
        origin = excess.origin
        return any(
            (each.origin.signal, each.origin.tags) == (origin.signal, origin.tags)
            and abs(each.since - excess.since) <= TOGETHER
            and excess.since < (each.until or excess.through)
            for each in self.surges
        )


def routes_wanting(kind: Kind, budget: PeriodBudget | None) -> tuple[str | None, ...]:
    """The budget's routes that want this kind. Without a budget, the default route."""
    return audience(budget.routes if budget else (), kind)


def routes_told_as_surge(
    told: Iterable[ToldSurge],
    budget: str,
    anomaly: Driver,
    usage_through: date,
    default_route: str | None,
) -> set[str | None]:
    """The routes that know of a budget's anomaly already, because the watch announced it.

    They are folded, and the default route is there both as None and by its name.
    """
    routes: set[str | None] = set()
    for each in told:
        may_be_its_usage = budget in each.covered_by or not each.covered_by
        if may_be_its_usage and any(_explains(s, anomaly, usage_through) for s in each.surges):
            routes.update(map(folded, each.routes))
    default = {None, folded(default_route)}
    return routes | default if routes & default else routes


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
