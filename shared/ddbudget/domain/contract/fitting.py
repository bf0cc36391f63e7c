"""Draws a price line through the on-demand charges of this month and the last.

| Charged on demand | The price |
| --- | --- |
| in neither month | is guessed from the commitment |
| only this month | goes through this month's charges |
| only last month | is last month's, moved if this month should have been charged by now |
| in both | is this month's, and goes through last month's bill too if that is plausible |
"""

from dataclasses import replace
from itertools import pairwise
from math import inf, isclose

from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.allotments import COMMITTED_PART, ON_DEMAND_PREMIUM, Allotment
from ddbudget.domain.contract.charges import NEARLY_ZERO, NEGLIGIBLE, BilledMonth
from ddbudget.domain.contract.price import Point, Price

GAP_FOR_A_RATE, GAP_FOR_A_TIER = 0.06, 0.14
"""How far apart two points must be, as a part of a month's usage, to show a rate or a new tier.
Between nearer points, noise in the usage would decide the slope."""
MIN_RATE_CHANGE, MAX_RATE_RATIO = 0.05, 2.3
"""A real tier changes the rate by more than 5%, and by less than 2.3 times."""
HEADROOM = 1.15
"""Where nothing has ever been on demand, we guess that 15% more than the most used is included."""


def fit_price(
    this: BilledMonth, last: BilledMonth | None, accrual: Accrual, allotment: Allotment | None
) -> Price:
    now = accrual.point(this, this.elapsed)
    if last is None or last.on_demand <= NEGLIGIBLE * abs(last.regular_cost):
        if now.cost > 0:
            return _fit_one_month(this, accrual)
        return _guess_from_commitment(this, last, now.usage, allotment)
    last_price = _fit_one_month(last, accrual)
    if now.cost <= 0:
        return _free_up_to(now.usage, last_price)
    price = _fit_one_month(this, accrual)
    if price.rate_is_guessed:
        price = _with_rate_from_last_month(price, last_price, allotted=allotment is not None)
    return _through_last_bill(price, last_price)


def _fit_one_month(month: BilledMonth, accrual: Accrual) -> Price:
    """Through the newest point, and through earlier ones that are well apart."""
    *earlier, newest = accrual.points(month)
    points = [newest]
    for point in reversed(earlier):
        least_gap = (GAP_FOR_A_RATE if point is earlier[0] else GAP_FOR_A_TIER) * month.usage
        if points[0].usage - point.usage > least_gap and point.cost < points[0].cost:
            points.insert(0, point)

    rates = [before.rate_to(after) for before, after in pairwise(points)]
    if not rates:  # Guess that all usage is worth the commitment at a premium, plus the charges.
        worth = ON_DEMAND_PREMIUM * month.commitment + newest.cost
        rates = [worth / max(newest.usage, NEARLY_ZERO)]
    # The rate over all points is less noisy than the newest, so it serves unless a tier began.
    overall = points[0].rate_to(newest)
    rate = overall if isclose(overall, rates[-1], rel_tol=MIN_RATE_CHANGE) else rates[-1]
    start = [points[0].back_to_free(rates[0])] if points[0].cost else []
    return Price([*start, *points], rate, rate_is_guessed=len(points) == 1)


def _free_up_to(usage: float, last: Price) -> Price:
    """Last month's price, changed as far as it must be for `usage` to cost nothing."""
    extra_included, last_bill = max(0.0, usage - last.included), last.points[-1]
    if extra_included and last.rate_is_guessed and usage < (1 - GAP_FOR_A_RATE) * last_bill.usage:
        # Our guess at last month's rate was too low, so on demand began later than we thought.
        start = Point(usage, 0)
        return Price([start, last_bill], start.rate_to(last_bill), rate_is_guessed=True)
    # Otherwise more is included than last month.
    return replace(
        last, points=[Point(each.usage + extra_included, each.cost) for each in last.points]
    )


def _with_rate_from_last_month(this: Price, last: Price, *, allotted: bool) -> Price:
    """Replaces a guessed rate: by last month's if that is known, or by that between the months."""
    now, last_bill = this.points[-1], last.points[-1]
    if not last.rate_is_guessed:
        rate = last.points[0].rate_to(last_bill)
    else:
        # The guesses take all usage to be paid for, so an allotment may make them far too low.
        guess = min(this.rate, last.rate)
        highest = inf if allotted else guess * MAX_RATE_RATIO
        between = now.rate_to(last_bill, NEGLIGIBLE if allotted else GAP_FOR_A_RATE)
        rate = between if guess / MAX_RATE_RATIO < between < highest else this.rate
    return Price([now.back_to_free(rate), now], rate, last.rate_is_guessed)


def _through_last_bill(this: Price, last: Price) -> Price:
    """Adds last month's bill as a point, if the rate between the months could be a tier."""
    now, last_bill = this.points[-1], last.points[-1]
    between = now.rate_to(last_bill, GAP_FOR_A_RATE)
    if not this.rate / MAX_RATE_RATIO < between < this.rate * MAX_RATE_RATIO:
        return this
    if last_bill.usage > now.usage:  # Last month shows the price of the usage still to come.
        rate = between if last.rate_is_guessed else last.rate
        return Price([*this.points, last_bill], rate, this.rate_is_guessed)
    # This month is past last month's usage, and is one straight line, which last month can bend.
    if len(this.points) == 2 and last_bill.usage > this.included:
        return Price([this.points[0], last_bill, now], between, this.rate_is_guessed)
    return this


def _guess_from_commitment(
    this: BilledMonth, last: BilledMonth | None, used_so_far: float, allotment: Allotment | None
) -> Price:
    """All that has been used is included. Unless the meter says how much is, maybe more is too."""
    committed = (this.terms and this.terms.committed) or 0.0
    known_included = max(committed, used_so_far, last.usage if last else 0.0)
    expected = this.pace(this.length)

    # The rate is a premium on what a committed unit costs, so we need the units committed.
    likely_committed = max(known_included, expected, NEARLY_ZERO)
    if allotment:
        likely_committed *= COMMITTED_PART
    rate = ON_DEMAND_PREMIUM * this.commitment / (committed or likely_committed)
    if allotment and not rate:
        rate = allotment.list_price

    if committed >= known_included > 0 and not allotment:  # The meter's commitment explains it.
        return Price([Point(committed, 0)], rate, rate_is_guessed=True)
    # More is included than we know of. Without last month, take this one to be an ordinary month.
    most_used = known_included if last else max(known_included, expected)
    start = Point(most_used * HEADROOM, 0)
    return Price([start], rate, rate_is_guessed=True, least_included=known_included)
