"""Finds what may be fees and refunds among a month's daily charges.

A refund is a day on which the month-to-date cost fell. A fee is the one day that cost far more
for its usage than any other. Neither says anything about the price of usage.

Known limits: two like fees in a month pass for usage, as they look like the first two days on
demand. A first day on demand may pass for a fee until the second, which errs on the quiet side.
A fee and a refund on adjacent days are both sized wrongly.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from ddbudget.domain.contract.charges import BilledMonth

LEAST_SIZE = 0.02
"""A charge under this part of a month's cost is never taken for a fee or a refund."""
POSSIBLE_OUTLIER, CLEAR_OUTLIER = 2, 4
"""A day whose cost per unit is twice any other day's may hold a fee. At four times, it does."""
MAX_RECURRING = 0.3
"""No more than this part of a month's cost is expected to come as a monthly fee or credit."""

ByDay = dict[int, float]


def variants(month: BilledMonth, other: BilledMonth | None) -> list[BilledMonth]:
    """A month as billed; then without its refunds, its possible fee, or both.

    `other` is the month before or after. It shows what size of charge is usual.
    """
    found = [month]
    for one_offs in (_refunds(month, other), _fee(month, other, POSSIBLE_OUTLIER)):
        if one_offs:
            found += [each.without(one_offs) for each in found]
    return found


def without_one_offs(month: BilledMonth, other: BilledMonth | None) -> BilledMonth:
    """Takes out only the clear ones. It serves where there is no price to choose a variant by."""
    return month.without(_refunds(month, other) | _fee(month, other, CLEAR_OUTLIER))


def possible_repeat(month: BilledMonth, last: BilledMonth | None) -> float:
    """The size of last month's one-offs, which may be monthly, until this month has had its own."""
    if last is None or month.one_offs * last.one_offs > 0:
        return 0.0
    return min(abs(last.one_offs), MAX_RECURRING * abs(last.regular_cost))


def _refunds(month: BilledMonth, other: BilledMonth | None) -> ByDay:
    charged, used = _daily_cost_and_usage(month)
    falls = {
        day: _unexplained(charged, used, at)
        for at, day in enumerate(month.on_demand_by_day)
        if charged[at] < 0
    }
    least = _least_dollars(month, other)
    if len(falls) > 2:  # The charge for an average level may fall every weekend.
        least = max(least, -CLEAR_OUTLIER * median(falls.values()))
    return {day: dollars for day, dollars in falls.items() if -dollars > least}


def _fee(month: BilledMonth, other: BilledMonth | None, times: float) -> ByDay:
    """The day, if there is one, whose cost per unit is so many `times` that of any other."""
    charged, used = _daily_cost_and_usage(month)
    rates = list(map(_cost_per_unit, charged, used))
    first = 0 if _first_day_may_hold_a_fee(month, other) else 1
    if not any(rates[first:]):
        return {}
    highest, *others = sorted(range(first, len(rates)), key=rates.__getitem__, reverse=True)
    if others and rates[highest] <= times * rates[others[0]]:
        return {}
    dollars = _unexplained(charged, used, highest)
    return (
        {list(month.on_demand_by_day)[highest]: dollars}
        if dollars > _least_dollars(month, other)
        else {}
    )


def _first_day_may_hold_a_fee(month: BilledMonth, other: BilledMonth | None) -> bool:
    """A first day is often charged for the whole month, so it must far pass the other month's."""
    if other is None or other.regular_cost <= 0 or 1 not in other.on_demand_by_day:
        return False
    return month.on_demand_by_day.get(1, 0.0) > CLEAR_OUTLIER * other.on_demand_by_day[1]


def _unexplained(charged: Sequence[float], used: Sequence[float], at: int) -> float:
    """A day's charge, less what its usage would cost at the rate of the days beside it."""
    beside = [each for each in (at - 1, at + 1) if 0 < each < len(charged)]  # Never the first day.
    rates = [_cost_per_unit(charged[each], used[each]) for each in beside]
    return charged[at] - max(used[at], 0) * median(rates or [0.0])


def _least_dollars(month: BilledMonth, other: BilledMonth | None) -> float:
    highest = month.commitment + max(month.on_demand_by_day.values())
    return LEAST_SIZE * max(highest, other.regular_cost if other else 0.0)


def _daily_cost_and_usage(month: BilledMonth) -> tuple[list[float], list[float]]:
    """Usage is only compared from day to day, so its unit does not matter."""
    usage_to_date = (month.pace(day) * day for day in month.on_demand_by_day)
    return _differences(month.on_demand_by_day.values()), _differences(usage_to_date)


def _cost_per_unit(cost: float, usage: float) -> float:
    return cost / usage if min(cost, usage) > 0 else 0.0


def _differences(to_date: Iterable[float]) -> list[float]:
    return [after - before for before, after in pairwise([0.0, *to_date])]
