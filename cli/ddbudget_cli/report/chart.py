"""Works out where the lines of a budget's chart go. The template draws them.

Lines stay inside the plot and labels outside it, so that no line can cross a label.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil, floor, log10

from ddbudget.domain.calendar import Period, short_date
from ddbudget_cli.report.course import Course

WIDTH, HEIGHT = 340, 164
LEFT, RIGHT, TOP, BOTTOM = 44, 288, 6, 142
"""The edges of the plot. The rest is for labels."""
AMOUNT_LABEL_REACH = 12
"""Above and below its middle, as it has two lines."""
MOST_STEPS = 5
HEADROOM = 1.05
LABEL_DAYS = (1, 8, 15, 22)

Point = tuple[date, float]


@dataclass(frozen=True, slots=True)
class Chart:
    """In SVG's coordinates. A run of points is empty where there is nothing to draw."""

    spend: str
    under_spend: str
    forecast: str
    forecast_range: str
    latest: tuple[float, float]
    amount: float | None
    levels: Sequence[tuple[float, float]]
    """Each gridline's height and dollars."""
    days: Sequence[tuple[float, str]]

    @property
    def amount_label(self) -> float:
        """Level with the amount's line, but clear of the dates and the chart's top."""
        return min(max(self.amount or 0, AMOUNT_LABEL_REACH), BOTTOM - AMOUNT_LABEL_REACH / 2)


def chart(course: Course) -> Chart:
    first, last = course.period.first.first_day, course.period.last.last_day
    latest = course.spent[-1]
    ahead = [latest, *course.coming] if course.coming else []
    spent = [(step.day, step.cost) for step in course.spent]
    lows = [(step.day, step.cost - step.fall) for step in ahead]
    highs = [(step.day, step.cost + step.rise) for step in ahead]
    least, most = _dollar_axis([*spent, *lows, *highs], course.amount)

    def x(day: date) -> float:
        return round(LEFT + (RIGHT - LEFT) * ((day - first) / (last - first)), 1)

    def y(cost: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (cost - least) / (most - least), 1)

    def points(line: Iterable[Point]) -> str:
        return " ".join(f"{x(day):g},{y(cost):g}" for day, cost in line)

    return Chart(
        spend=points(spent),
        under_spend=points([(first, 0), *spent, (latest.day, 0)]),
        forecast=points((step.day, step.cost) for step in ahead),
        forecast_range=points([*highs, *reversed(lows)]),
        latest=(x(latest.day), y(latest.cost)),
        amount=None if course.amount is None else y(course.amount),
        levels=[(y(level), level) for level in _levels(least, most)],
        days=[(x(day), short_date(day)) for day in _labelled_days(course.period)],
    )


def _labelled_days(period: Period) -> list[date]:
    """The starts of a month's weeks, or of a few of a longer period's months; and the last day."""
    months = period.months
    if len(months) == 1:
        starts = [period.first.first_day.replace(day=day) for day in LABEL_DAYS]
    else:
        starts = [month.first_day for month in months[:: ceil(len(months) / len(LABEL_DAYS))]]
    return [*starts, period.last.last_day]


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
