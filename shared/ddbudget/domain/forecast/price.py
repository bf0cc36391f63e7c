"""Learns a product's price from the bill: what its on-demand cost did as its usage grew.

Each daily charge is a point of usage and cost. The price is the line through this month's newest
point and last month's final one, and it is used only if it explains all the others.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise
from math import inf
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.forecast.charges import RECENT_DAYS, BilledMonth

PREMIUM = 1.5
"""On demand against committed. A guess, for when no charge shows the rate."""
COMMITTED_PART = 0.5
"""A guess at the part of what is included that is committed, where the rest may be allotted."""
UNSEEN_ROOM = 1.15
"""An allotment that has never run out is taken to hold this much of the most that it has held."""
APART = 0.06
"""Two points say nothing of the rate unless their usage differs by this part of a month's."""
ENOUGH_STEPS = 3
"""Fewer days of on-demand charges than this give only a guess at the rate."""
CHEAPER = 0.85
"""A rate under this part of the one before is a lower tier. A smaller fall is noise."""
STEEPEST_TIER = 2.3
"""No tier is this many times cheaper than another."""
SLACK = 0.08
"""A model may miss a bill by this part of it."""
MOST_MISFIT = 0.25
"""It may miss the daily charges by this part of them, as usage is not known for every day."""
UNUSUAL_ACCRUAL = 2.5
"""A way of charging that is not the product's usual one must fit this many times as well."""
ONE_OFF = 4
"""A day's charge that is this many times further off than most is a fee or a refund."""
DUST = 0.01
"""The part of a month's cost under which a charge, or a misfit, is nothing."""


class Point(NamedTuple):
    usage: float
    cost: float


class Accrual(Enum):
    """How on-demand cost builds up over a month. By its last day, all three agree."""

    RUNNING = "once the month's usage passes what is included"
    PRORATED = "by the hour or the day"
    WHOLE = "for the whole month, as soon as usage reaches a level"

    def point(self, month: BilledMonth, day: int) -> Point:
        gone = day / month.length
        usage = month.pace(day) * (gone if self is Accrual.RUNNING else 1)
        return Point(usage, month.paid[day] / (gone if self is Accrual.PRORATED else 1))

    def misses(self, month: BilledMonth, price: Callable[[float], float]) -> dict[int, float]:
        """The dollars of each month-to-date charge that a price does not explain."""
        points = {day: self.point(month, day) for day in month.paid}
        return {
            day: (cost - price(usage)) * (day / month.length if self is Accrual.PRORATED else 1)
            for day, (usage, cost) in points.items()
        }


@dataclass(frozen=True, slots=True)
class Price:
    """A month's on-demand cost for any usage: nothing up to the first point, then through each."""

    points: Sequence[Point]
    rate: float
    """For each unit past the last point."""
    least_included: float | None = None
    """Set if nothing has shown where on demand begins: the least that it can be."""
    guessed: bool = False
    """Whether nothing has shown the rate."""

    def __call__(self, usage: float) -> float:
        last = self.points[-1]
        if usage >= last.usage:
            return last.cost + self.rate * (usage - last.usage)
        for before, after in pairwise(self.points):
            if usage < after.usage:
                return before.cost + _slope(before, after) * max(0.0, usage - before.usage)
        return last.cost

    @property
    def included(self) -> float:
        return self.points[0].usage


class PriceModel(NamedTuple):
    price: Price
    accrual: Accrual
    one_offs: float
    """This month's fees, less its refunds."""
    misfit: float


def learn_price(
    this: BilledMonth,
    last: BilledMonth | None,
    accruals: Sequence[Accrual],
    *,
    allotted_rate: float | None,
) -> PriceModel | None:
    """The model that explains both months best, if any does. The usual accrual comes first.

    `allotted_rate` is set if another product on the bill may bring free usage of this one. It is
    a guess at the rate beyond that, for when nothing is committed either.
    """
    models = [model for each in accruals if (model := _model(this, last, each, allotted_rate))]

    def rank(model: PriceModel) -> float:
        return (model.misfit + DUST) * (1 if model.accrual is accruals[0] else UNUSUAL_ACCRUAL)

    return min(models, key=rank, default=None)


def _model(
    this: BilledMonth, last: BilledMonth | None, accrual: Accrual, allotted_rate: float | None
) -> PriceModel | None:
    """What looks like a small fee may be usage after all, such as a month's first weekday."""
    cleaned = (
        _without_small_one_offs(this, accrual),
        last and _without_small_one_offs(last, accrual),
    )
    return _fitted(*cleaned, accrual, allotted_rate) or _fitted(this, last, accrual, allotted_rate)


def _fitted(
    this: BilledMonth, last: BilledMonth | None, accrual: Accrual, allotted_rate: float | None
) -> PriceModel | None:
    price = _own_price(this, accrual)
    if last and last.on_demand > DUST * last.total:
        joined = _joined(price, _own_price(last, accrual), charged=this.on_demand > 0)
    else:
        joined = price if this.on_demand > 0 else _uncharged(this, last, price, allotted_rate)
    if last and abs(joined(last.pace(last.length)) - last.on_demand) > SLACK * last.total:
        return None
    misfit = _misfit(this, accrual, joined)
    if misfit > MOST_MISFIT:
        return None
    misfit += _misfit(last, accrual, joined) if last else 0
    return PriceModel(joined, accrual, this.one_offs, misfit)


