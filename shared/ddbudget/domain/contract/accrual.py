"""Turns a month's daily charges into points of usage and cost, by how the cost builds up."""

from collections.abc import Callable
from enum import Enum
from statistics import fmean
from typing import NamedTuple

from ddbudget.domain.contract.charges import DUST, BilledMonth

SLIGHT = 0.08
"""On-demand charges under this part of the commitment are too slight to judge a price by."""


class Point(NamedTuple):
    """Some usage, and the on-demand cost of a month that had it."""

    usage: float
    cost: float

    def slope(self, other: "Point", apart: float = 0.0) -> float:
        """Nothing, unless their usage is further `apart` than this part of it."""
        more = other.usage - self.usage
        return (other.cost - self.cost) / more if abs(more) > apart * other.usage else 0.0

    def origin(self, rate: float) -> "Point":
        """Where on demand began, at this rate."""
        return Point(max(0.0, self.usage - self.cost / rate), 0)


class Accrual(Enum):
    """How on-demand cost builds up over a month. By its last day, all three agree."""

    RUNNING = "once the month's usage passes what is included"
    PRORATED = "by the hour or the day"
    WHOLE = "for the whole month, as soon as usage reaches a level"

    def point(self, month: BilledMonth, day: int) -> Point:
        gone = day / month.length
        usage = month.pace(day) * (gone if self is Accrual.RUNNING else 1)
        return Point(usage, month.paid[day] / (gone if self is Accrual.PRORATED else 1))

    def points(self, month: BilledMonth) -> list[Point]:
        """Where the meter says that on demand began, then each charge; or a level's newest."""
        days = month.paid if self is Accrual.RUNNING else [month.elapsed]
        points = [self.point(month, day) for day in days if month.paid[day] > 0]
        if (meter := month.meter) and meter.free is not None:
            gone = meter.day / month.length if meter.running and self is Accrual.RUNNING else 1
            points.insert(0, Point(month.pace(meter.day) * gone * meter.free, 0))
        return points

    def misfit(self, month: BilledMonth, price: Callable[[float], float]) -> float:
        """The part of a month's daily charges that a price does not explain."""
        misses = []
        for day, paid in month.paid.items():
            gone = day / month.length if self is Accrual.PRORATED else 1
            miss = paid - gone * price(self.point(month, day).usage)
            misses.append(abs(miss) if day >= month.known_from else max(miss, 0))
        size = fmean(map(abs, month.paid.values()))
        return fmean(misses) / max(size, SLIGHT * month.commitment, DUST)
