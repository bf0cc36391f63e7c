"""Weighs the three witnesses to what a product's month will cost.

They are our usage, priced; Datadog's projection, which knows the contract; and the plain ones,
the recent daily charges and last month's bill.
"""

from enum import StrEnum
from math import hypot, inf, sqrt
from statistics import median
from typing import NamedTuple

from ddbudget.domain.contract.allotments import ALLOTMENTS
from ddbudget.domain.contract.charges import RECENT_DAYS, rises
from ddbudget.domain.contract.price import Price, PriceModel
from ddbudget.domain.forecast.product_months import ProductMonths

DISAGREE = 0.1
"""Two witnesses that differ by more than this part of the month's cost disagree."""
PRICE_SPREAD, UNSEEN_SPREAD, GUESSED_SPREAD = 0.05, 0.2, 0.35
"""The deviation of a rate: between the points that showed it, beyond them, and when guessed."""
PROJECTION_SPREAD, PLAIN_SPREAD = 0.06, 0.15
"""The deviation of what these witnesses expect of the days left, as a part of it."""
SURPRISE = 1.5
"""A projection that is more of its own deviations from ours than this is evidence against it."""
GAP_SPREAD, MAYBE_SPREAD = 0.5, 0.8
"""The parts of a disagreement, and of a charge that may or may not come, that count as doubt."""


class Witness(StrEnum):
    USAGE = "usage, priced"
    PROJECTION = "Datadog's projection"
    PLAIN = "recent charges and last month's bill"


class Verdict(NamedTuple):
    witness: Witness
    why: str
    end: float
    doubt: float
    """The deviation of `end` that is left if the usage comes as forecast."""


def weigh(months: ProductMonths, model: PriceModel | None) -> Verdict:
    why = "no price explains the bill" if months.measured else "no usage is reported"
    ours = _priced(months, model) if model else _plainly(months, why)
    if model and _stands_alone(months, ours.end):
        ours, model = _plainly(months, "our price stands alone, though usage is as it was"), None
    if (projected := months.projected) is None:
        return ours
    # The projection may or may not hold a refund that the bill has.
    gap = min(projected - ours.end, projected + months.this.one_offs - ours.end, key=abs)
    if model and model.price.least_included is None:
        return _blended(months, model.price, ours, gap)
    doubt = hypot(PROJECTION_SPREAD * (ours.end + gap - months.this.billed), GAP_SPREAD * gap)
    return Verdict(Witness.PROJECTION, ours.why, ours.end + gap, doubt)


def _priced(months: ProductMonths, model: PriceModel) -> Verdict:
    price, usage = model.price, months.account.end
    end = months.this.commitment + price(usage) + model.one_offs
    if price.least_included is not None:
        why = "nothing is on demand yet, so we can only guess how much is included"
        doubt = GAP_SPREAD * price.rate * max(0.0, usage - price.least_included)
        return Verdict(Witness.USAGE, why, end, doubt)
    why = f"the price that we learnt fits the bill; extra usage is charged {model.accrual.value}"
    nearest = min(abs(price(usage) - point.cost) for point in price.points)
    spread = UNSEEN_SPREAD if usage > price.points[-1].usage else PRICE_SPREAD
    unproven = nearest * (GUESSED_SPREAD if price.guessed else spread)
    unfit = GAP_SPREAD * model.misfit * price(usage) * sqrt(months.this.left)
    recurs = min(model.may_recur, abs((months.projected or inf) - end))  # Datadog would know.
    return Verdict(Witness.USAGE, why, end, hypot(unproven, unfit, MAYBE_SPREAD * recurs))


def _plainly(months: ProductMonths, why: str) -> Verdict:
    """Recent charges count for more as the month goes on, and at once if usage has changed."""
    this, last = months.this, months.last_bill
    recent = as_before = months.by_recent_charges
    if last and this.same_contract(last):
        as_before = this.billed + last.still_to_come(this)
    trust = sum(rise > 0 for rise in rises(this.paid)) / RECENT_DAYS
    if months.is_like_last or not months.measured:
        trust = sqrt(trust * this.elapsed / this.length)
    end = as_before + trust * (recent - as_before)
    gap = max(abs(recent - as_before), abs((months.by_last_rate or end) - end))
    doubt = hypot(PLAIN_SPREAD * (end - this.billed), GAP_SPREAD * gap)
    return Verdict(Witness.PLAIN, why, end, doubt)


def _stands_alone(months: ProductMonths, end: float) -> bool:
    """Whether every other witness disagrees with ours, and no change of usage explains that."""
    if not ((last := months.last_bill) and months.is_like_last) or months.has_just_jumped:
        return False
    others = (months.by_recent_charges, last.total + months.this.one_offs, months.projected)
    return all(other is None or abs(other - end) > DISAGREE * abs(end) for other in others)


def _blended(months: ProductMonths, price: Price, ours: Verdict, gap: float) -> Verdict:
    """Ours and a projection that is `gap` above it, each counted by how sure it is."""
    this, usage = months.this, months.account.end
    # It may not have seen a change of usage, which explains a gap up to what that costs.
    unexplained = gap - median([0.0, gap, price(this.used) - price(usage)])
    # It projects the days left, and the hosts that set the size of an allotment.
    allotted = price.included if months.field in ALLOTMENTS else 0.0
    projects = max(price.rate, price(usage) / (usage or 1)) * hypot(usage * this.left, allotted)
    theirs = hypot(PROJECTION_SPREAD * projects, gap if months.has_just_jumped else 0.0)
    surprise = max(0.0, abs(unexplained) - SURPRISE * theirs)
    proven = months.is_like_last and not price.guessed
    doubt = ours.doubt if proven else max(ours.doubt, surprise)
    weight = doubt**2 / (doubt**2 + theirs**2) if doubt else 0.0
    if weight > 1 / 2:
        why = "it is surer than the price that the bill has shown so far"
        ours = ours._replace(witness=Witness.PROJECTION, why=why)
    doubt = hypot(doubt * sqrt(1 - weight), GAP_SPREAD * surprise * (1 - weight))
    return ours._replace(end=ours.end + weight * unexplained, doubt=doubt)
