"""Compares written amounts with the bill, to catch a file that does not say what was meant.

We have two estimates of what a scope costs: its forecast, and last month's bill. An amount is
doubted only if it is far from each that we have, so a runaway, a credit or a slow start is let be.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from functools import cache, partial
from statistics import median_low

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.result import Result, Standing
from ddbudget.domain.usage.months import Months

FAR = 10
"""An amount is doubted beyond this many times the cost, or under this part of it."""
TRIFLE = 1
"""In dollars. A smaller amount is a guard, and a smaller cost a month is nothing."""
LEAST_DAYS = 7
"""Of the month, before its forecast is believed alone."""
NEARLY_WHOLE = 3 * DAY
ABOUT_A_DOZEN, ABOUT_A_THOUSAND = 40, 100
"""The most that is taken for twelve times, and the least for a thousand times."""


class Slip(Enum):
    """The likely cause."""

    IN_THOUSANDS = auto()
    NO_SCOPE = auto()
    NO_SCOPE_OR_THOUSANDS = auto()
    MONTH_FOR_YEAR = auto()
    TOO_LOW = auto()
    YEAR_FOR_MONTH = auto()
    TOO_HIGH = auto()


@dataclass(frozen=True, slots=True)
class Doubt:
    name: str
    amount: Decimal
    months: int
    cost: Decimal
    """In so many months. For a family, its costliest member's if under the amount, else median."""
    slip: Slip
    family: bool


@dataclass(frozen=True, slots=True)
class _Written:
    """An amount that someone wrote, with each scope that has it. A family has many."""

    name: str
    amount: Decimal
    months: int
    scopes: Sequence[Scope]
    forecasts: Sequence[Decimal] = ()


def doubts(budgets: Sequence[Budget], standing: Standing, months: Months) -> list[Doubt]:
    """Reads no other month unless a forecast is missing, or far from its amount."""
    bill = cache(partial(_whole_month, months))
    last, before = standing.month.shift(-1), standing.month.shift(-2)
    mature = standing.data_through is not None and standing.data_through.day >= LEAST_DAYS
    found: list[Doubt] = []
    for each in (*_current(budgets, standing), *_upcoming(budgets, standing.month, months.company)):
        forecast = _doubt(each, each.forecasts)
        if each.amount < TRIFLE or (each.forecasts and not forecast):
            continue
        billed = _doubt(each, costs := _costs(each, bill(last)))
        if forecast and costs:
            found += _agreed(forecast, billed)
        elif forecast and mature:
            found.append(forecast)
        elif billed and not _began_after(each, bill(before)):
            found.append(billed)
    return found


def twins(budgets: Sequence[Budget], month: Month) -> list[list[Budget]]:
    """Each group of budgets with one scope and period."""
    groups = defaultdict(list)
    for budget in budgets:
        if period := budget.period_of(_first_month(budget, month)):
            groups[budget.scope, budget.for_each, period].append(budget)
    return [group for group in groups.values() if len(group) > 1]


def _current(budgets: Sequence[Budget], standing: Standing) -> Iterator[_Written]:
    """Members that share an amount are judged together, as teams differ in size by design."""
    by_name = {budget.name: budget for budget in budgets}
    groups = defaultdict(list)
    for result in standing.results:
        name, amount = result.budget.family or result.name, result.budget.amount
        childless = by_name[name].for_each and not result.budget.family
        if amount and not childless:
            groups[name, amount, result.budget.period].append(result)
    for (name, amount, period), results in groups.items():
        if _is_written(by_name[name], results[0].budget.own_amount or amount):
            yield _shared(name, amount, _length(period), results)


def _shared(name: str, amount: Decimal, months: int, results: Sequence[Result]) -> _Written:
    return _Written(
        name if len(results) > 1 else results[0].name,
        amount,
        months,
        [each.budget.scope for each in results],
        [each.forecast for each in results if each.forecast is not None],
    )


@cache
def _length(period: str) -> int:
    return len(Period.parse(period).months)


def _is_written(budget: Budget, amount: Decimal) -> bool:
    """Rather than worked out by `auto`."""
    written = [terms.amount for terms in (budget, *budget.overrides.values())]
    return "auto" not in written or amount in written


def _upcoming(budgets: Sequence[Budget], month: Month, company: Company) -> Iterator[_Written]:
    """Next year's file is best doubted before it begins. A family has no members until then."""
    for budget in budgets:
        first = _first_month(budget, month)
        period = budget.period_of(first) if first > month and not budget.for_each else None
        rate = company.rate(budget.currency, period.first) if period else None
        if period and rate and (amount := budget.amount_for(period)):
            yield _Written(budget.name, amount / rate, len(period.months), [budget.scope])


def _first_month(budget: Budget, month: Month) -> Month:
    """From `month` on, the first for which it may have an amount."""
    first = max(month, budget.start or month)
    if budget.amount is not None:
        return first
    return min((each for each in budget.amounts if each >= first), default=first)


def _whole_month(months: Months, month: Month) -> Allocation | None:
    found = months.spend(month).allocation
    return found if found and found.through >= month.last_day - NEARLY_WHOLE else None


def _costs(written: _Written, bill: Allocation | None) -> list[Decimal]:
    """Each scope's cost, before credits, in a period of such months. Empty if it is unknown."""
    if bill is None or bill.lacks(written.scopes[0]):
        return []
    spends = (bill.spend(scope).values() for scope in written.scopes)
    return [written.months * sum((max(cost, ZERO) for cost in each), ZERO) for each in spends]


def _began_after(written: _Written, bill: Allocation | None) -> bool:
    """If so, the next month may have been only a few days of spend."""
    costs = _costs(written, bill)
    return bool(costs) and not any(costs)


def _agreed(forecast: Doubt, billed: Doubt | None) -> list[Doubt]:
    """The bill's word, as a reader can look it up, if both err on the same side."""
    if billed and (billed.cost < billed.amount) == (forecast.cost < forecast.amount):
        return [billed]
    return []


def _doubt(written: _Written, costs: Sequence[Decimal]) -> Doubt | None:
    amount, months = written.amount, written.months
    if not (costs := [cost for cost in costs if cost >= TRIFLE * months]):
        return None
    if amount > FAR * (cost := max(costs)):
        yearly = months == 1 and amount <= ABOUT_A_DOZEN * cost
        slip = Slip.YEAR_FOR_MONTH if yearly else Slip.TOO_HIGH
    elif FAR * amount < (cost := median_low(costs)):
        slip = _why_low(written, cost / amount)
    else:
        return None
    return Doubt(written.name, amount, months, cost, slip, family=len(written.scopes) > 1)


def _why_low(written: _Written, times: Decimal) -> Slip:
    unscoped = written.scopes[0] == Scope()
    if times >= ABOUT_A_THOUSAND:
        return Slip.NO_SCOPE_OR_THOUSANDS if unscoped else Slip.IN_THOUSANDS
    if written.months > FAR and times <= ABOUT_A_DOZEN:
        return Slip.MONTH_FOR_YEAR
    return Slip.NO_SCOPE if unscoped else Slip.TOO_LOW
