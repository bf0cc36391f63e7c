"""The part of a product's month that the later months of a quarter or a year will not have."""

from itertools import pairwise
from statistics import median

from ddbudget.domain.contract.charges import rises
from ddbudget.domain.forecast.product_months import ProductMonths
from ddbudget.domain.trend.trend import long_run_weight


def unrepeated(months: ProductMonths, end: float, priced_one_offs: float | None) -> float:
    """Of a month that ends at `end`. A price, if there is one, says what its one-offs are."""
    this, last = months.this, months.last_bill
    one_offs = this.one_offs if priced_one_offs is None else priced_one_offs
    once = one_offs - median([0.0, one_offs, last.one_offs if last else 0.0])
    if priced_one_offs is not None:
        return once + _committed_once(months)
    if not months.knows_last_bill:
        return once
    if last and months.has_paused:
        return (end - last.total) * (1 - long_run_weight(this.elapsed))
    # What recurs is charged by the day, or was charged last month too.
    daily = median(rises({day: float(c.total) for day, c in months.charges.items()}) or [0.0])
    rest = end - one_offs
    return once + rest - median([daily * this.length, rest, last.total if last else 0.0])


def _committed_once(months: ProductMonths) -> float:
    """What landed as committed on one day after the first, which is a fee."""
    committed = [float(charge.committed) for charge in months.charges.values()]
    steps = [after - before for before, after in pairwise(committed)]
    return sum(steps) - len(steps) * median(steps) if len(steps) > 2 else 0.0
