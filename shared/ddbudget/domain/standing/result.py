"""Where the budgets stand."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from pydantic import ConfigDict, Field

from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.chance import chance_above
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.no_data import Availability, Missing, NoData


class Status(StrEnum):
    """From the least severe to the most."""

    OK = "ok"
    NO_DATA = "no_data"
    WARNING = "warning"
    FORECAST_OVER = "forecast_over"
    OVER = "over"

    @property
    def severity(self) -> int:
        return list(Status).index(self)


class Result(Record):
    """One budget's period. Money is in whole cents. An alias is a field's stored name."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    budget: PeriodBudget = Field(alias="target")
    actual: Decimal | None = None
    shared: Decimal | None = Field(default=None, exclude_if=lambda shared: shared is None)
    """The part of `actual` that came by sharing. None without `with_shared`."""
    forecast: Decimal | None = None
    forecast_low: Decimal | None = None
    forecast_high: Decimal | None = None
    forecast_if_lasting: Decimal | None = None
    """With a fresh jump, or a surge that goes on: the forecast, were it certain to last."""
    runs_out: date | None = None
    no_data: NoData | None = Field(default=None, alias="gap")
    unmatched: str | None = None
    """Set if the budget matches nothing, with the likely reason."""
    silent: str | None = None
    """Set if it had usage, and has had none for a week."""
    idle: bool = False
    """Whether usage that it had is missing, so that a lower forecast is no good news."""
    through: date | None = None
    """Set if its figures end before the month that was checked."""
    products: tuple[tuple[str, Decimal], ...] = ()
    """The period's few costliest products, with their cost so far."""
    anomalies: tuple[Driver, ...] = ()

    @property
    def name(self) -> str:
        return self.budget.name

    @property
    def status(self) -> Status:
        amount = self.budget.amount
        if amount is None or self.actual is None:
            return Status.NO_DATA
        if self.actual > amount:
            return Status.OVER  # Whatever is missing.
        if self.no_data:
            return Status.NO_DATA
        if self.forecast is not None and self.forecast > amount:
            return Status.FORECAST_OVER
        if any(t < 100 and self.actual * 100 > amount * t for t in self.budget.thresholds):
            return Status.WARNING
        return Status.OK

    @property
    def has_working(self) -> bool:
        """Whether the month checked has figures for it, which can be shown by product or by day."""
        return self.forecast is not None and self.through is None

    @property
    def needs_company(self) -> bool:
        """Whether it has no data because the company file cannot be read."""
        return self.no_data is not None and self.no_data.missing is Missing.COMPANY

    @property
    def problem(self) -> str | None:
        """Why it cannot alert. A month that Datadog has yet to publish is no problem."""
        if self.no_data and self.no_data.availability is not Availability.NOT_PUBLISHED:
            return f"it has no data: {self.no_data.reason}"
        return f"it {fault}" if (fault := self.unmatched or self.silent) else None

    @property
    def chance_over(self) -> float | None:
        """The chance, from 0 to 1, of ending above the amount."""
        chance = self.chance_above(self.budget.amount) if self.budget.amount else None
        return None if chance is None else round(chance, 3)

    def chance_above(self, dollars: Decimal) -> float | None:
        low, expected, high = self.forecast_low, self.forecast, self.forecast_high
        if low is None or expected is None or high is None:
            return None
        if self.actual is not None and min(self.actual, low) > dollars:
            return 1.0
        return chance_above(float(dollars), float(low), float(expected), float(high))

    @property
    def urgency(self) -> tuple[int, Decimal, str]:
        """Sorts the worst first."""
        amount = self.budget.amount
        heading = (self.forecast or ZERO) / amount if amount else ZERO
        return -self.status.severity, -heading, self.name


class Standing(Record):
    """One check of one month.

    It is stored as one object a day, not as an item for each budget, so a check without news
    writes nothing to DynamoDB. Those objects also keep last month's terms and past forecasts.
    """

    month: Month
    checked_at: datetime
    basis: Basis | None = None
    data_through: date | None = None
    total: Decimal | None = None
    forecast: Decimal | None = None
    datadog_projection: Decimal | None = None
    unallocated: Decimal | None = None
    untagged: tuple[tuple[str, Decimal], ...] = ()
    """For each tag key, the cost without it."""
    uncovered: Decimal | None = None
    """The cost that no budget covers."""
    results: tuple[Result, ...] = ()
    invalid: tuple[InvalidBudget, ...] = ()
    commitments: tuple[Commitment, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def settlement(self) -> Settlement:
        """The budgets as this check found them, to judge again by later data."""
        return Settlement(self.month, [result.budget for result in self.results])
