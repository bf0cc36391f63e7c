"""Where a scope's period ends. The forecast and every "if it lasts" are worked out here."""

from bisect import bisect_left
from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import sqrt
from typing import NamedTuple

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.forecast.product_share import Z80
from ddbudget.domain.forecast.scope_forecast import ScopeForecast, combined_error
from ddbudget.domain.money import cents

MONTHLY_DRIFT = 0.06
"""The standard deviation that each later month adds to the level of spend, as a part of it."""


class PeriodEnd(NamedTuple):
    """The expected cost, within its 80% range."""

    low: Decimal
    expected: Decimal
    high: Decimal


@dataclass(frozen=True, slots=True)
class PeriodSoFar:
    """A scope's period, up to the newest month that has figures."""

    month: Month
    through: date
    """The last day of that month that has been charged."""
    earlier: Decimal
    """The spend in the period's months before that one."""
    spent: Decimal
    """The spend in that month."""
    forecast: ScopeForecast | None
    """Of that month. None once its bill is final, or if the scope has no cost and no usage."""
    later_months: int

    @property
    def has_ended(self) -> bool:
        return not self.later_months and (self.through + DAY).day == 1


def period_end(period: PeriodSoFar) -> PeriodEnd:
    forecast, later = period.forecast, period.later_months
    if forecast is None or period.has_ended:
        known = period.earlier + period.spent * (1 + later)
        estimated = below = above = 0.0
    else:
        known = period.earlier
        estimated, below, above = _estimate(forecast, later)
    if period.spent >= 0 and estimated >= 0:  # Without a credit, no month costs less than nothing.
        below = min(below, estimated)
    ends = (estimated - below, estimated, estimated + above)
    return PeriodEnd(*(cents(known + cents(each)) for each in ends))


def end_if_lasting(period: PeriodSoFar, jumped: Container[str] = ()) -> Decimal | None:
    """Where it ends if its surges last, and the newest jump in each of the `jumped` products.

    None if it has neither.
    """
    if period.forecast is None or period.has_ended:
        return None
    added = [
        part * (cost[0] + period.later_months * cost[1])
        for share, part in period.forecast.counted()
        if (cost := share.cost_if_lasting(with_jump=share.product.name in jumped))
    ]
    if period.forecast.received and any(shared := period.forecast.shared_if_lasting):
        added.append(shared[0] + period.later_months * shared[1])
    return period_end(period).expected + cents(sum(added)) if added else None


def runs_out_on(period: PeriodSoFar, amount: Decimal) -> date | None:
    """The first day on which the period's cost is expected to be above `amount`."""
    forecast, month, left = period.forecast, period.month, float(amount - period.earlier)
    if forecast is None:
        return None
    month_end, monthly = forecast.totals.end, forecast.totals.later_cost
    if month_end > left:
        days = range(period.through.day + 1, month.days)
        days_within = bisect_left(days, True, key=lambda day: forecast.cost_on(day) > left)
        return month.first_day.replace(day=min(days.start + days_within, month.days))
    if monthly <= 0 or month_end + monthly * period.later_months <= left:
        return None
    whole_months, part = divmod((left - month_end) / monthly, 1)
    last = month.shift(1 + int(whole_months))
    return last.first_day.replace(day=1 + int(part * last.days))


def _estimate(forecast: ScopeForecast, later_months: int) -> tuple[float, float, float]:
    """The cost of this month and the later ones, and how far its range reaches below and above."""
    totals = forecast.totals
    later_cost = later_months * totals.later_cost
    drift = Z80 * MONTHLY_DRIFT * later_cost * sqrt((later_months + 1) / 2)
    below, above = combined_error([*totals.below, drift]), combined_error([*totals.above, drift])
    if later_months:
        below += later_months * forecast.may_stop[1]
    return totals.end + later_cost, below, above
