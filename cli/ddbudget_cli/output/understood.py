"""What a file's budgets were understood to be: each one's amount, period and scope."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import TypeVar

from rich.cells import cell_len

from ddbudget.domain.budgets.budget import Budget, Terms
from ddbudget.domain.budgets.routes import Route
from ddbudget.domain.money import ZERO, dollars
from ddbudget.notify.phrases import period_name
from ddbudget_cli.files.months import MONTH_NAMES
from ddbudget_cli.files.writing import inline
from ddbudget_cli.output.exclusion import exception_phrase

_WIDEST_NAME = 40
"""A longer name pushes its own line along, and not every other."""

When = TypeVar("When", bound=str)
Line = tuple[str, str, str, str]


def budget_lines(budgets: Sequence[Budget]) -> list[str]:
    """Plain lines, as a table of many thousand rows is slow to lay out. Nothing is cut."""
    if not budgets:
        return []
    lines = [("Budget", "Amount", "Period", "Scope"), *(x for b in budgets for x in _lines(b))]
    names, amounts, periods = (max(cell_len(line[i]) for line in lines) for i in range(3))
    return [
        f"{name}{' ' * (min(names, _WIDEST_NAME) - cell_len(name))}  "
        f"{amount:>{amounts}}  {period:<{periods}}  {scope}".rstrip()
        for name, amount, period, scope in lines
    ]


def scope_phrase(budget: Budget) -> str:
    parts = [f"each {budget.for_each}"] if budget.for_each else []
    parts += [f"{key}:{','.join(map(inline, values))}" for key, values in budget.tags.items()]
    parts += [f"products {', '.join(budget.products)}"] if budget.products else []
    parts += [f"orgs {', '.join(budget.orgs)}"] if budget.orgs else []
    return ("; ".join(parts) or "whole account") + exception_phrase(budget.scope)


def _lines(budget: Budget) -> Iterator[Line]:
    yield budget.name, _amount(budget), _period(budget), scope_phrase(budget)
    yield from _planned(budget)
    for value, terms in budget.overrides.items():
        if terms.amount or terms.amounts:
            yield f"  {value}", _amount(terms), budget.period, f"{budget.for_each}:{value}"
            yield from _dated(terms.amounts)
    if budget.notify:
        yield "", "", "", f"alerts go to {', '.join(map(_route, budget.routes))}"


def _amount(terms: Terms) -> str:
    amount = terms.amount
    return dollars(amount, exact=True) if isinstance(amount, Decimal) else amount or "planned"


def _period(budget: Budget) -> str:
    words: list[str] = [budget.period]
    if budget.period != "month" and budget.fiscal_year_start > 1:
        words.append(f"(FY from {MONTH_NAMES[budget.fiscal_year_start - 1][:3].title()})")
    words += [f"from {period_name(budget.start)}"] if budget.start else []
    words += [f"to {period_name(budget.end)}"] if budget.end else []
    return " ".join(words)


def _planned(budget: Budget) -> Iterator[Line]:
    """A quarter or year whose months are all planned shows as the sum that it is judged by."""
    for period, months in groupby(budget.amounts, budget.period_of):
        planned = {month: budget.amounts[month] for month in months}
        if period and len(planned) == len(period.months):
            yield from _dated({str(period): sum(planned.values(), ZERO)})
        else:
            yield from _dated(planned)


def _dated(amounts: Mapping[When, Decimal]) -> Iterator[Line]:
    for when, amount in amounts.items():
        yield "", dollars(amount, exact=True), period_name(when), ""


def _route(route: Route) -> str:
    return f"{route.route} ({', '.join(route.kinds)})" if route.kinds else route.route
