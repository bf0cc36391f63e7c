"""Drafts a first budgets file: a budget for each value of a tag, sized by what it has cost."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from itertools import count, islice

from ddbudget.domain.budgets.auto_amounts import AUTO_MONTHS, auto_candidates
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.first_month import partial_first_months
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.scope import Scope, Value
from ddbudget.jobs.evaluate import evaluate_settled
from ddbudget.jobs.load import Loader
from ddbudget.notify.phrases import period_name

HEADROOM = Decimal("1.1")
LEAST_SPEND = 1
LEAST_AMOUNT = Decimal(10)
LONGEST_NAME, LONGEST_VALUE = 90, 200
"""Within a budget's limits, with room to number a name that is taken."""
_NOT_A_NAME = re.compile(r"[-=+@–—]|# |n/a$")
"""A spreadsheet would take it for a formula, or its reader for a comment or an empty cell."""


@dataclass(frozen=True, slots=True)
class Draft:
    budget: Budget
    spends: Mapping[Month, Decimal]
    """The whole months that the amount comes from."""
    remarks: Sequence[str]


def months_to_read(running: Month) -> list[Month]:
    """Newest first."""
    return auto_candidates(Period(running, running))


def draft_budgets(loader: Loader, key: str) -> tuple[list[Draft], list[str]]:
    """One for each value still in use, and the warnings to give.

    A value that no whole month has seen is sized by its forecast.
    """
    values, warnings = _values_in_use(loader, key)
    scopes = {value: Scope(tags=((key, (value,)),)) for value in values}
    history, of_months = _history(loader, key, scopes)
    partial = partial_first_months(loader.months, scopes, history)
    for value, month in partial.items():
        del history[value][month]
    sized: dict[Value, tuple[Decimal, list[str]]]
    sized = {value: (_by_history(spends), []) for value, spends in history.items() if spends}
    sized |= _by_forecast(loader, key, [value for value in values if value not in sized])

    drafts, names = [], {"untagged"} if None in sized else set()
    for value in sorted(sized, key=lambda value: (value is None, -sized[value][0], value)):
        monthly, remarks = sized[value]
        name = "untagged" if value is None else _free_name(key, value, names)
        names.add(name)
        budget = _budget(name, key, value, rounded_up(monthly * HEADROOM))
        remarks = [*remarks, *_remarks(key, value, partial.get(value))]
        drafts.append(Draft(budget, history[value], remarks))
    if not drafts:
        raise DdbudgetError("Datadog shows no spend to size budgets by yet. Try in a few days.")
    return drafts, [*warnings, *of_months]


def rounded_up(amount: Decimal) -> Decimal:
    """To two significant digits, and at least to the next $10."""
    step = max(LEAST_AMOUNT, Decimal(10) ** (amount.adjusted() - 1))
    return (amount / step).to_integral_value(ROUND_CEILING) * step


def _remarks(key: str, value: Value, partial: Month | None) -> Iterator[str]:
    if partial:
        yield f"Its first month, {period_name(partial)}, was partial."
    if value is None:
        yield f"This is cost with no {key} tag, and cost that cannot be allocated."
    elif "*" in value:
        yield "The * in this value is read as a wildcard, so it may cover others too."


def _values_in_use(loader: Loader, key: str) -> tuple[list[Value], list[str]]:
    """This month's and last month's: a team that is gone would only match nothing."""
    tables = _recent_tables(loader)
    if key not in tables[0].keys:
        raise InputError(
            f"--by: Datadog does not attribute usage by the tag key '{key}'. The configured keys "
            f"are {', '.join(tables[0].keys) or 'none'}; they are set on its Plan & Usage page."
        )
    values = sorted({value for table in tables for value in table.values(key)})
    unwritable = [v for v in values if len(v) > LONGEST_VALUE or not _is_tidy(v)]
    warnings = [
        *loader.spend(loader.running).warnings,
        *(f"left out {key}:{value!r}, which a budget cannot name" for value in unwritable),
    ]
    return [*(value for value in values if value not in unwritable), None], warnings


def _is_tidy(value: str) -> bool:
    return value == value.strip() and value.isprintable()


def _recent_tables(loader: Loader) -> list[Breakdown]:
    """This month's first. Raises if neither it nor last month can be split by tag."""
    running = loader.running
    found = [loader.spend(month) for month in (running, running.shift(-1))]
    tables = [each.allocation.table for each in found if each.allocation and each.allocation.table]
    if not tables and (gap := found[0].no_data):
        raise DdbudgetError(f"Spend cannot be split by tag: {gap.reason}")
    return tables


def _history(
    loader: Loader, key: str, scopes: Mapping[Value, Scope]
) -> tuple[dict[Value, dict[Month, Decimal]], list[str]]:
    """Each value's cost in the last few whole months in which it had any, newest first."""
    history: dict[Value, dict[Month, Decimal]] = {value: {} for value in scopes}
    warnings: list[str] = []
    for allocation in islice(_whole_months(loader, key), AUTO_MONTHS):
        warnings += loader.spend(allocation.month).warnings
        for value, scope in scopes.items():
            if (spent := sum(allocation.spend(scope).values(), ZERO)) >= LEAST_SPEND:
                history[value][allocation.month] = spent
    return history, warnings


def _whole_months(loader: Loader, key: str) -> Iterator[Allocation]:
    """Last month counts before it is final, once its estimate reaches its last day."""
    for month in months_to_read(loader.running):
        found = loader.spend(month).allocation
        if found is None or not found.table or key not in found.table.keys:
            continue
        if found.basis is not Basis.ESTIMATED or found.through == month.last_day:
            yield found


def _by_history(spends: Mapping[Month, Decimal]) -> Decimal:
    return max(sum(spends.values(), ZERO) / len(spends), spends[max(spends)])


def _by_forecast(
    loader: Loader, key: str, values: Sequence[Value]
) -> dict[Value, tuple[Decimal, list[str]]]:
    if not values:
        return {}
    running = loader.running
    month = running if loader.spend(running).allocation else running.shift(-1)
    budgets = [
        PeriodBudget.of(_budget(str(place), key, value, LEAST_AMOUNT), Period(month, month), None)
        for place, value in enumerate(values)
    ]
    evaluation, sized = evaluate_settled(Settlement(month, budgets), loader), {}
    for value, result in zip(values, evaluation.standing.results, strict=True):
        amount, basis = result.forecast or ZERO, f"the forecast for {period_name(month)}"
        # A value that began during this month has a partial forecast too.
        if (
            paced := _at_present_pace(evaluation.forecast(result.budget.scope))
        ) > amount * HEADROOM:
            amount, basis = paced, "a month at its present pace"
        if amount >= LEAST_SPEND:
            grounds = f"No whole month to go by, only {basis}: {dollars(amount)}."
            sized[value] = amount, [grounds, "Look at this amount again after a whole month."]
    return sized


def _at_present_pace(forecast: ScopeForecast | None) -> Decimal:
    total = 0.0
    for share in forecast.shares if forecast else ():
        own = share.own
        total += share.later_cost * (own.typical / own.later if own and own.later else 1)
    return cents(total)


def _budget(name: str, key: str, value: Value, amount: Decimal) -> Budget:
    return Budget(name=name, tags={key: (value,)}, amount=amount)


def _free_name(key: str, value: str, taken: set[str]) -> str:
    stem = (f"{key} {value}" if _NOT_A_NAME.match(value) else value)[:LONGEST_NAME].strip()
    numbered = (f"{stem}-{number}" for number in count(2))
    return stem if stem not in taken else next(name for name in numbered if name not in taken)