def _own_price(month: BilledMonth, accrual: Accrual) -> Price:
    """The price by one month alone. Its last point is the month's newest."""
    now = accrual.point(month, month.elapsed)
    guess = (PREMIUM * month.commitment + max(now.cost, 0)) / max(month.pace(month.elapsed), DUST)
    if now.cost <= 0 or now.usage <= 0:
        return Price([Point(now.usage, 0)], guess, guessed=True)
    charged = [accrual.point(month, day) for day, paid in month.paid.items() if paid > 0]
    steps = _daily_rates(charged) if accrual is Accrual.RUNNING else []
    included = _included(month, accrual, charged[0], steps)
    if now.usage - included < APART * month.pace(month.elapsed):
        # So near the edge, any doubt about the usage swamps the rate.
        rate = median(steps) if steps else max(guess, now.cost / now.usage)
        start = Point(now.usage - now.cost / rate, 0)
        return Price([start, now], rate, guessed=len(steps) < ENOUGH_STEPS)
    start = Point(max(included, 0.0), 0)
    return Price([start, now], _tier(_slope(start, now), median(steps[-RECENT_DAYS:] or [inf])))


def _daily_rates(charged: Sequence[Point]) -> list[float]:
    return [rate for pair in pairwise(charged) if (rate := _slope(*pair)) > 0]


def _included(month: BilledMonth, accrual: Accrual, first: Point, steps: Sequence[float]) -> float:
    """As the meter has it; or else where the first week of charges points back to."""
    meter = month.meter
    if meter and meter.free is not None:
        gone = meter.day / month.length if meter.running and accrual is Accrual.RUNNING else 1
        return month.pace(meter.day) * gone * meter.free
    return first.usage - first.cost / median(steps[:RECENT_DAYS]) if steps else inf


def _joined(this: Price, last: Price, *, charged: bool) -> Price:
    """This month's price so far, carried on by what last month shows of the usage to come."""
    now, end = this.points[-1], last.points[-1]
    if not charged:  # If on demand is overdue, more is included than was.
        more = max(0.0, now.usage - last.included)
        return replace(last, points=[Point(usage + more, cost) for usage, cost in last.points])
    rate = last.rate if this.guessed and not last.guessed else this.rate
    guessed = this.guessed and last.guessed
    between = _slope(now, end) if abs(end.usage - now.usage) > APART * end.usage else 0.0
    if guessed and between > now.cost / now.usage / STEEPEST_TIER:
        rate = between
    start = Point(now.usage - now.cost / rate, 0) if this.guessed else this.points[0]
    if end.usage > now.usage and rate / STEEPEST_TIER < between < rate / CHEAPER:
        return Price([start, now, end], _tier(_tier(rate, between), last.rate), guessed=guessed)
    return Price([start, now], rate, guessed=guessed)


def _uncharged(
    this: BilledMonth, last: BilledMonth | None, own: Price, allotted_rate: float | None
) -> Price:
    """With no on-demand charge in either month, all that was used is included, and maybe more."""
    committed = (this.meter and this.meter.committed) or 0.0
    allotted = allotted_rate is not None
    least = max(committed, own.included, last.pace(last.length) if last else 0.0)
    guess = max(least, this.pace(this.length), DUST) * (COMMITTED_PART if allotted else 1)
    rate = PREMIUM * this.commitment / (committed or guess) or allotted_rate or 0.0
    if committed and committed >= least and not allotted:
        return Price([Point(committed, 0)], rate, guessed=True)
    held = least if last else max(least, this.pace(this.length))
    return Price([Point(held * UNSEEN_ROOM, 0)], rate, least_included=least, guessed=True)


def _without_small_one_offs(month: BilledMonth, accrual: Accrual) -> BilledMonth:
    """Sets aside the day whose charge its usage explains least, if the rest then fit far better."""
    price = _own_price(month, accrual)
    misses = accrual.misses(month, price)
    off = {day: misses[day] - misses[before] for before, day in pairwise(month.paid)}
    day = max(off.keys() & month.detailed, key=lambda day: abs(off[day]), default=None)
    if day is None or abs(off[day]) < ONE_OFF * max(
        median(map(abs, off.values())), DUST * month.total / 2
    ):
        return month
    cleaned = month.without({day: off[day] - median(off.values())})
    better = (
        _misfit(cleaned, accrual, _own_price(cleaned, accrual)) < _misfit(month, accrual, price) / 2
    )
    return cleaned if better else month


def _misfit(month: BilledMonth, accrual: Accrual, price: Price) -> float:
    size = max(fmean(map(abs, month.paid.values())), SLACK * month.commitment, DUST)
    first = min(month.known_from, month.elapsed)
    return fmean(abs(by) for day, by in accrual.misses(month, price).items() if day >= first) / size


def _tier(rate: float, later: float) -> float:
    return later if rate / STEEPEST_TIER < later < rate * CHEAPER else rate


def _slope(one: Point, other: Point) -> float:
    return (other.cost - one.cost) / (other.usage - one.usage) if other.usage != one.usage else 0.0
