"""Finds the part of a product's cost this month that later months will not have."""

from itertools import pairwise
from statistics import median

from ddbudget.domain.contract.charges import recent_daily
from ddbudget.domain.contract.learning import LearntPrice
from ddbudget.domain.forecast.product_months import ProductMonths
from ddbudget.domain.trend.long_run import long_run_weight


def non_recurring(months: ProductMonths, cost: float, learnt: LearntPrice | None) -> float:
    """Of a month that is expected to end at `cost`."""
    this, last = months.this, months.last_bill
    one_offs = learnt.one_offs if learnt else this.one_offs
    # A fee or credit that last month had too is monthly, up to the smaller of the two.
    monthly = median([0.0, one_offs, last.one_offs if last else 0.0])
    once = one_offs - monthly
    if learnt:
        return once + _fee_in_committed_cost(months)
    if not months.knows_last_bill:
        return once
    if last and months.usage.has_paused:  # It is expected back, less so the longer it stays away.
        return (cost - last.regular_cost) * (1 - long_run_weight(this.elapsed))
    # Without a price, cost recurs as far as it is charged by the day, or was charged last month.
    totals = {day: float(charge.total) for day, charge in months.charges.items()}
    by_the_day = median(recent_daily(totals) or [0.0]) * this.length
    rest = cost - one_offs
    return once + rest - median([by_the_day, rest, last.regular_cost if last else 0.0])


def _fee_in_committed_cost(months: ProductMonths) -> float:
    """What was charged as committed after the first day, beyond the usual daily amount."""
    committed = [float(charge.committed) for charge in months.charges.values()]
    daily = [after - before for before, after in pairwise(committed)]
    return sum(daily) - len(daily) * median(daily) if len(daily) > 2 else 0.0
