"""Where all budgets stand in a month, and the working behind it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from ddbudget.domain.budgets.parents import find_parents
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast import drivers
from ddbudget.domain.forecast.driver_tags import with_tags
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.forecast.period_end import PeriodEnd, period_end
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.coverage import uncovered
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.budget_result import BudgetResults
from ddbudget.domain.standing.month_figures import MonthFigures
from ddbudget.domain.standing.result import Result, Standing
from ddbudget.domain.standing.subtotals import overlapping
from ddbudget.domain.usage.months import Months


@dataclass(frozen=True, slots=True)
class Evaluation:
    standing: Standing
    figures: MonthFigures

    @property
    def month(self) -> Month:
        return self.standing.month

    @property
    def months(self) -> Months:
        return self.figures.months

    @property
    def allocation(self) -> Allocation | None:
        return self.figures.spend.allocation

    @property
    def usage_through(self) -> date | None:
        """The last day of which the month has any usage."""
        return self.months.usage(self.month).dating.through

    def with_warnings(self, *warnings: str) -> "Evaluation":
        """These come first, and none is given twice."""
        merged = tuple(dict.fromkeys((*warnings, *self.standing.warnings)))
        return replace(self, standing=self.standing.model_copy(update={"warnings": merged}))

    def standing_with_subtotals(self) -> Standing:
        """With the budgets that overlap others of their parent's, which can be slow to find."""
        names = overlapping(self.standing, self.allocation) if self.allocation else None
        return self.standing.model_copy(update={"overlapping": names})

    def standing_with_coverage(self) -> Standing:
        """Also with the cost that no budget covers, which is slow to find for many budgets."""
        standing = self.standing_with_subtotals()
        if not (self.allocation and self.allocation.table):
            return standing
        scopes = (r.budget.scope for r in self.standing.results if r.actual is not None)
        missed = cents(uncovered(self.allocation, scopes))
        return standing.model_copy(update={"uncovered": missed})

    def forecast(self, scope: Scope) -> ScopeForecast | None:
        """The working for the whole account, or a budget's scope, while the month is estimated."""
        if not (self.allocation and self.figures.forecast):
            return None
        return self.figures.forecast_of(scope, self.allocation.spend(scope))

    def spent_before(self, budget: PeriodBudget) -> Decimal:
        """In the period's earlier months."""
        return self.figures.earlier_of(budget).spent

    def end_of(self, scope: Scope, period: str, earlier: Decimal = ZERO) -> PeriodEnd:
        """For the account or a budget's scope, which spent `earlier` before this month."""
        assert self.allocation is not None
        return period_end(self.figures.so_far(scope, period, earlier, self.allocation.spend(scope)))

    def curve(self, result: Result) -> list[tuple[date, Decimal]]:
        """The period's cost at the end of each day of the month: as it stood, then as expected."""
        forecast = self.forecast(result.budget.scope) if result.has_working else None
        if forecast is None:
            return []
        before = self.spent_before(result.budget)
        days = [self.month.first_day.replace(day=day + 1) for day in range(self.month.days)]
        return [(day, cents(before + cents(forecast.cost_on(day.day)))) for day in days]

    def drivers(
        self, results: Iterable[Result], *, anomalous: bool = False
    ) -> dict[str, list[Driver]]:
        """What is behind each budget's rise, or each of its anomalies, down to tag values."""
        by_name: dict[str, list[Driver]] = defaultdict(list)
        if self.figures.forecast is None:
            return by_name
        find = drivers.anomalies if anomalous else drivers.rises
        found = [
            (result.budget, rise)
            for result in results
            if result.has_working and (forecast := self.forecast(result.budget.scope))
            for rise in find(forecast)
        ]
        rises = [(budget.scope, rise) for budget, rise in found]
        tagged = with_tags(rises, self.figures.forecast.history, self.months.orgs)
        for (budget, _), driver in zip(found, tagged, strict=True):
            by_name[budget.name].append(driver)
        return by_name


def evaluate_month(
    settlement: Settlement, figures: MonthFigures, warnings: Sequence[str] = ()
) -> Evaluation:
    """The `warnings` given come after those about the figures, and before those about budgets."""
    judged = list(map(BudgetResults(figures).of, settlement.budgets))
    forecasts = filter(None, (figures.forecast, figures.last_forecast))
    all_warnings = [
        *figures.spend.warnings,
        *(warning for forecast in forecasts for warning in forecast.warnings),
        *settlement.warnings,
        *warnings,
        *(f"budget '{each.name}' is not valid: {each.reason}" for each in settlement.invalid),
        *(warning for _, own in judged for warning in own),
    ]
    standing = _account_standing(figures).model_copy(
        update={
            "results": tuple(result for result, _ in judged),
            "parents": find_parents(settlement.budgets, figures.months.company),
            "invalid": tuple(settlement.invalid),
        }
    )
    return Evaluation(standing, figures).with_warnings(*all_warnings)


def _account_standing(figures: MonthFigures) -> Standing:
    month, now, allocation = figures.month, figures.months.now, figures.spend.allocation
    if allocation is None:
        return Standing(month=month, checked_at=now)
    so_far = figures.so_far(Scope(), month, ZERO, allocation.spend(Scope()))
    projection = figures.months.data(month).projection if month == Month.of(now) else None
    keys = allocation.table.keys if allocation.table else ()
    unallocated = cents(sum(allocation.unallocated.values(), ZERO))
    return Standing(
        month=month,
        checked_at=now,
        basis=allocation.basis,
        data_through=allocation.through,
        total=cents(allocation.total),
        forecast=period_end(so_far).expected,
        datadog_projection=cents(projection.total) if projection else None,
        unallocated=unallocated if allocation.table else None,
        untagged=tuple((key, cents(allocation.untagged(key))) for key in keys),
        commitments=tuple(figures.forecast.commitments) if figures.forecast else (),
        warnings=tuple(so_far.forecast.warnings) if so_far.forecast else (),
    )
