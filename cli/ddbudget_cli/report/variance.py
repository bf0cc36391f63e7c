"""The table that finance expects: budget, actual, forecast and variance, with a total a period."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget_cli.report.months import WHOLE_ACCOUNT, MonthSpend, past_months

_SMALL_BUDGET = 10

_Rivals = Mapping[Scope, Collection[Scope]]
"""For each scope, those that bear some of the same cost."""


@dataclass(frozen=True, slots=True)
class Line:
    """A figure that is not known is None."""

    name: str
    amount: Decimal | None
    actual: Decimal | None
    forecast: Decimal | None
    past: Sequence[Decimal | None]

    @property
    def variance(self) -> Decimal | None:
        """How far above its amount the period is expected to end."""
        return None if self.amount is None or self.forecast is None else self.forecast - self.amount


@dataclass(frozen=True)
class Table:
    """The budgets of one period. Amounts for different periods cannot be added."""

    period: str
    past: Sequence[MonthSpend]
    counted: Sequence[Line]
    """No two of these share any cost."""
    total: Line | None
    overlapping: Sequence[Line]
    incomplete: Sequence[Line]
    """These lack an amount or a forecast, and so would skew the total's variance."""
    account: Line

    @cached_property
    def needs_cents(self) -> bool:
        """Whole dollars would hide how a very small budget stands."""
        lines = (*self.counted, *self.overlapping, *self.incomplete)
        return any(line.amount and line.amount < _SMALL_BUDGET for line in lines)


def tables(
    evaluation: Evaluation, results: Iterable[Result], spend: Mapping[Month, MonthSpend]
) -> list[Table]:
    """The shortest period first. Within each part of a table, the results keep their order."""
    by_period = defaultdict(list)
    for result in results:
        by_period[Period.parse(result.budget.period)].append(result)
    periods = sorted(by_period, key=lambda period: (len(period.months), period.first))
    return [_table(evaluation, period, by_period[period], spend) for period in periods]


def _table(
    evaluation: Evaluation,
    period: Period,
    results: Sequence[Result],
    spend: Mapping[Month, MonthSpend],
) -> Table:
    past = past_months(spend, evaluation.month)
    shown = [*past, *(spend[month] for month in period.months if month in spend)]
    lines = {result.name: _line(result, past) for result in results}
    complete = [result for result in results if lines[result.name].variance is not None]
    chosen = {result.name for result in _counted(complete, _rivals(shown))}
    counted: list[Line] = []
    overlapping: list[Line] = []
    for result in complete:
        (counted if result.name in chosen else overlapping).append(lines[result.name])
    return Table(
        str(period),
        past,
        counted,
        total=_total(counted) if counted else None,
        overlapping=overlapping,
        incomplete=[line for line in lines.values() if line.variance is None],
        account=_account(evaluation, period, spend, past),
    )


def _line(result: Result, past: Iterable[MonthSpend]) -> Line:
    budget = result.budget
    return Line(
        budget.name, budget.amount, result.actual, result.forecast, _costs(budget.scope, past)
    )


def _costs(scope: Scope, months: Iterable[MonthSpend]) -> list[Decimal | None]:
    return [cents(each.costs[scope]) if scope in each.costs else None for each in months]


def _rivals(months: Iterable[MonthSpend]) -> _Rivals:
    rivals: dict[Scope, set[Scope]] = defaultdict(set)
    for group in {group for month in months for group in month.overlaps}:
        for scope in group:
            rivals[scope] |= group
    return rivals


def _counted(results: Sequence[Result], rivals: _Rivals) -> list[Result]:
    """Budgets that share no cost, and cover as much as we readily can.

    Budgets of one shape (by team, by env, by product) tend to divide the bill among them, so each
    shape is tried first in turn. One for the whole account comes last, or it would bar all others.
    """
    largest = sorted(results, key=lambda result: (-_size(result), result.name))

    def favouring(shape: object) -> list[Result]:
        return sorted(largest, key=lambda r: (r.budget.scope == WHOLE_ACCOUNT, _shape(r) != shape))

    attempts = (_apart(favouring(shape), rivals) for shape in dict.fromkeys(map(_shape, largest)))
    return max(attempts, key=_coverage, default=[])


def _shape(result: Result) -> tuple[object, ...]:
    scope = result.budget.scope
    return *scope.keys, bool(scope.products), bool(scope.orgs)


def _size(result: Result) -> Decimal:
    """A credit covers as much of the bill as a charge does."""
    return abs(result.actual or ZERO)


def _coverage(results: Sequence[Result]) -> tuple[int, int]:
    """In whole dollars, so that rounding does not decide between two ways to divide one cost."""
    return round(sum(map(_size, results))), len(results)


def _apart(results: Iterable[Result], rivals: _Rivals) -> list[Result]:
    """Each in turn, unless it shares cost with one that is already taken."""
    taken: list[Result] = []
    barred: set[Scope] = set()
    for result in results:
        if (scope := result.budget.scope) not in barred:
            taken.append(result)
            barred.update([scope], rivals.get(scope, ()))
    return taken


def _total(lines: Sequence[Line]) -> Line:
    return Line(
        "Total",
        _sum([line.amount for line in lines]),
        _sum([line.actual for line in lines]),
        _sum([line.forecast for line in lines]),
        [_sum(month) for month in zip(*(line.past for line in lines), strict=True)],
    )


def _account(
    evaluation: Evaluation,
    period: Period,
    spend: Mapping[Month, MonthSpend],
    past: Sequence[MonthSpend],
) -> Line:
    """The bill itself, to hold the total against."""
    months = Period(period.first, evaluation.month).months
    actual = _sum([spend[m].costs[WHOLE_ACCOUNT] if m in spend else None for m in months])
    forecast = None
    if actual is not None:
        earlier = actual - cents(spend[evaluation.month].costs[WHOLE_ACCOUNT])
        forecast = evaluation.end_of(WHOLE_ACCOUNT, str(period), earlier).expected
    return Line("Whole account", None, actual, forecast, _costs(WHOLE_ACCOUNT, past))


def _sum(figures: Sequence[Decimal | None]) -> Decimal | None:
    """Unknown if any part is."""
    return None if None in figures else cents(sum(filter(None, figures), ZERO))
