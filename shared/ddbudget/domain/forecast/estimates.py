"""Estimates what one product's month will cost the account.

There are three methods: our forecast of usage at the price that we learnt; Datadog's projection,
which knows the contract but is slow to see a change of usage; and carrying the charges on. The
first is preferred, and is blended with the second by how certain each is.
"""

from enum import StrEnum
from itertools import dropwhile
from math import hypot, sqrt
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.contract.allotments import ALLOTMENTS
from ddbudget.domain.contract.charges import RECENT_DAYS, recent_daily
from ddbudget.domain.contract.learning import LearntPrice
from ddbudget.domain.contract.price import Price
from ddbudget.domain.forecast.product_months import ProductMonths

DISAGREEMENT = 0.1
"""Two estimates that differ by more than this part of the month's cost disagree."""
SAME_USAGE = 0.02
"""Usage within this part of last month's is taken to be unchanged."""
INTERPOLATED_ERROR, EXTRAPOLATED_ERROR, GUESSED_ERROR = 0.05, 0.2, 0.35
"""The standard error of a rate: between the points that showed it, beyond them, and if guessed."""
PROJECTION_ERROR, CHARGES_ERROR = 0.06, 0.15
"""The standard error of what each of these methods expects of the days left, as a part of it."""
SURPRISE = 1.5
"""A projection that is more than this many of its standard errors from ours casts doubt on ours."""
GAP_WEIGHT = 0.5
"""The part of a gap between two estimates that is added to the standard error."""
POSSIBLE_CHARGE_WEIGHT = 0.8
"""Likewise for a charge that may or may not come."""

_PRICE_FITS = "the price that we learnt fits the bill; extra usage is charged {}"
_PRICE_IS_GUESSED = "nothing is on demand yet, so we can only guess how much is included"
_PRICE_IS_OUTLIER = (
    f"usage is like last month's, but our estimate is over {DISAGREEMENT:.0%} from Datadog's "
    "projection and from recent charges, so we do not use it"
)
_PROJECTION_IS_SURER = "the bill has not yet shown us the price clearly enough"


class Method(StrEnum):
    USAGE = "usage, priced"
    PROJECTION = "Datadog's projection"
    CHARGES = "recent charges and last month's bill"


class Estimate(NamedTuple):
    method: Method
    reason: str
    """Why that method was used."""
    cost: float
    standard_error: float
    """Of `cost`, supposing that usage comes as forecast."""


def best_estimate(months: ProductMonths, learnt: LearntPrice | None) -> Estimate:
    if learnt is None:
        measured = months.usage.is_measured
        reason = "no price explains the bill" if measured else "no usage is reported"
        return _projection_or(by_charges(months, reason), months)
    ours = _by_usage(months, learnt)
    if _is_outlier(months, ours.cost):
        return _projection_or(by_charges(months, _PRICE_IS_OUTLIER), months)
    if learnt.price.least_included is not None:
        return _projection_or(ours, months)
    return _blended_with_projection(ours, months, learnt.price)


def by_charges(months: ProductMonths, reason: str) -> Estimate:
    """Between last month's charges for the days left, and last week's carried on.

    Last week's count for more as the month goes on, and at once if usage has changed.
    """
    this, last = months.this, months.last_bill
    by_last_week = by_last_month = _last_week_carried_on(months)
    if last and this.same_contract(last):
        by_last_month = this.owed + last.charged_after(this)
    weight = sum(charge > 0 for charge in recent_daily(this.on_demand_by_day)) / RECENT_DAYS
    if _usage_is_unchanged(months) or not months.usage.is_measured:
        weight = sqrt(weight * this.elapsed / this.length)
    cost = by_last_month + weight * (by_last_week - by_last_month)
    gap = max(abs(by_last_week - by_last_month), abs((_at_last_rate(months) or cost) - cost))
    error = hypot(CHARGES_ERROR * (cost - this.owed), GAP_WEIGHT * gap)
    return Estimate(Method.CHARGES, reason, cost, error)


def _by_usage(months: ProductMonths, learnt: LearntPrice) -> Estimate:
    price, usage = learnt.price, months.usage.account.end
    cost = months.this.commitment + price(usage) + learnt.one_offs
    if price.least_included is not None:
        error = GAP_WEIGHT * price.rate * max(0.0, usage - price.least_included)
        return Estimate(Method.USAGE, _PRICE_IS_GUESSED, cost, error)

    rate_error = EXTRAPOLATED_ERROR if usage > price.points[-1].usage else INTERPOLATED_ERROR
    if price.rate_is_guessed:
        rate_error = GUESSED_ERROR
    from_nearest_point = min(abs(price(usage) - point.cost) for point in price.points)
    fit_error = GAP_WEIGHT * learnt.error * price(usage) * sqrt(months.this.part_left)
    possible_repeat = learnt.possible_repeat
    if months.projected:  # Datadog would know of a monthly fee, so the gap to it is the most.
        possible_repeat = min(possible_repeat, abs(months.projected - cost))
    error = hypot(
        from_nearest_point * rate_error, fit_error, POSSIBLE_CHARGE_WEIGHT * possible_repeat
    )
    return Estimate(Method.USAGE, _PRICE_FITS.format(learnt.accrual.value), cost, error)


