"""All the figures of one month that budgets are judged by, and a scope's part in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.period_end import PeriodSoFar
from ddbudget.domain.forecast.scope_forecast import ScopeForecast, forecast_scope
from ddbudget.domain.forecast.shared_forecast import SharedForecasts
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.earlier_months import EarlierSpend
from ddbudget.domain.usage.months import Months


@dataclass(frozen=True)
class MonthFigures:
    month: Month
    months: Months
    spend: MonthSpend
    earlier: Mapping[str, EarlierSpend]
    """By budget name, for periods that began before this month."""
    forecast: AccountForecast | None = None
    """While the month's cost is an estimate."""
    last_forecast: AccountForecast | None = None
    """Last month's, which is carried on until Datadog publishes this month's first figures."""

    def earlier_of(self, budget: PeriodBudget) -> EarlierSpend:
        return self.earlier.get(budget.name) or EarlierSpend()

    def so_far(
        self, scope: Scope, period: str, earlier: Decimal, spend: Mapping[str, Decimal]
    ) -> PeriodSoFar:
        """For a scope that spent `earlier` in the period's other months, and `spend` in this."""
        assert self.spend.allocation is not None
        return PeriodSoFar(
            self.month,
            self.spend.allocation.through,
            earlier,
            sum(spend.values(), ZERO),
            self.forecast_of(scope, spend) if self.forecast else None,
            _months_after(self.month, period),
        )

    def forecast_of(self, scope: Scope, spend: Mapping[str, Decimal]) -> ScopeForecast | None:
        """Of this month, or of the last while this has no figures. `spend` is in that month."""
        if scope.with_shared and self._shared and self._shared.shared.changes(scope):
            return self._shared.of(scope)
        account = self.forecast or self.last_forecast
        return forecast_scope(account, scope, spend) if account else None

    @cached_property
    def _shared(self) -> SharedForecasts | None:
        account = self.forecast or self.last_forecast
        allocation = self.months.spend(account.month).allocation if account else None
        if account and allocation and allocation.shared:
            return SharedForecasts(account, allocation, allocation.shared)
        return None

    def up_to_last_month(self, budget: PeriodBudget) -> PeriodSoFar:
        """For a budget whose period began earlier, while this month has no figures."""
        month, earlier = self.month.shift(-1), self.earlier_of(budget)
        spend = self.months.spend(month).of(budget.scope)
        assert earlier.through and not isinstance(spend, NoData)  # noqa: PT018
        spent = sum(spend.values(), ZERO)
        return PeriodSoFar(
            month,
            earlier.through,
            earlier.spent - spent,
            spent,
            self.forecast_of(budget.scope, spend),
            _months_after(month, budget.period),
        )


@cache
def _months_after(month: Month, period: str) -> int:
    return len(Period(month, Period.parse(period).last).months) - 1
