"""The record of a closed month: its final figures beside what we had said."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Latest
from ddbudget.domain.standing.result import Result, Standing

RECORDED_DAYS = range(5, 26, 5)


class PastForecast(Record):
    day: int
    forecast: Decimal
    low: Decimal
    high: Decimal


class Outcome(Record):
    name: str
    period: str
    amount: Decimal | None
    final: Decimal
    estimate: Decimal | None
    """Our last figure before Datadog's own."""
    forecasts: tuple[PastForecast, ...]


class Closing(Record):
    month: Month
    basis: Basis
    total: Decimal
    estimate: Decimal | None
    outcomes: tuple[Outcome, ...]


class Exported(Record):
    """The files that were written for a closed month."""

    source: str
    """It changes when Datadog's figures for the month do."""
    files: tuple[str, ...]
    focus_too_large: bool = False


def lacks_attribution(
    attribution: Latest[Breakdown], last_attribution: Latest[Breakdown], last_bill: Latest[Bill]
) -> bool:
    """Whether the account never gets cost attribution, so that its final bill closes a month.

    The last two are of the month before.
    """
    if attribution.absence is None or last_attribution.found or last_attribution.is_damaged:
        return False  # An account that had it a month ago will have it again.
    return bool(attribution.absence.data.refusal or (last_bill.found and last_attribution.absence))


def close(final: Standing, earlier: Iterable[Standing]) -> Closing:
    """Compare the final standing with the month's earlier ones, which come oldest first."""
    assert final.basis is not None
    assert final.total is not None
    records = {result.name: _TrackRecord(result.budget, final.month) for result in final.results}
    total = None
    for standing in earlier:
        if standing.basis is Basis.ESTIMATED:
            total = standing.forecast  # Once the whole month is in, that is its total.
            for result in standing.results:
                if result.name in records:
                    records[result.name].add(result, standing)
    outcomes = (
        records[result.name].outcome(result.actual)
        for result in final.results
        if result.actual is not None
    )
    return Closing(
        month=final.month,
        basis=final.basis,
        total=final.total,
        estimate=total,
        outcomes=tuple(outcomes),
    )


class _TrackRecord:
    """What a month's checks said of one budget, while it had the scope that it ended with."""

    def __init__(self, budget: PeriodBudget, month: Month) -> None:
        self._budget, self._month = budget, month
        self._ends_now = budget.period.endswith(month)
        self._estimate: Decimal | None = None
        self._forecasts: dict[int, PastForecast] = {}

    def add(self, result: Result, standing: Standing) -> None:
        if not result.budget.has_scope_of(self._budget) or result.actual is None:
            return
        if self._ends_now:
            self._estimate = result.forecast
            self._keep_forecast(result, standing.checked_at.date())
        elif standing.data_through == self._month.last_day:
            self._estimate = result.actual

    def outcome(self, final: Decimal) -> Outcome:
        return Outcome(
            name=self._budget.name,
            period=self._budget.period,
            amount=self._budget.amount,
            final=final,
            estimate=self._estimate,
            forecasts=tuple(self._forecasts.values()),
        )

    def _keep_forecast(self, result: Result, made_on: date) -> None:
        """Keeps the forecast of each recorded day; or, if that was missed, the next one made."""
        days_in = (made_on - self._month.first_day).days + 1
        day = days_in - days_in % RECORDED_DAYS.step
        low, forecast, high = result.forecast_low, result.forecast, result.forecast_high
        if day in RECORDED_DAYS and low is not None and forecast is not None and high is not None:
            past = PastForecast(day=day, forecast=forecast, low=low, high=high)
            self._forecasts.setdefault(day, past)