def _projection_or(ours: Estimate, months: ProductMonths) -> Estimate:
    """Datadog's projection if there is one, for when our own estimate is weak."""
    gap = _projection_above(ours, months)
    if gap is None:
        return ours
    cost = ours.cost + gap
    error = hypot(PROJECTION_ERROR * (cost - months.this.owed), GAP_WEIGHT * gap)
    return Estimate(Method.PROJECTION, ours.reason, cost, error)


def _blended_with_projection(ours: Estimate, months: ProductMonths, price: Price) -> Estimate:
    """A mean of the two, weighted by the inverse of each one's variance."""
    gap = _projection_above(ours, months)
    if gap is None:
        return ours
    this, usage = months.this, months.usage.account.end
    # Datadog may not have seen a change of usage, which explains a gap up to what that costs.
    unexplained = gap - median([0.0, gap, price(this.usage) - price(usage)])

    # What it has to project are the days left, and the hosts that set the size of an allotment.
    allotted = price.included if months.usage.field in ALLOTMENTS else 0.0
    unit_price = max(price.rate, price(usage) / (usage or 1))
    projected_dollars = unit_price * hypot(usage * this.part_left, allotted)
    their_error = hypot(PROJECTION_ERROR * projected_dollars, gap if _just_jumped(months) else 0.0)

    surprise = max(0.0, abs(unexplained) - SURPRISE * their_error)
    is_proven = _usage_is_unchanged(months) and not price.rate_is_guessed
    our_error = ours.standard_error if is_proven else max(ours.standard_error, surprise)
    weight = our_error**2 / (our_error**2 + their_error**2) if our_error else 0.0
    cost = ours.cost + weight * unexplained
    error = hypot(our_error * sqrt(1 - weight), GAP_WEIGHT * surprise * (1 - weight))
    if weight > 1 / 2:
        return Estimate(Method.PROJECTION, _PROJECTION_IS_SURER, cost, error)
    return Estimate(ours.method, ours.reason, cost, error)


def _projection_above(ours: Estimate, months: ProductMonths) -> float | None:
    """The projection may or may not hold a refund that the bill has, so the nearer gap counts."""
    if (projected := months.projected) is None:
        return None
    return min(projected - ours.cost, projected + months.this.one_offs - ours.cost, key=abs)


def _is_outlier(months: ProductMonths, cost: float) -> bool:
    """Whether every other estimate disagrees with ours, and no change of usage explains that."""
    last = months.last_bill
    if last is None or not _usage_is_unchanged(months) or _just_jumped(months):
        return False
    others = (
        _last_week_carried_on(months),
        last.regular_cost + months.this.one_offs,
        months.projected,
    )
    return all(other is None or abs(other - cost) > DISAGREEMENT * abs(cost) for other in others)


def _last_week_carried_on(months: ProductMonths) -> float:
    """The month's cost, if it goes on being charged as it was in the last week."""
    this, daily = months.this, recent_daily(months.this.on_demand_by_day, months.surge_days)
    if months.usage.is_billed_on_peak:  # A new peak is charged once, unless that is by the day.
        daily = [median(daily)] if daily and months.is_charged_daily else []
    elif this.on_demand_by_day[min(this.on_demand_by_day)] <= 0:
        # Days before on demand began say nothing of it.
        daily = list(dropwhile(lambda charge: charge <= 0, daily))
    return this.owed + max(0.0, fmean(daily or [0.0])) * (this.length - this.elapsed)


def _at_last_rate(months: ProductMonths) -> float | None:
    """The month's cost, if each unit costs what one did on average last month."""
    last, usage = months.comparable_last, months.usage.account.end
    return last.regular_cost * usage / last.usage + months.this.one_offs if last else None


def _usage_is_unchanged(months: ProductMonths) -> bool:
    """Whether both the contract and the expected usage are last month's."""
    last, usage = months.comparable_last, months.usage.account.end
    return last is not None and abs(usage - last.usage) <= SAME_USAGE * usage


def _just_jumped(months: ProductMonths) -> bool:
    week_ago = months.this.elapsed - RECENT_DAYS
    return any(jump.since > week_ago for jump in months.usage.account.jumps)
