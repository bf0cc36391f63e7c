"""What a file's budgets were understood to be: each one's amount, period and scope."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import TypeVar

from rich.cells import cell_len, chop_cells

from ddbudget.domain.budgets.budget import DEFAULT_CONFIDENCE, Budget, Terms
from ddbudget.domain.budgets.routes import Route
from ddbudget.domain.money import ZERO, dollars, money
from ddbudget.domain.spend.company import Company
from ddbudget.notify.phrases import period_name
from ddbudget_cli.files.months import MONTH_NAMES
from ddbudget_cli.files.writing import inline
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.output.exclusion import exception_phrase

_HEADINGS = ("Budget", "Amount", "Period", "Scope")
_NARROWEST_SCOPE = 24

When = TypeVar("When", bound=str)
Line = tuple[str, str, str, str]


def budget_lines(budgets: Sequence[Budget], width: int) -> list[str]:
    """Plain lines, as a table of many thousand rows is slow to lay out. Nothing is cut."""
    if not budgets:
        return []
    lines = [_HEADINGS, *(line for budget in budgets for line in _lines(budget))]
    names, amounts, periods, scopes = (max(cell_len(line[i]) for line in lines) for i in range(4))
    indent = names + amounts + periods + 6
    if width - indent < min(scopes, _NARROWEST_SCOPE):
        return [text for line in lines[1:] for text in _stacked(line, width)]
    table = []
    for name, amount, period, scope in lines:
        first, *rest = wrapped(scope, width - indent) or [""]
        padded = name + " " * (names - cell_len(name))
        table.append(f"{padded}  {amount:>{amounts}}  {period:<{periods}}  {first}".rstrip())
        table += [" " * indent + each for each in rest]
    return table


def company_lines(company: Company, width: int) -> list[str]:
    lines = [
        f"Derived tag {key}, from {tag.source}: {some_of(list(tag.values))}"
        for key, tag in company.derived_tags.items()
    ]
    if sharing := company.sharing:
        lines += [f"Shared among {sharing.key}: {r.name}, by {inline(r.by)}" for r in sharing.rules]
    lines += [f"{code} for one dollar: {inline(rate)}" for code, rate in company.currencies.items()]
    return [part for line in lines for part in wrapped(line, width)]


def wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text] if text else []
    lines = textwrap.wrap(text, max(width, 2), break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, max(width, 2))]


def _stacked(line: Line, width: int) -> list[str]:
    """For a narrow terminal: the name, and the rest under it."""
    name, *terms = line
    rest = wrapped("  ".join(filter(None, terms)), width - 4)
    return [*wrapped(name, width), *(f"    {each}" for each in rest)]


def scope_phrase(budget: Budget) -> str:
    parts = [f"each {budget.for_each}"] if budget.for_each else []
    parts += [f"{key}:{','.join(map(inline, values))}" for key, values in budget.tags.items()]
    parts += [f"products {', '.join(budget.products)}"] if budget.products else []
    parts += [f"orgs {', '.join(budget.orgs)}"] if budget.orgs else []
    shared = ", with shared cost" if budget.with_shared else ""
    return ("; ".join(parts) or "whole account") + exception_phrase(budget.scope) + shared


def _lines(budget: Budget) -> Iterator[Line]:
    yield budget.name, _amount(budget, budget.currency), _period(budget), scope_phrase(budget)
    yield from _planned(budget)
    if budget.confidence != DEFAULT_CONFIDENCE:
        yield "", "", "", _confidence(budget.confidence)
    if budget.tolerance is not None:
        yield "", "", "", _tolerance(budget.tolerance)
    if budget.notify:
        yield "", "", "", f"alerts go to {', '.join(map(_route, budget.routes))}"
    for value, terms in budget.overrides.items():
        yield from _override(budget, value, terms)


def _override(budget: Budget, value: str, terms: Terms) -> Iterator[Line]:
    has_amount = bool(terms.amount or terms.amounts)
    given = terms.model_fields_set
    if has_amount or given & {"confidence", "tolerance"}:
        amount = _amount(terms if has_amount else budget, budget.currency)
        yield f"  {value}", amount, budget.period, f"{budget.for_each}:{value}"
        yield from _dated(terms.amounts, budget.currency)
    if "confidence" in given:
        yield "", "", "", _confidence(terms.confidence)
    if "tolerance" in given:
        yield "", "", "", _tolerance(terms.tolerance)


def _confidence(percent: Decimal) -> str:
    return f"forecast alerts at {percent.normalize():f}% confidence"


def _tolerance(own: Decimal | None) -> str:
    return f"forecast tolerance: {'the default' if own is None else dollars(own, exact=True)}"


def _amount(terms: Terms, currency: str) -> str:
    amount = terms.amount
    return (
        money(amount, currency, exact=True) if isinstance(amount, Decimal) else amount or "planned"
    )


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
            yield from _dated({str(period): sum(planned.values(), ZERO)}, budget.currency)
        else:
            yield from _dated(planned, budget.currency)


def _dated(amounts: Mapping[When, Decimal], currency: str) -> Iterator[Line]:
    for when, amount in amounts.items():
        yield "", money(amount, currency, exact=True), period_name(when), ""


def _route(route: Route) -> str:
    return f"{route.route} ({', '.join(route.kinds)})" if route.kinds else route.route
