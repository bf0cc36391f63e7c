"""Works out one budget's figures for a month: what it has spent, and where it is heading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import DAY
from ddbudget.domain.forecast.drivers import Driver, anomalies
from ddbudget.domain.forecast.period_end import PeriodSoFar, end_if_lasting, period_end, runs_out_on
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.no_data import Availability, NoData
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.unsplit import why_unsplit
from ddbudget.domain.standing.month_figures import MonthFigures
from ddbudget.domain.standing.presence import Presence, PresenceCheck
from ddbudget.domain.standing.result import Result

TOP_PRODUCTS = 3
FRESH_DAYS = 7
"""After this long a jump has lasted, and is in the forecast."""


@dataclass(frozen=True)
class BudgetResults:
    figures: MonthFigures

    def of(self, budget: PeriodBudget) -> tuple[Result, list[str]]:
        """The budget's result, and any warnings about it."""
        spend, earlier = self._spend(budget.scope), self.figures.earlier_of(budget)
        if isinstance(spend, NoData):
            if spend.availability is Availability.NOT_PUBLISHED and not earlier.missing:
                return self._before_first_figures(budget, spend)
            return _incomplete(budget, earlier.missing or spend, earlier.spent, earlier.through), []
        if earlier.missing:
            known = earlier.spent + sum(spend.values(), ZERO)
            return _incomplete(budget, earlier.missing, known, through=None), []
        return self._complete(budget, earlier.spent, spend)

    def _spend(self, scope: Scope) -> dict[str, Decimal] | NoData:
        months, allocation = self.figures.months, self.figures.spend.allocation
        spend = self.figures.spend.of(scope)
        if spend or allocation is None:
            return spend
        last = self.figures.month.shift(-1)
        unsplit = why_unsplit(
            allocation, scope, months.catalogue, lambda: months.spend(last).allocation
        )
        return unsplit or spend

    def _complete(
        self, budget: PeriodBudget, earlier: Decimal, spend: dict[str, Decimal]
    ) -> tuple[Result, list[str]]:
        so_far = self.figures.so_far(budget.scope, budget.period, earlier, spend)
        forecast, end, actual = so_far.forecast, period_end(so_far), earlier + so_far.spent
        jumps = [rise.driver for rise in anomalies(forecast)] if forecast else []
        assert self._presence is not None
        presence = self._presence.of(
            budget.scope, forecast, spends=bool(spend), spent_before=bool(earlier)
        )
        runs_out = None
        if budget.amount and not so_far.has_ended and actual <= budget.amount < end.expected:
            runs_out = runs_out_on(so_far, budget.amount)
        result = Result(
            budget=budget,
            actual=cents(actual),
            shared=self._shared(budget),
            forecast=end.expected,
            forecast_low=end.low,
            forecast_high=end.high,
            forecast_if_lasting=_if_jumps_last(so_far, jumps),
            runs_out=runs_out,
            no_data=budget.unsettled,
            unmatched=presence.unmatched,
            silent=presence.silent,
            idle=presence.idle,
            products=_costliest(self.figures.earlier_of(budget).by_product_with(spend)),
            anomalies=tuple(jumps),
        )
        return result, [*presence.warnings(budget.name), *(forecast.warnings if forecast else ())]

    def _before_first_figures(self, budget: PeriodBudget, why: NoData) -> tuple[Result, list[str]]:
        """Last month's trend is carried on, and a budget that could not alert still cannot."""
        earlier, presence = self.figures.earlier_of(budget), self._presence_last_month(budget)
        if earlier.through is None:
            unmatched, silent = presence.unmatched, presence.silent
            return Result(budget=budget, no_data=why, unmatched=unmatched, silent=silent), []
        so_far = self.figures.up_to_last_month(budget)
        end = period_end(so_far)
        result = Result(
            budget=budget,
            actual=cents(earlier.spent),
            shared=self._shared(budget),
            forecast=end.expected,
            forecast_low=end.low,
            forecast_high=end.high,
            forecast_if_lasting=end_if_lasting(so_far),
            no_data=budget.unsettled,
            unmatched=presence.unmatched,
            silent=presence.silent,
            idle=True,
            through=earlier.through,
            products=_costliest(earlier.by_product),
        )
        return result, list(so_far.forecast.warnings) if so_far.forecast else []

    def _shared(self, budget: PeriodBudget) -> Decimal | None:
        if not budget.scope.with_shared:
            return None
        earlier = self.figures.earlier_of(budget).shared
        return cents(earlier + self.figures.spend.received(budget.scope))

    def _presence_last_month(self, budget: PeriodBudget) -> Presence:
        if self._last_presence is None:
            return Presence()
        spend = self.figures.months.spend(self.figures.month.shift(-1)).of(budget.scope)
        if isinstance(spend, NoData):
            is_lasting = spend.availability is Availability.UNAVAILABLE
            return Presence(unmatched=f"matches nothing: {spend.reason}" if is_lasting else None)
        spent_before = bool(self.figures.earlier_of(budget).spent)
        return self._last_presence.of(
            budget.scope, None, spends=bool(spend), spent_before=spent_before
        )

    @cached_property
    def _presence(self) -> PresenceCheck | None:
        allocation = self.figures.spend.allocation
        return PresenceCheck(self.figures.months, allocation) if allocation else None

    @cached_property
    def _last_presence(self) -> PresenceCheck | None:
        last = self.figures.months.spend(self.figures.month.shift(-1)).allocation
        return PresenceCheck(self.figures.months, last) if last and last.table else None


def _if_jumps_last(so_far: PeriodSoFar, jumps: Sequence[Driver]) -> Decimal | None:
    """None unless a surge goes on, or a jump is so fresh that the forecast has only part of it."""
    oldest = so_far.through - FRESH_DAYS * DAY
    return end_if_lasting(
        so_far, {each.product for each in jumps if each.since and each.since > oldest}
    )


def _costliest(spend: Mapping[str, Decimal]) -> tuple[tuple[str, Decimal], ...]:
    costliest = sorted(spend.items(), key=lambda each: -each[1])[:TOP_PRODUCTS]
    return tuple((product, cents(cost)) for product, cost in costliest if cost > 0)


def _incomplete(budget: PeriodBudget, why: NoData, known: Decimal, through: date | None) -> Result:
    """No figure is given, unless what is known is already more than the amount."""
    if budget.amount is not None and known > budget.amount:
        return Result(budget=budget, no_data=why, actual=cents(known), through=through)
    return Result(budget=budget, no_data=why)
