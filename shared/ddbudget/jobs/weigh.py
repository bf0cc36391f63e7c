"""Loads the prices and budgets that say what the surges of one run cost, and to whom."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache, partial

from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement, settle
from ddbudget.domain.calendar import Month
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.impacts import TOGETHER, Impact, impacts_of
from ddbudget.domain.surges.measuring import measure
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.surges.pricing import Prices
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.survey import Figures, Survey, worth_keeping
from ddbudget.jobs.evaluate import evaluate_settled, forecast
from ddbudget.jobs.load import Loader


def weigh(
    survey: Survey,
    budgets: Sequence[Budget | InvalidBudget],
    told: Collection[ToldSurge],
    loader: Loader,
    owners: Owners,
) -> Survey:
    """Adds the excesses of the survey's scans, and what all of them do to each budget."""
    priced_by = _month_with_prices(loader)
    so_far, known = forecast(loader, priced_by), {e.key: e for e in loader.surge_log.excesses}
    measured = (each for scan in survey.scans for each in measure(scan, so_far, owners, known))
    excesses = [each for each in (*survey.excesses, *measured) if each.product in so_far.products]

    # An incident that is still open may have series that have ended.
    oldest = min((each.since - TOGETHER for each in told), default=loader.now)
    current = [each for each in excesses if not each.is_over or each.through > oldest]
    prices = _prices(loader, priced_by, excesses, current)
    impacts, surging = _impacts(current, _settled(budgets, loader), told, owners, prices)
    figures = cache(partial(_figures, Settlement(loader.running, surging), loader, excesses))
    kept = list(worth_keeping(excesses, prices))
    return Survey(survey.scans, kept, impacts, so_far.failures, figures)


def _prices(
    loader: Loader, priced_by: Month, excesses: Sequence[Excess], current: Sequence[Excess]
) -> Prices:
    last = loader.running.shift(-1)
    began_earlier = any(each.since < last.end for each in current)
    months = {priced_by, last} if began_earlier and loader.data(last).bill else {priced_by}
    forecasts = {month: forecast(loader, month, surges=excesses) for month in months}
    if bill := loader.data(last).whole_bill:
        account_month = float(sum(charge.total for charge in bill.charges.values()))
    else:
        account_month = sum(each.estimate.cost for each in forecasts[priced_by].products.values())
    return Prices(forecasts, excesses, Window.before(loader.now).end, account_month)


def _settled(budgets: Sequence[Budget | InvalidBudget], loader: Loader) -> Sequence[PeriodBudget]:
    fixed = loader.auto_amounts(budgets, loader.running)
    return settle(budgets, loader.months, loader.running, fixed).budgets


def _impacts(
    excesses: Sequence[Excess],
    budgets: Sequence[PeriodBudget],
    told: Collection[ToldSurge],
    owners: Owners,
    prices: Prices,
) -> tuple[dict[str | None, Impact], list[PeriodBudget]]:
    """Also returns the budgets in which a surge holds."""
    impacts = impacts_of(excesses, budgets, owners, prices)
    surging = [each.budget for each in impacts.values() if each.budget and each.holding().causes]
    # A budget that was told of a surge hears of its end, even if it no longer covers it.
    for listener in (each for record in told for each in record.listeners):
        impacts.setdefault(listener.name, Impact(listener.budget, (), prices))
    return impacts, surging


def _month_with_prices(loader: Loader) -> Month:
    """Until Datadog has a month's first figures, last month's serve."""
    month, last = loader.running, loader.running.shift(-1)
    awaits_usage = loader.usage(last).tables.days and not loader.usage(month).tables.days
    return last if loader.data(month).bill is None or awaits_usage else month


def _figures(
    settlement: Settlement, loader: Loader, excesses: Sequence[Excess]
) -> Mapping[str | None, Figures]:
    """The same check twice: as it stands, and as it will once it expects all that is surging."""
    standing = evaluate_settled(settlement, loader).standing
    lasting = evaluate_settled(settlement, loader, excesses).standing
    return {
        result.name: Figures(standing, result, if_lasting.forecast_if_lasting)
        for result, if_lasting in zip(standing.results, lasting.results, strict=True)
    }
