"""Learns a product's price from the bill: what its on-demand cost did as its usage grew.

Each day's charge, this month and last, is a point of usage and cost, and the price is a line
through a few of them. It is drawn for each way of reading the bill, and the best fit is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import inf, isclose
from typing import NamedTuple

from ddbudget.domain.contract.accrual import Accrual, Point
from ddbudget.domain.contract.allotments import COMMITTED_PART, PREMIUM, ROOM, Allotment, grown
from ddbudget.domain.contract.charges import DUST, BilledMonth
from ddbudget.domain.contract.one_offs import may_recur, readings

APART, WELL_APART = 0.06, 0.14
"""In months of usage: how far apart two points must be to show a rate, and to show a tier."""
SLIGHTEST_TIER, STEEPEST_TIER = 0.05, 2.3
"""A tier changes the rate by more than this part, and by less than this many times."""
SLACK, MOST_MISFIT = 0.08, 0.25
"""The parts by which a price may miss last month's bill, and this month's daily charges."""
UNUSUAL = 2.5
"""How many times as well a reading must fit if it has a one-off, or an unusual accrual."""


@dataclass(frozen=True, slots=True)
class Price:
    """A month's on-demand cost for any usage: nothing up to the first point, then through each."""

    points: list[Point]
    rate: float
    """For each unit past the last point."""
    guessed: bool = False
    """Whether nothing has shown the rate."""
    least_included: float | None = None
    """Set if nothing has shown where on demand begins: the least that it can be."""

    def __call__(self, usage: float) -> float:
        if usage >= (last := self.points[-1]).usage:
            return last.cost + self.rate * (usage - last.usage)
        for before, after in pairwise(self.points):
            if before.usage <= usage < after.usage:
                return before.cost + before.slope(after) * (usage - before.usage)
        return 0.0

    @property
    def included(self) -> float:
        return self.points[0].usage


class PriceModel(NamedTuple):
    price: Price
    accrual: Accrual
    one_offs: float
    """This month's fees, less its refunds."""
    may_recur: float
    misfit: float


def learn_price(
    this: BilledMonth,
    last: BilledMonth | None,
    accruals: Sequence[Accrual],
    allotment: Allotment | None,
) -> PriceModel | None:
    """The model that explains both months best, if any does."""
    last = grown(last, allotment.growth) if last and allotment else last
    lasts = readings(last, this) if last else [None]
    best, lowest = None, inf
    for accrual, now, before in product(accruals, readings(this, last), lasts):
        price = _drawn(now, before, accrual, allotment)
        misfit = accrual.misfit(now, price)
        missed = before and abs(price(before.used) - before.on_demand) > SLACK * before.total
        both = misfit + (accrual.misfit(before, price) if before else 0)
        oddities = (accrual != accruals[0]) + ((now, before) != (this, last))
        score = (both + DUST) * UNUSUAL**oddities
        if score < lowest and misfit <= MOST_MISFIT and not missed:
            lowest = score
            best = PriceModel(price, accrual, now.one_offs, may_recur(now, before), both)
    return best


def _drawn(
    this: BilledMonth, last: BilledMonth | None, accrual: Accrual, allotment: Allotment | None
) -> Price:
    now = accrual.point(this, this.elapsed)
    if last is None or last.on_demand <= DUST * abs(last.total):
        return _own(this, accrual) if now.cost > 0 else _uncharged(this, last, now.usage, allotment)
    before = _own(last, accrual)
    if now.cost > 0:
        return _joined(_own(this, accrual), before, allotted=allotment is not None)
    # If on demand is overdue, either our guess at the rate was low, or more is included than was.
    more, end = max(0.0, now.usage - before.included), before.points[-1]
    if more and before.guessed and now.usage < (1 - APART) * end.usage:
        return Price([start := Point(now.usage, 0), end], start.slope(end), guessed=True)
    return replace(before, points=[Point(usage + more, cost) for usage, cost in before.points])


def _own(month: BilledMonth, accrual: Accrual) -> Price:
    """The price by one month alone, through a point every few days."""
    *earlier, now = accrual.points(month)
    points = [now]
    for point in reversed(earlier):
        least = (APART if point is earlier[0] else WELL_APART) * month.used
        if points[0].usage - point.usage > least and point.cost < points[0].cost:
            points.insert(0, point)
    guess = (PREMIUM * month.commitment + now.cost) / max(now.usage, DUST)
    rates = [before.slope(after) for before, after in pairwise(points)] or [guess]
    overall = points[0].slope(now)
    rate = overall if isclose(overall, rates[-1], rel_tol=SLIGHTEST_TIER) else rates[-1]
    start = [points[0].origin(rates[0])] if points[0].cost else []
    return Price([*start, *points], rate, guessed=len(points) == 1)


def _joined(this: Price, last: Price, *, allotted: bool) -> Price:
    """This month's price, through last month's bill too if one contract could give both."""
    now, end = this.points[-1], last.points[-1]
    if this.guessed:  # Last month's rate is better, and so is the one between the months.
        guess = min(this.rate, last.rate)  # An allotment may make it far too low.
        apart, dearest = (DUST, inf) if allotted else (APART, guess * STEEPEST_TIER)
        between = now.slope(end, apart)
        rate = between if guess / STEEPEST_TIER < between < dearest else this.rate
        rate = rate if last.guessed else last.points[0].slope(end)
        this = Price([now.origin(rate), now], rate, last.guessed)
    between = now.slope(end, APART)
    if this.rate / STEEPEST_TIER < between < this.rate * STEEPEST_TIER:
        if end.usage > now.usage:
            return Price([*this.points, end], between if last.guessed else last.rate, this.guessed)
        if len(this.points) == 2 and end.usage > this.included:
            return Price([this.points[0], end, now], between, this.guessed)
    return this


def _uncharged(
    this: BilledMonth, last: BilledMonth | None, so_far: float, allotment: Allotment | None
) -> Price:
    """With no on-demand charge in either month, all that was used is included, and maybe more."""
    committed = (this.meter and this.meter.committed) or 0.0
    least, whole = max(committed, so_far, last.used if last else 0.0), this.pace(this.length)
    guess = max(least, whole, DUST) * (COMMITTED_PART if allotment else 1)
    listed = allotment.list_price if allotment else 0.0
    rate = PREMIUM * this.commitment / (committed or guess) or listed
    if committed >= least > 0 and not allotment:
        return Price([Point(committed, 0)], rate, guessed=True)
    held = least if last else max(least, whole)
    return Price([Point(held * ROOM, 0)], rate, guessed=True, least_included=least)
