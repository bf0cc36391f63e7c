"""Works out where the budgets stand in a month. The command line and the stack both run this."""

from collections.abc import Sequence

from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.settlement import Settlement, settle
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.account import AccountForecast, forecast_account
from ddbudget.domain.forecast.shared_forecast import scopes_behind
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.no_data import Availability
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.earlier_months import earlier_spend
from ddbudget.domain.standing.evaluation import Evaluation, evaluate_month
from ddbudget.domain.standing.month_figures import MonthFigures
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.in_history import with_surges
from ddbudget.jobs.load import Loader
from ddbudget.store import kinds


def evaluate(
    budgets: Sequence[Budget | InvalidBudget], loader: Loader, month: Month, *, keep: bool = True
) -> Evaluation:
    """With `keep`, each new `auto` amount is stored, and so fixed for the rest of its period."""
    settlement = settle(budgets, loader.months, month, loader.auto_amounts(budgets, month))
    if keep:
        for first, amounts in settlement.auto_amounts.items():
            loader.snapshots.save(kinds.AMOUNTS, first, amounts, loader.now)
    return evaluate_settled(settlement, loader)


def evaluate_settled(
    settlement: Settlement, loader: Loader, surges: Sequence[Excess] | None = None
) -> Evaluation:
    """With the `surges` given, or else with those that the watch has stored."""
    month, months = settlement.month, loader.months
    earlier, warnings = earlier_spend(settlement, loader.spend)
    spend, scopes = loader.spend(month), [budget.scope for budget in settlement.budgets]

    this_month = last_month = None
    if spend.allocation and spend.allocation.basis is Basis.ESTIMATED:
        this_month = forecast(loader, month, scopes, surges)
    began_earlier = any(each.through and not each.missing for each in earlier.values())
    if began_earlier and spend.no_data and spend.no_data.availability is Availability.NOT_PUBLISHED:
        last_month = forecast(loader, month.shift(-1), scopes, surges)

    for age in loader.ages() if month == loader.running else ():
        if complaint := age.complaint(loader.now, loader.now.date()):
            warnings.append(f"the data is stale: {complaint}")
    figures = MonthFigures(month, months, spend, earlier, this_month, last_month)
    return evaluate_month(settlement, figures, warnings).with_warnings(*loader.snapshots.warnings)


def forecast(
    loader: Loader,
    month: Month,
    scopes: Sequence[Scope] = (),
    surges: Sequence[Excess] | None = None,
) -> AccountForecast:
    """The account's forecast, with the usage that gives each of these scopes its share."""
    if any(scope.with_shared for scope in scopes):
        allocation = loader.spend(month).allocation
        if allocation and allocation.shared:
            scopes = [*scopes, *scopes_behind(scopes, allocation.shared)]
    history = loader.history(month, tuple(scopes))
    if surges is None:
        surges = loader.surge_log.for_forecast(loader.now)
    if surges:
        history = with_surges(history, surges, loader.owners(loader.catalog()))
    now, before = loader.data(month), loader.data(month.shift(-1))
    return forecast_account(now, before, history, loader.catalogue, loader.running)
