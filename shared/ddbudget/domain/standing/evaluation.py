"""Decides each budget's figures for a month: what it has spent, and where it is heading."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.forecast import drivers
from ddbudget.domain.forecast.drivers import Driver, Rise
from ddbudget.domain.forecast.reading import source_table
from ddbudget.domain.forecast.scope_forecast import Forecast, Forecaster
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.coverage import uncovered
from ddbudget.domain.spend.no_data import Availability, NoData
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.unsplit import why_unsplit
from ddbudget.domain.standing.month_before import MonthBefore
from ddbudget.domain.standing.presence import Presences
from ddbudget.domain.standing.result import Result, Standing

TOP_PRODUCTS = 3
FRESH_DAYS = 7
"""After this long a jump has lasted, and is in the forecast."""


class _Earlier(NamedTuple):
    """A period's earlier months: the spend of those that are known, and why any is not."""

    spent: Decimal = ZERO
    missing: NoData | None = None
    through: date | None = None


class Evaluation:
    """One month's standing, and the working behind it."""

    def __init__(self, billing: BillingData, settlement: Settlement) -> None:
        self.billing = billing
        self.month = settlement.month
        self._last_day = self.month.last_day
        self._warnings = [
            f"budget '{each.name}' is not valid: {each.reason}" for each in settlement.invalid
        ]
        self._spent_before = self._earlier_months(settlement.budgets)
        found = billing.allocation(self.month)
        self.allocation = found if isinstance(found, Allocation) else None
        self._presence = Presences(billing, self.allocation) if self.allocation else None
        self._forecaster = None
        if self.allocation and self.allocation.basis is Basis.ESTIMATED:
            scopes = [budget.scope for budget in settlement.budgets]
            self._forecaster = Forecaster(billing, self.month, scopes)
        self._month_before = MonthBefore(billing, self.month, settlement.budgets)
        results = tuple(map(self._result, settlement.budgets))
        warnings = [*billing.warnings, *settlement.warnings, *self._staleness(), *self._warnings]
        self.standing = Standing(
            month=self.month,
            checked_at=billing.now,
            results=results,
            invalid=tuple(settlement.invalid),
            warnings=tuple(dict.fromkeys(warnings)),
            **(self._account_figures(self.allocation) if self.allocation else {}),
        )

    def standing_with_coverage(self) -> Standing:
        """With the cost that no budget covers, which is slow to find for many budgets."""
        if not (self.allocation and self.allocation.table):
            return self.standing
        scopes = (r.budget.scope for r in self.standing.results if r.actual is not None)
        missed = cents(uncovered(self.allocation, scopes))
        return self.standing.model_copy(update={"uncovered": missed})

    def forecast(self, scope: Scope) -> Forecast | None:
        """The working for the whole account, or a budget's scope, while the month is estimated."""
        if not (self.allocation and self._forecaster):
            return None
        return self._forecaster.forecast(scope, self.allocation.spend(scope))

    def spent_before(self, budget: PeriodBudget) -> Decimal:
        """In the period's earlier months."""
        return self._spent_before.get(budget.name, _Earlier()).spent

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
        find = drivers.anomalies if anomalous else drivers.rises
        found = [
            (result.name, rise)
            for result in results
            if result.has_working and (forecast := self.forecast(result.budget.scope))
            for rise in find(forecast, result.budget.scope)
        ]
        load = partial(source_table, self.billing, self.month)
        rises = [rise for _, rise in found]
        named = drivers.name_tags(rises, load, self.billing.catalogue, self.billing.orgs)
        by_name = defaultdict(list)
        for (name, _), driver in zip(found, named, strict=True):
            by_name[name].append(driver)
        return by_name

    def _began_earlier(self, budget: PeriodBudget) -> bool:
        return not budget.period.startswith(self.month)

    def _earlier_months(self, budgets: Sequence[PeriodBudget]) -> dict[str, _Earlier]:
        """Month by month rather than budget by budget, so that each table is read once."""
        by_month = defaultdict(list)
        for budget in filter(self._began_earlier, budgets):
            for month in Period(Period.parse(budget.period).first, self.month.shift(-1)).months:
                by_month[month].append(budget)
        earlier: dict[str, _Earlier] = defaultdict(_Earlier)
        for month in sorted(by_month):
            found = self.billing.allocation(month)
            through = found.through if isinstance(found, Allocation) else None
            if through and through < month.last_day:
                self._warnings.append(f"cost for {month} is known only through {through}")
            for budget in by_month[month]:
                so_far, spend = earlier[budget.name], self.billing.spend(month, budget.scope)
                if isinstance(spend, NoData):
                    earlier[budget.name] = so_far._replace(missing=so_far.missing or spend)
                else:
                    spent = so_far.spent + sum(spend.values())
                    earlier[budget.name] = so_far._replace(spent=spent, through=through)
        return earlier

    def _spend(self, scope: Scope) -> dict[str, Decimal] | NoData:
        spend = self.billing.spend(self.month, scope)
        if spend or self.allocation is None:
            return spend
        last_month = partial(self.billing.allocation, self.month.shift(-1))
        catalogue = self.billing.untested_catalogue
        return why_unsplit(self.allocation, scope, catalogue, last_month) or spend

    def _result(self, budget: PeriodBudget) -> Result:
        spend = self._spend(budget.scope)
        before = self._spent_before.get(budget.name, _Earlier())
        if isinstance(spend, NoData):
            if spend.availability is Availability.NOT_PUBLISHED and not before.missing:
                return self._before_the_month(budget, before, spend)
            return _incomplete(budget, before.missing or spend, before.spent, before.through)
        spent = sum(spend.values(), ZERO)
        if before.missing:
            return _incomplete(budget, before.missing, before.spent + spent, None)

        forecast = self._forecaster.forecast(budget.scope, spend) if self._forecaster else None
        anomalies = drivers.anomalies(forecast, budget.scope) if forecast else ()
        costliest = sorted(spend.items(), key=lambda each: -each[1])[:TOP_PRODUCTS]
        return Result(
            budget=budget,
            actual=cents(before.spent + spent),
            no_data=budget.unsettled,
            products=tuple((product, cents(cost)) for product, cost in costliest if cost > 0),
            anomalies=tuple(rise.driver for rise in anomalies),
            **self._presence_of(budget, forecast, spends=bool(spend), earlier=bool(before.spent)),
            **self._period_end(budget, before.spent, spent, forecast, anomalies),
        )

    def _before_the_month(self, budget: PeriodBudget, before: _Earlier, why: NoData) -> Result:
        faults = self._month_before.faults(budget, spent_before=bool(before.spent))
        if before.through is None:
            return Result(budget=budget, no_data=why).model_copy(update=faults)
        months = _months_after(self.month, budget.period) + 1
        return Result(
            budget=budget,
            actual=cents(before.spent),
            no_data=budget.unsettled,
            through=before.through,
            idle=True,
        ).model_copy(update=faults | self._month_before.forecast(budget, before.spent, months))

    def _period_end(
        self,
        budget: PeriodBudget,
        before: Decimal,
        spent: Decimal,
        forecast: Forecast | None,
        anomalies: Sequence[Rise],
    ) -> dict[str, Any]:
        """The forecast, its range, and the day on which the amount runs out."""
        assert self.allocation is not None
        through = self.allocation.through
        later = _months_after(self.month, budget.period)
        runs_out = if_lasting = None
        if forecast and (later or through < self._last_day):
            low, expected, high = (cents(before + cents(each)) for each in forecast.total(later))
            if budget.amount and before + spent <= budget.amount < expected:
                runs_out = forecast.day_beyond(float(budget.amount - before), through.day, later)
            fresh = through - FRESH_DAYS * DAY
            if jumped := {r.driver.product for r in anomalies if (r.driver.since or fresh) > fresh}:
                if_lasting = cents(before + cents(forecast.if_lasting(jumped, later)))
        else:
            low = expected = high = cents(before + spent * (1 + later))
        return {
            "forecast_if_lasting": if_lasting,
            "forecast_low": low,
            "forecast": expected,
            "forecast_high": high,
            "runs_out": runs_out,
        }

    def _presence_of(
        self, budget: PeriodBudget, forecast: Forecast | None, *, spends: bool, earlier: bool
    ) -> dict[str, Any]:
        assert self._presence is not None
        found = self._presence(budget.scope, forecast, spends=spends, spent_before=earlier)
        if fault := found.unmatched or found.silent:
            self._warnings.append(f"budget '{budget.name}' {fault}")
        elif found.warning:
            self._warnings.append(f"budget '{budget.name}': {found.warning}")
        return {"unmatched": found.unmatched, "silent": found.silent, "idle": found.idle}

    def _account_figures(self, allocation: Allocation) -> dict[str, Any]:
        account = self.forecast(Scope()) if allocation.through < self._last_day else None
        running = self.month == self.billing.running
        projection = self.billing.month(self.month).projection.data if running else None
        keys = allocation.table.keys if allocation.table else ()
        return {
            "basis": allocation.basis,
            "data_through": allocation.through,
            "total": cents(allocation.total),
            "forecast": cents(account.total()[1] if account else allocation.total),
            "datadog_projection": cents(projection.total) if projection else None,
            "unallocated": allocation.table and cents(sum(allocation.unallocated.values(), ZERO)),
            "untagged": [(key, cents(allocation.untagged(key))) for key in keys],
            "commitments": self._forecaster.commitments() if self._forecaster else (),
        }

    def _staleness(self) -> Iterator[str]:
        now = self.billing.now
        for age in self.billing.ages() if self.month == self.billing.running else ():
            if complaint := age.complaint(now, now.date()):
                yield f"the data is stale: {complaint}"


@cache
def _months_after(month: Month, period: str) -> int:
    return len(Period(month, Period.parse(period).last).months) - 1


def _incomplete(budget: PeriodBudget, why: NoData, known: Decimal, through: date | None) -> Result:
    """No figure is given, unless what is known is already more than the amount."""
    if budget.amount is not None and known > budget.amount:
        return Result(budget=budget, no_data=why, actual=cents(known), through=through)
    return Result(budget=budget, no_data=why)
