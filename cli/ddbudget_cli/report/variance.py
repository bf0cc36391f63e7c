"""The table that finance expects: budget, actual, forecast and variance, with a total a period."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import ZERO, cents, money
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.domain.standing.subtotals import Rivals, counted, rivals_in
from ddbudget.domain.standing.tree import Branch, account_budgets, is_complete, nest
from ddbudget_cli.report.months import WHOLE_ACCOUNT, MonthSpend, past_months

_SMALL_BUDGET = 10


@dataclass(frozen=True, slots=True)
class Line:
    """A figure that is not known is None."""

    name: str
    amount: Decimal | None
    actual: Decimal | None
    forecast: Decimal | None
    past: Sequence[Decimal | None]
    shared: Decimal | None = None
    own_amount: str | None = None
    """Such as `EUR 9,200`, for a budget in another currency."""
    below: "Level | None" = None

    @property
    def variance(self) -> Decimal | None:
        """How far above its amount the period is expected to end."""
        return None if self.amount is None or self.forecast is None else self.forecast - self.amount


@dataclass(frozen=True)
class Level:
    """The budgets right under one other, or at the top of a table."""

    counted: Sequence[Line]
    """No two of these share any cost."""
    total: Line | None
    overlapping: Sequence[Line]
    incomplete: Sequence[Line]
    """These lack an amount or a forecast, and so would skew the total's variance."""

    def lines(self) -> Iterator[Line]:
        """Its budgets, and all those under them."""
        for line in (*self.counted, *self.overlapping, *self.incomplete):
            yield line
            yield from line.below.lines() if line.below else ()


@dataclass(frozen=True)
class Table:
    """The budgets of one period. Amounts for different periods cannot be added."""

    period: str
    past: Sequence[MonthSpend]
    top: Level
    account_budget: Line | None
    """If there is one, it is the total, and `top` is what is under it."""
    account: Line

    @cached_property
    def lines(self) -> list[Line]:
        return [*self.top.lines(), *filter(None, [self.account_budget])]

    @cached_property
    def needs_cents(self) -> bool:
        """Whole dollars would hide how a very small budget stands."""
        return any(line.amount and line.amount < _SMALL_BUDGET for line in self.lines)


def tables(evaluation: Evaluation, spend: Mapping[Month, MonthSpend]) -> list[Table]:
    """The shortest period first. Within each part of a table, the worst come first."""
    by_period = defaultdict(list)
    for branch in nest(evaluation.standing):
        by_period[Period.parse(branch.result.budget.period)].append(branch)
    periods = sorted(by_period, key=lambda period: (len(period.months), period.first))
    return [_table(evaluation, period, by_period[period], spend) for period in periods]


def _table(
    evaluation: Evaluation,
    period: Period,
    branches: Sequence[Branch],
    spend: Mapping[Month, MonthSpend],
) -> Table:
    past = past_months(spend, evaluation.month)
    shown = [*past, *(spend[month] for month in period.months if month in spend)]
    rivals = rivals_in({group for month in shown for group in month.overlaps})
    whole = next(iter(account_budgets(branch.result for branch in branches)), None)
    # The account's budget is the table's last line, so its children take its place at the top.
    top = [each for b in branches for each in (b.children if b.result is whole else [b])]
    return Table(
        str(period),
        past,
        _level(top, past, rivals),
        account_budget=_line(whole, past) if whole else None,
        account=_account(evaluation, period, spend, past),
    )


def _level(branches: Sequence[Branch], past: Sequence[MonthSpend], rivals: Rivals) -> Level:
    chosen = {result.name for result in counted([each.result for each in branches], rivals)}
    added: list[Line] = []
    overlapping: list[Line] = []
    incomplete: list[Line] = []
    for branch in branches:
        line = _line(branch.result, past)
        if branch.children:
            line = replace(line, below=_level(branch.children, past, rivals))
        left_out = overlapping if is_complete(branch.result) else incomplete
        (added if line.name in chosen else left_out).append(line)
    return Level(added, _total(added) if added else None, overlapping, incomplete)


def _line(result: Result, past: Iterable[MonthSpend]) -> Line:
    budget, costs = result.budget, _costs(result.budget.scope, past)
    own = budget.currency and budget.own_amount and money(budget.own_amount, budget.currency)
    figures = budget.amount, result.actual, result.forecast
    return Line(budget.name, *figures, costs, _shared(result), own or None)


def _shared(result: Result) -> Decimal | None:
    """Of the whole account's cost, nothing comes from elsewhere."""
    return None if result.budget.scope.is_whole_account else result.shared


def _costs(scope: Scope, months: Iterable[MonthSpend]) -> list[Decimal | None]:
    return [cents(each.costs[scope]) if scope in each.costs else None for each in months]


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
