"""Stands in for a month until Datadog publishes its first figures."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.scope_forecast import Forecaster
from ddbudget.domain.money import cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.no_data import Availability, NoData
from ddbudget.domain.standing.presence import Presences


class MonthBefore:
    """Last month's trend is carried on, and a budget that could not alert then still cannot."""

    def __init__(self, billing: BillingData, month: Month, budgets: Sequence[PeriodBudget]) -> None:
        self._billing, self._month, self._budgets = billing, month.shift(-1), budgets

    def forecast(self, budget: PeriodBudget, spent: Decimal, months: int) -> dict[str, Decimal]:
        """For a period that has `spent` through last month, and so many months to come."""
        spend = self._billing.spend(self._month, budget.scope)
        assert not isinstance(spend, NoData)
        forecast = self._forecaster.forecast(budget.scope, spend)
        totals = forecast.total(months) if forecast else (0, 0, 0)
        earlier = spent - sum(spend.values())
        low, expected, high = (cents(earlier + cents(each)) for each in totals)
        return {"forecast_low": low, "forecast": expected, "forecast_high": high}

    def faults(self, budget: PeriodBudget, *, spent_before: bool) -> dict[str, str | None]:
        if self._presences is None:
            return {}
        spend = self._billing.spend(self._month, budget.scope)
        if isinstance(spend, NoData):
            lasting = spend.availability is Availability.UNAVAILABLE
            return {"unmatched": f"matches nothing: {spend.reason}"} if lasting else {}
        found = self._presences(budget.scope, None, spends=bool(spend), spent_before=spent_before)
        return {"unmatched": found.unmatched, "silent": found.silent}

    @cached_property
    def _presences(self) -> Presences | None:
        found = self._billing.allocation(self._month)
        if isinstance(found, Allocation) and found.table:
            return Presences(self._billing, found)
        return None

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._billing, self._month, [each.scope for each in self._budgets])
