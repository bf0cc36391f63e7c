"""A budget as it applies to one period: its values expanded and its amount settled."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from ddbudget.domain.budgets.budget import DEFAULT_CONFIDENCE, Budget
from ddbudget.domain.calendar import Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.record import Record
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.scope import Scope


class PeriodBudget(Record):
    name: str
    period: str
    scope: Scope
    amount: Decimal | None
    thresholds: tuple[Decimal, ...]
    forecast_thresholds: tuple[Decimal, ...]
    confidence: Decimal = DEFAULT_CONFIDENCE
    route: str | None = None
    mention: str | None = None
    family: str | None = None
    """The `for_each` budget that made this one."""
    unsettled: NoData | None = None
    """Why there is no amount."""

    @classmethod
    def of(
        cls,
        budget: Budget,
        period: Period,
        amount: Decimal | None,
        *,
        family: str | None = None,
        unsettled: NoData | None = None,
    ) -> "PeriodBudget":
        return cls(
            name=budget.name,
            period=str(period),
            scope=budget.scope,
            amount=amount,
            thresholds=budget.thresholds,
            forecast_thresholds=budget.forecast_thresholds,
            confidence=budget.confidence,
            route=None if "{value}" in (budget.slack or "") else budget.slack,
            mention=budget.mention,
            family=family,
            unsettled=unsettled,
        )

    def snoozed_until(self, snoozes: Mapping[str, date]) -> date | None:
        """Snoozing a `for_each` budget quiets all that it makes."""
        days = (snoozes.get(name) for name in (self.name, self.family) if name)
        return max(filter(None, days), default=None)

    @property
    def fingerprint(self) -> str:
        """Changes with the amount or the scope, and with nothing else."""
        return stable_id(self.amount and f"{self.amount:.2f}", *scope_parts(self.scope))


def scope_parts(scope: Scope) -> tuple[object, ...]:
    return scope.tags, scope.products, scope.orgs
