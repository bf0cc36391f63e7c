"""What each kind of alert carries for our own messages, beyond the event's public fields.

Users may not rely on these. But an upgrade has to deliver the alerts that are already queued, so
never rename a field, and give a new one a default.

They are dataclasses so that mypy checks their fields, in `dataclasses.replace` too.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.budget_row import BudgetRow
from ddbudget.domain.budgets.alert_kinds import Kind
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.surges.surge import Surge


@dataclass(frozen=True, kw_only=True)
class Details:
    """What every alert has."""

    route: str | None = None
    """Its first route, or None for the default route. Earlier releases had only this one."""
    routes: tuple[str | None, ...] | None = None
    """All of its routes, or None if it has exactly one."""
    checked_on: date | None = None
    basis: Basis | None = None
    shared: Decimal | None = None
    """The part of the budget's spend that came by sharing."""
    currency: str | None = None
    own_amount: Decimal | None = None
    """If the budget is in another currency: that, and its amount in it."""
    told_with: Kind | None = None
    """Set if another alert's message includes this one: the kind of that alert."""
    told_apart: tuple[str | None, ...] = ()
    """The routes that do not get that other alert, and so still need a message for this one."""


@dataclass(frozen=True, kw_only=True)
class ThresholdDetails(Details):
    mention: str | None = None
    products: tuple[tuple[str, Decimal], ...] = ()
    """The budget's costliest products in its period so far."""
    drivers: tuple[Driver, ...] = ()
    curve: tuple[tuple[date, Decimal], ...] = ()
    """The chart's points: spend to date, then the forecast."""
    jumps: tuple[Driver, ...] = ()
    """From the anomalies that this message includes."""


@dataclass(frozen=True, kw_only=True)
class WorseDetails(ThresholdDetails):
    earlier_forecast: Decimal | None = None
    """The forecast that was last announced."""


@dataclass(frozen=True, kw_only=True)
class AnomalyDetails(Details):
    drivers: tuple[Driver, ...] = ()
    """The jump in one product's usage."""
    jumps: tuple[Driver, ...] = ()
    """From the other anomalies that this message includes."""


@dataclass(frozen=True, kw_only=True)
class SurgeDetails(Details):
    thread: str
    """A surge and its end share this key, and so share a Slack thread."""
    surges: tuple[Surge, ...]
    """The costliest few, in order."""
    culprits: int = 1
    """How many services, or other sources of usage, there are in all."""
    extra_per_hour: Decimal = Decimal(0)
    peak_cost: Decimal = Decimal(0)
    """These two are of all its series: those billed on their usage, and those billed on a peak."""
    has_grown: bool = False
    """Whether it has been announced before, when it was much smaller."""
    at_most: Decimal | None = None
    """Once it has ended: the most that it may well have cost. Earlier releases did not say."""
    billed_in: tuple[Month, ...] = ()
    raised_no_peak: bool = False
    site: str | None = None
    """The Datadog site that the message links to."""
    products: tuple[tuple[str, Decimal], ...] = ()
    """The budget's costliest products in its period so far."""


@dataclass(frozen=True, kw_only=True)
class ProblemDetails(Details):
    reason: str = ""
    budgets_stopped: int | None = None
    """Set if it is the company file that cannot be read."""


@dataclass(frozen=True, kw_only=True)
class StaleDetails(Details):
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class FreshDetails(Details):
    pass


@dataclass(frozen=True, kw_only=True)
class CommitmentDetails(Details):
    commitment: Commitment
    other_commitments: tuple[Commitment, ...] = ()
    """From the other `commitment` notices that this message includes."""


@dataclass(frozen=True, kw_only=True)
class ListDetails(Details):
    """An alert that lists budgets."""

    lines: tuple[BudgetRow, ...] = ()
    more: int = 0
    """How many budgets `lines` leaves out."""


@dataclass(frozen=True, kw_only=True)
class DigestDetails(ListDetails):
    at_risk: int = 0
    """How many budgets are over or heading over, including those left out."""
    untagged: tuple[tuple[str, Decimal], ...] = ()
    """For each tag key, the account's cost without it."""
    uncovered: Decimal | None = None
    """The account's cost that no budget covers."""
    changes_since: date | None = None
    """The day of the digest that `lines` are compared with. Earlier releases did not store it."""
    routine: bool = False
    """Whether it is too dull to post: all is on track, and the route has had one this month."""


@dataclass(frozen=True)
class ExportedFiles:
    """Without names, the files could not be written."""

    folder: str = ""
    names: tuple[str, ...] = ()
    focus_too_large: bool = False


@dataclass(frozen=True, kw_only=True)
class ClosedDetails(ListDetails):
    estimate: Decimal | None = None
    """What we had estimated the month's bill to be."""
    exports: ExportedFiles | None = None
    """Earlier releases exported nothing."""


DETAILS_BY_KIND: dict[Kind, type[Details]] = {
    Kind.WARNING: ThresholdDetails,
    Kind.FORECAST_OVER: ThresholdDetails,
    Kind.OVER: ThresholdDetails,
    Kind.RECOVERED: ThresholdDetails,
    Kind.WORSE: WorseDetails,
    Kind.ANOMALY: AnomalyDetails,
    Kind.SURGE: SurgeDetails,
    Kind.SUBSIDED: SurgeDetails,
    Kind.PROBLEM: ProblemDetails,
    Kind.STALE: StaleDetails,
    Kind.FRESH: FreshDetails,
    Kind.COMMITMENT: CommitmentDetails,
    Kind.DIGEST: DigestDetails,
    Kind.CLOSED: ClosedDetails,
}
