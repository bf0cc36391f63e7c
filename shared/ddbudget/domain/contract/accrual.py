"""How on-demand cost builds up over a month, and so what each day's charge says of the price."""

from collections.abc import Iterable
from enum import Enum
from itertools import pairwise
from statistics import fmean

from ddbudget.domain.contract.charges import NEARLY_ZERO, BilledMonth
from ddbudget.domain.contract.price import Point, Price

SMALL_CHARGES = 0.08
"""A miss is measured against the charges, or against this part of the commitment if that is more.
Otherwise a few dollars on demand would make every price look wrong."""
MOST_DAYS = 0.65
"""Cost that grew on more than this part of the days is taken to be charged by the day."""


class Accrual(Enum):
    """Each value ends the sentence "extra usage is charged…". By month end, all three agree.

    Say that a month's usage will be 300 units, of which 100 are included, at $1 a unit. After 10
    of its 30 days, the bill shows $0 if `RUNNING`, $67 if `PRORATED` and $200 if `WHOLE`.
    """

    RUNNING = "once the month's usage passes what is included"
    PRORATED = "by the hour or the day"
    WHOLE = "for the whole month, as soon as usage reaches a level"

    def point(self, month: BilledMonth, day: int) -> Point:
        """The point on the price line that one day's month-to-date charge shows."""
        part_gone = day / month.length
        usage, cost = month.pace(day), month.on_demand_by_day[day]
        if self is Accrual.RUNNING:
            return Point(usage * part_gone, cost)
        if self is Accrual.PRORATED:
            return Point(usage, cost / part_gone)
        return Point(usage, cost)

    def points(self, month: BilledMonth) -> list[Point]:
        """The points that a month shows, from the least usage to the most.

        A running total climbs the price line, so each charged day is a point. A level stays in
        one place on it, so only its newest day is. The meter may add where on demand began.
        """
        days = month.on_demand_by_day if self is Accrual.RUNNING else [month.elapsed]
        points = [self.point(month, day) for day in days if month.on_demand_by_day[day] > 0]
        terms = month.terms
        if terms and terms.included_part is not None:
            metered = month.pace(terms.day)
            if terms.is_running_total and self is Accrual.RUNNING:
                metered *= terms.day / month.length
            points.insert(0, Point(metered * terms.included_part, 0))
        return points

    def error(self, month: BilledMonth, price: Price) -> float:
        """How far a price misses a month's daily charges, on average, as a part of their size."""
        misses = []
        for day, paid in month.on_demand_by_day.items():
            charged_part = day / month.length if self is Accrual.PRORATED else 1
            miss = paid - charged_part * price(self.point(month, day).usage)
            # Where usage may have been less than we know, a lower charge is no miss.
            misses.append(abs(miss) if day >= month.pace_known_from else max(miss, 0))
        size = fmean(map(abs, month.on_demand_by_day.values()))
        return fmean(misses) / max(size, SMALL_CHARGES * month.commitment, NEARLY_ZERO)


def grew_on_most_days(months: Iterable[BilledMonth]) -> bool:
    """Whether on-demand cost did, counting from the first day that had any."""
    grew = [
        after > before
        for month in months
        for before, after in pairwise(month.on_demand_by_day.values())
        if before > 0
    ]
    # One more day is counted as not having grown, so that a single rise does not decide.
    return sum(grew) > MOST_DAYS * (len(grew) + 1)
