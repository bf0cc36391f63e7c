"""A budget's cost through its whole period: as it stood, and then as it is expected to go."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget_cli.report.months import MonthSpend


class Step(NamedTuple):
    """The period's cost at the end of a day, and how far its 80% range reaches either way."""

    day: date
    cost: float
    fall: float = 0.0
    rise: float = 0.0


@dataclass(frozen=True, slots=True)
class Course:
    period: Period
    amount: float | None
    spent: Sequence[Step]
    coming: Sequence[Step]
    """Empty once the period's cost is known."""


def course(
    evaluation: Evaluation, result: Result, spend: Mapping[Month, MonthSpend]
) -> Course | None:
    """None without a forecast, and for a single month whose cost is not known by the day."""
    period = Period.parse(result.budget.period)
    days = _days(evaluation, result)
    if result.forecast is None or not (days or (result.actual and period.first < period.last)):
        return None
    # Without its days, the report's own month is drawn as the earlier ones are.
    whole = Period(period.first, evaluation.month).months[: -1 if days else None]
    known = evaluation.standing.data_through.day if evaluation.standing.data_through else 0
    spent = [*_month_ends(result, [spend[m] for m in whole if m in spend]), *days[:known]]
    coming = [*days[known:], *_later_months(result, (days or spent)[-1], period)]
    amount = result.budget.amount
    return Course(period, None if amount is None else float(amount), spent, coming)


def _month_ends(result: Result, months: Sequence[MonthSpend]) -> Iterator[Step]:
    """Datadog gives a closed month's cost as one figure."""
    if months:
        yield Step(months[0].month.first_day, 0.0)
    so_far = 0.0
    for month in months:
        # The report's own month may have cost, and not yet the usage that would split it.
        if (cost := month.costs.get(result.budget.scope)) is not None:
            so_far += float(cost)
            yield Step(month.through, so_far)


def _days(evaluation: Evaluation, result: Result) -> list[Step]:
    """Only the range at month end is forecast. On the way there it is drawn opening evenly."""
    curve, through = evaluation.curve(result), evaluation.standing.data_through
    if not (curve and through):
        return []
    low, expected, high = map(float, evaluation.end_of(result.budget.scope, evaluation.month))
    left = max(len(curve) - through.day, 1)
    parts = (max(day.day - through.day, 0) / left for day, _ in curve)
    return [
        Step(day, float(cost), part * (expected - low), part * (high - expected))
        for (day, cost), part in zip(curve, parts, strict=True)
    ]


def _later_months(result: Result, start: Step, period: Period) -> Iterator[Step]:
    """In equal steps to the result's own forecast, so that the chart ends where its card says."""
    figures = result.forecast_low, result.forecast, result.forecast_high
    low, expected, high = (float(each or 0) for each in figures)
    ends = [month.last_day for month in period.months if month > Month.of(start.day)]
    for count, day in enumerate(ends, 1):
        part = count / len(ends)
        yield Step(
            day,
            start.cost + part * (expected - start.cost),
            start.fall + part * (expected - low - start.fall),
            start.rise + part * (high - expected - start.rise),
        )
