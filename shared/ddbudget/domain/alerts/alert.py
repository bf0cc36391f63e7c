"""The event that is published for each alert and notice."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field, PlainSerializer

from ddbudget.domain.budgets.alert_kinds import Kind as Kind
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.budgets.routes import audience
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget.domain.surges.surge import Surge

VERSION = 1
MOST_LINES = 40
LONGEST_TEXT = 450
"""Past any real name. `MOST_LINES` of these fit SNS's 256 KB even as 12-byte JSON escapes."""

Number = Annotated[
    Decimal, PlainSerializer(lambda n: int(n) if n == int(n) else float(n), when_used="json")
]


_WITH_MENTION = (Kind.OVER, Kind.FORECAST_OVER, Kind.WORSE)


class BudgetRow(Record):
    """One budget in a digest or in a month's closing summary."""

    name: str
    status: Status
    amount: Decimal | None = None
    actual: Decimal | None = None
    forecast: Decimal | None = None
    earlier: Decimal | None = None
    """The forecast at the last digest; or, at a month's close, our estimate."""
    earlier_actual: Decimal | None = None
    snoozed_until: date | None = None
    unmatched: bool = False
    silent: bool = False
    invalid: bool = False

    @classmethod
    def of(
        cls, result: Result, *, earlier: Decimal | None = None, snoozed_until: date | None = None
    ) -> "BudgetRow":
        return cls(
            name=result.name,
            status=result.status,
            amount=result.budget.amount,
            actual=result.actual,
            forecast=result.forecast,
            earlier=earlier,
            snoozed_until=snoozed_until,
            unmatched=result.unmatched is not None,
            silent=result.silent is not None,
        )

    @classmethod
    def of_invalid(cls, budget: InvalidBudget) -> "BudgetRow":
        return cls(name=budget.name, status=Status.NO_DATA, invalid=True)

    @property
    def urgency(self) -> int:
        """Sorts the worst first. A budget that cannot alert is worse than one on track."""
        return -(Status.NO_DATA if self.unmatched else self.status).gravity


class Details(Record):
    """What our own messages need beyond the public fields. Private: it may change."""

    route: str | None = None
    """The first of its routes, which was the only one in earlier releases. None is the default."""
    routes: tuple[str | None, ...] | None = None
    """All of them, unless that is `route` alone."""
    thread: str | None = None
    """Alerts with one key share a Slack thread, in place of their budget's."""
    mention: str | None = None
    checked_on: date | None = None
    basis: Basis | None = None
    reason: str | None = None
    products: tuple[tuple[str, Decimal], ...] = ()
    drivers: tuple[Driver, ...] = ()
    curve: tuple[tuple[date, Decimal], ...] = ()
    commitment: Commitment | None = None
    lines: tuple[BudgetRow, ...] = ()
    more: int = 0
    """How many budgets `lines` leaves out."""
    at_risk: int = 0
    untagged: tuple[tuple[str, Decimal], ...] = ()
    uncovered: Decimal | None = None
    estimate: Decimal | None = None
    surges: tuple[Surge, ...] = ()
    """In `surge` and `subsided`, the costliest first."""
    site: str | None = None
    """Where their link leads."""
    earlier_forecast: Decimal | None = None
    """In `worse`, the forecast that was last announced."""
    told_with: Kind | None = None
    """The kind of the alert whose message tells this one too, so that it needs none."""
    told_apart: tuple[str | None, ...] = ()
    """The routes where it needs its own after all, as they do not get that other alert."""
    jumps: tuple[Driver, ...] = ()
    other_commitments: tuple[Commitment, ...] = ()
    """What the alerts that are told with this one have to say."""


class Alert(Record):
    version: int = VERSION
    id: str
    kind: Kind
    budget: str | None = None
    period: str | None = None
    threshold: Number | None = None
    data_through: date | None = None
    amount: Decimal | None = None
    actual: Decimal | None = None
    forecast: Decimal | None = None
    forecast_low: Decimal | None = None
    forecast_high: Decimal | None = None
    chance_over: float | None = None
    forecast_if_lasting: Decimal | None = None
    runs_out: date | None = None
    details: Details = Field(default_factory=Details)

    @classmethod
    def about(cls, result: Result, standing: Standing, kind: Kind, alert_id: str) -> "Alert":
        budget = result.budget
        alert = cls(
            id=alert_id,
            kind=kind,
            budget=budget.name,
            period=budget.period,
            data_through=result.through or standing.data_through,
            amount=budget.amount,
            actual=result.actual,
            forecast=result.forecast,
            forecast_low=result.forecast_low,
            forecast_high=result.forecast_high,
            chance_over=result.chance_over,
            forecast_if_lasting=result.forecast_if_lasting,
            runs_out=result.runs_out,
            details=Details(
                mention=budget.mention if kind in _WITH_MENTION else None,
                basis=standing.basis,
                products=result.products,
            ),
        )
        return alert.to(audience(budget.routes, kind))

    @property
    def routes(self) -> tuple[str | None, ...]:
        """Where it goes. None is the stack's default route."""
        details = self.details
        return (details.route,) if details.routes is None else details.routes

    def to(self, routes: Sequence[str | None]) -> "Alert":
        first = routes[0] if routes else None
        return self.detailed(route=first, routes=None if len(routes) == 1 else tuple(routes))

    def needs_message(self, route: str | None) -> bool:
        """Whether no other alert's message tells this one to the route."""
        return not self.details.told_with or route in self.details.told_apart

    def detailed(self, **details: object) -> "Alert":
        return self.model_copy(update={"details": self.details.model_copy(update=details)})

    def bounded(self) -> "Alert":
        """With every text cut to a length, so that no name or tag value makes it unsendable."""
        return Alert.model_validate(_cut(self.model_dump()))


def _cut(value: object) -> object:
    match value:
        case str() if len(value) > LONGEST_TEXT:
            return f"{value[: LONGEST_TEXT - 1]}…"
        case dict():
            return {key: _cut(each) for key, each in value.items()}
        case tuple():
            return tuple(map(_cut, value))
    return value
