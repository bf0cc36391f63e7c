"""Works out where the lines of a budget's chart go. The template draws them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

from ddbudget.domain.calendar import short_date
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result

WIDTH, HEIGHT = 340, 164
LEFT, RIGHT, TOP, BOTTOM = 42, 324, 4, 142
"""The edges of the plot. The rest is for labels."""
MOST_STEPS = 5
HEADROOM = 1.14
"""Above the highest line, for the amount's label."""
LABEL_DAYS = (1, 8, 15, 22)

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Chart:
    """In SVG's coordinates. A run of points is empty where there is nothing to draw."""

    spend: str
    under_spend: str
    forecast: str
    forecast_range: str
    latest: Point
    amount: float | None
    levels: Sequence[tuple[float, float]]
    """Each gridline's height and dollars."""
    days: Sequence[tuple[float, str]]


def chart(evaluation: Evaluation, result: Result) -> Chart | None:
    """None where cost is not known by the day, as in a month that is final."""
    curve, through = evaluation.curve(result), evaluation.standing.data_through
    forecast = evaluation.forecast(result.budget.scope) if curve else None
    if not (forecast and through):
        return None
    costs = [(day.day, float(cost)) for day, cost in curve]
    spent, coming = costs[: through.day], costs[through.day - 1 :]
    # This month's range, which is narrower than the result's if the period has later months.
    low, expected, high = forecast.total()
    lows, highs = _widened(coming, low - expected), _widened(coming, high - expected)

    amount = None if result.budget.amount is None else float(result.budget.amount)
    least, most = _dollar_axis([*costs, *lows, *highs], amount)

    def x(day: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (day - 1) / (len(costs) - 1), 1)

    def y(cost: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (cost - least) / (most - least), 1)

    def points(line: Iterable[Point]) -> str:
        return " ".join(f"{x(day):g},{y(cost):g}" for day, cost in line)

    ahead = len(coming) > 1
    return Chart(
        spend=points(spent),
        under_spend=points([(1, 0), *spent, (through.day, 0)]),
        forecast=points(coming) if ahead else "",
        forecast_range=points([*highs, *reversed(lows)]) if ahead else "",
        latest=(x(through.day), y(spent[-1][1])),
        amount=None if amount is None else y(amount),
        levels=[(y(level), level) for level in _levels(least, most)],
        days=[(x(day), short_date(curve[day - 1][0])) for day in (*LABEL_DAYS, len(curve))],
    )


def _widened(line: Sequence[Point], by_end: float) -> list[Point]:
    """Only the range at month end is forecast. On the way there it is drawn opening evenly."""
    steps = max(len(line) - 1, 1)
    return [(day, cost + by_end * step / steps) for step, (day, cost) in enumerate(line)]


def _dollar_axis(points: Iterable[Point], amount: float | None) -> tuple[float, float]:
    """The dollars at the bottom and top of a plot that shows zero, the amount and the points."""
    drawn = [amount or 0.0, *(cost for _, cost in points)]
    return min(0.0, *drawn), max(1.0, *drawn) * HEADROOM


def _levels(least: float, most: float) -> list[float]:
    """A few round figures between the two."""
    rough = (most - least) / MOST_STEPS
    power = 10.0 ** floor(log10(rough))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough)
    return [step * each for each in range(ceil(least / step), floor(most / step) + 1)]
