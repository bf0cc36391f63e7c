"""Chooses the price that best explains the bill.

We do not know how a product's cost accrues, nor whether an odd day held a fee. So a price is
fitted for each possibility, and compared with every day's charge. The simplest explanation wins
unless another fits much better. If none fits, there is no price.
"""

from collections.abc import Sequence
from itertools import product
from math import inf
from typing import NamedTuple

from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.allotments import Allotment, with_allotment_grown
from ddbudget.domain.contract.charges import NEGLIGIBLE, BilledMonth
from ddbudget.domain.contract.fitting import fit_price
from ddbudget.domain.contract.one_offs import possible_repeat, variants
from ddbudget.domain.contract.price import Price

MAX_DAILY_ERROR = 0.25
"""A price that misses this month's daily charges by more than this part is rejected."""
MAX_LAST_MONTH_ERROR = 0.08
"""So is one that misses last month's bill by more than this part of it, commitment included."""
ASSUMPTION_PENALTY = 2.5
"""A fit's error is multiplied by this if it assumes a one-off, and again for an unusual accrual."""


class LearntPrice(NamedTuple):
    price: Price
    accrual: Accrual
    one_offs: float
    """This month's fees, less its refunds."""
    possible_repeat: float
    """The size of last month's one-offs, if they may yet come this month."""
    error: float
    """How far it misses the daily charges, as a part of them, summed over both months."""


def learn_price(
    this: BilledMonth,
    last: BilledMonth | None,
    accruals: Sequence[Accrual],
    allotment: Allotment | None = None,
) -> LearntPrice | None:
    """`last` must be on the same contract as `this`. `accruals` has the likeliest first."""
    if last and allotment:
        last = with_allotment_grown(last, allotment.growth)
    last_variants = variants(last, this) if last else [None]
    best, best_score = None, inf
    for accrual, now, before in product(accruals, variants(this, last), last_variants):
        price = fit_price(now, before, accrual, allotment)
        error = accrual.error(now, price)
        if error > MAX_DAILY_ERROR or (before and _misses_bill(price, before)):
            continue
        if before:
            error += accrual.error(before, price)
        score = error + NEGLIGIBLE  # So that a penalty counts even when the fit is perfect.
        if accrual is not accruals[0]:
            score *= ASSUMPTION_PENALTY
        if (now, before) != (this, last):
            score *= ASSUMPTION_PENALTY
        if score < best_score:
            best = LearntPrice(price, accrual, now.one_offs, possible_repeat(now, before), error)
            best_score = score
    return best


def _misses_bill(price: Price, month: BilledMonth) -> bool:
    return abs(price(month.usage) - month.on_demand) > MAX_LAST_MONTH_ERROR * month.regular_cost
