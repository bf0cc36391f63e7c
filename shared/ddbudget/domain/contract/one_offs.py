"""Finds what may be fees and refunds among a month's daily charges."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from statistics import median

from ddbudget.domain.contract.charges import BilledMonth

LEAST = 0.02
"""The part of a month's cost under which no charge is taken for a fee or a refund."""
ODD, TOWERING = 2, 4
"""A day that costs twice as much for its usage as any other may hold a fee. At four, it does."""
MOST_RECURRING = 0.3
"""No more than this part of a month's cost is expected to come as a monthly fee or credit."""


def readings(month: BilledMonth, other: BilledMonth | None) -> list[BilledMonth]:
    """A month as it stands, and without its refunds, its fee, or both."""
    found = [month]
    for one_offs in filter(None, _suspects(month, other, ODD)):
        found += [each.without(one_offs) for each in found]
    return found


def without_one_offs(month: BilledMonth, other: BilledMonth | None) -> BilledMonth:
    """The reading to take where there is no price to choose one."""
    refunds, fee = _suspects(month, other, TOWERING)
    return month.without(refunds | fee)


def may_recur(month: BilledMonth, last: BilledMonth | None) -> float:
    """The size of last month's one-offs, which may be monthly, until this month has had its own."""
    if last is None or month.one_offs * last.one_offs > 0:
        return 0.0
    return min(abs(last.one_offs), MOST_RECURRING * abs(last.total))


def _suspects(
    month: BilledMonth, other: BilledMonth | None, times: float
) -> tuple[dict[int, float], dict[int, float]]:
    """By day: the refunds, and a fee if one day is so many `times` as dear as any other."""
    days, dearest = list(month.paid), month.commitment + max(month.paid.values())
    least = LEAST * max(dearest, other.total if other else 0.0)
    charged, used = _steps(month.paid.values()), _steps(month.pace(day) * day for day in days)
    rates = list(map(_rate, charged, used))

    def excess(at: int) -> float:
        around = [*rates[max(at - 1, 1) : at], *rates[at + 1 : at + 2]]
        return charged[at] - max(used[at], 0) * median(around or [0.0])

    falls = {day: excess(at) for at, day in enumerate(days) if charged[at] < 0}
    # The charge for a mean level may fall every weekend.
    usual = -TOWERING * median(falls.values()) if len(falls) > 2 else 0.0
    refunds = {day: dollars for day, dollars in falls.items() if -dollars > max(least, usual)}
    top = _towering(rates, times, first=0 if _opens_dearly(month, other) else 1)
    return refunds, {days[top]: excess(top)} if top is not None and excess(top) > least else {}


def _towering(rates: Sequence[float], times: float, first: int) -> int | None:
    """The place, from `first` on, whose rate is so many `times` that of any other."""
    if not any(rates[first:]):
        return None
    top, *others = sorted(range(first, len(rates)), key=rates.__getitem__, reverse=True)
    return top if not others or rates[top] > times * rates[others[0]] else None


def _opens_dearly(month: BilledMonth, other: BilledMonth | None) -> bool:
    """A first day may be charged for the whole month, unless the other month's was not."""
    if other is None or other.total <= 0:
        return False
    return month.paid.get(1, 0.0) > TOWERING * other.paid.get(1, inf)


def _rate(cost: float, usage: float) -> float:
    return cost / usage if min(cost, usage) > 0 else 0.0


def _steps(to_date: Iterable[float]) -> list[float]:
    return [after - before for before, after in pairwise([0.0, *to_date])]
