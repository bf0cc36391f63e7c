"""Where a scope's period ends. The forecast and every "if it lasts" are worked out here."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import sqrt
from typing import NamedTuple

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.forecast.product_share import Z80, ExtraUsage, share_by_spend
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.money import cents

CORRELATION = 0.2
"""Between the errors of one scope's products."""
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


def period_end(
    period: PeriodSoFar, extra: Iterable[ExtraUsage] = (), extra_from: Month | None = None
) -> PeriodEnd:
    """With any `extra` usage on top of the forecast: at most one for each product.

    That begins in the period's newest month, unless `extra_from` names the next.
    """
    forecast, later = period.forecast, period.later_months
    if forecast is None or period.has_ended:
        known = period.earlier + period.spent * (1 + later)
        estimated = below = above = 0.0
    else:
        known = period.earlier
        estimated, below, above = _estimate(forecast, later)
    if period.spent >= 0 and estimated >= 0:  # Without a credit, no month costs less than nothing.
        below = min(below, estimated)
    months_after_first = later - 1 if extra_from and extra_from > period.month else later
    estimated += sum(_cost_of(each, forecast, months_after_first) for each in extra)
    ends = (estimated - below, estimated, estimated + above)
    return PeriodEnd(*(cents(known + cents(each)) for each in ends))


def runs_out_on(period: PeriodSoFar, amount: Decimal) -> date | None:
    """The first day on which the period's cost is expected to be above `amount`."""
    forecast, month, left = period.forecast, period.month, float(amount - period.earlier)
    if forecast is None:
        return None
    month_end = sum(share.end for share in forecast.shares)
    if month_end > left:
        days = range(period.through.day + 1, month.days)
        days_within = bisect_left(days, True, key=lambda day: forecast.cost_on(day) > left)
        return month.first_day.replace(day=min(days.start + days_within, month.days))
    monthly = sum(share.later_cost for share in forecast.shares)
    if monthly <= 0 or month_end + monthly * period.later_months <= left:
        return None
    whole_months, part = divmod((left - month_end) / monthly, 1)
    last = month.shift(1 + int(whole_months))
    return last.first_day.replace(day=1 + int(part * last.days))


def _estimate(forecast: ScopeForecast, later_months: int) -> tuple[float, float, float]:
    """The cost of this month and the later ones, and how far its range reaches below and above."""
    later_cost = later_months * sum(share.later_cost for share in forecast.shares)
    drift = Z80 * MONTHLY_DRIFT * later_cost * sqrt((later_months + 1) / 2)
    below = _combined([*(share.below for share in forecast.shares), drift])
    above = _combined([*(share.above for share in forecast.shares), drift])
    return sum(share.end for share in forecast.shares) + later_cost, below, above


def _cost_of(extra: ExtraUsage, forecast: ScopeForecast | None, later_months: int) -> float:
    shares = forecast.shares if forecast else ()
    share = next((each for each in shares if each.product.name == extra.product.name), None)
    if share is None or share.own is None:
        # The scope's usage is not known, so we take it to be in proportion to its cost.
        account_cost = extra.product.estimate.cost
        part = share.end / account_cost if share and account_cost else 0.0
        share = share_by_spend(extra.product, spent=0.0, share=part)
    this_month, later_month = share.cost_of(extra)
    return this_month + later_months * later_month


def _combined(errors: Sequence[float]) -> float:
    """The error of a sum whose parts have these errors."""
    independent = sum([error * error for error in errors])
    return sqrt((1 - CORRELATION) * independent + CORRELATION * sum(errors) ** 2)
