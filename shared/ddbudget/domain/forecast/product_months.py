"""Sets a product's usage beside its charges, for this month and the last."""

from dataclasses import replace
from functools import cache
from itertools import dropwhile, pairwise
from statistics import fmean, median

from ddbudget.domain.contract.accrual import Accrual
from ddbudget.domain.contract.charges import (
    RECENT_DAYS,
    BilledMonth,
    billed_month,
    daily_charges,
    rises,
)
from ddbudget.domain.contract.meters import attributed_as, find_meter, in_our_units
from ddbudget.domain.contract.one_offs import without_one_offs
from ddbudget.domain.spend.bill import Billable
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.products import Aggregation, field_aggregation
from ddbudget.domain.usage.history import ACCOUNT, History
from ddbudget.domain.usage.product_usage import product_usage
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast

METER_SPREAD = 0.1
"""With only the account's meter to go by: the deviation of the usage to come, as a part of it."""
LIKE_LAST = 0.02
"""Usage within this part of last month's is as it was."""
MOST_DAYS = 0.65
"""A peak that is charged whole adds to the bill on fewer of the days than this."""
_ACCRUALS = {
    Aggregation.SUM: (Accrual.RUNNING, Accrual.PRORATED),
    Aggregation.AVERAGE: (Accrual.PRORATED, Accrual.RUNNING, Accrual.WHOLE),
    Aggregation.HIGH_WATER: (Accrual.WHOLE, Accrual.PRORATED, Accrual.RUNNING),
}


class ProductMonths:
    """All that the price and the forecast of one product are worked out from."""

    def __init__(self, product: str, billing: BillingData, history: History) -> None:
        self.product = product
        self._history, clock = history, history.clock
        now, before = billing.month(clock.month), billing.month(clock.month.shift(-1))
        self.field = history.field(product)
        self.meter = find_meter(now.billable.data, billing.catalogue, product)
        self._last_meter = find_meter(before.billable.data, billing.catalogue, product)
        self.charges = daily_charges(now, product)
        self.cost = float(self.charges[max(self.charges)].total)
        self.aggregation = attributed_as(history, product, self.meter, self._metered_at(self.meter))
        self.usage = _usage_of(history, product, self.aggregation)
        self.account = self.usage.forecast(ACCOUNT) if self.usage else self._by_meter()
        self.measured = bool(self.usage or self.meter)

        self.knows_last_bill = before.whole_bill is not None
        self.has_paused = not self.measured and history.share(product, ACCOUNT, or_else=0.0) > 0
        """Whether it had usage last month, and has none yet."""

        last = None
        if before.whole_bill and product in before.whole_bill.charges:
            last = billed_month(daily_charges(before, product), before.month.days, None)
        this = self._with_usage(billed_month(self.charges, clock.length, last), self.meter, 0)
        self.as_billed, self.this = this, self._plain(this, last)
        least = min(self.cost, self.this.total, self.this.billed)
        self.projected = _projected(now, product, least) if this.left else None
        self.last = last and self._last_with_usage(last, this)
        self.last_bill = last and self._plain(self.last or last, this)
        """Last month's charges, even where its usage is unknown."""

    @property
    def accruals(self) -> list[Accrual]:
        """The ways in which it may be charged, the likeliest first."""
        if self.is_a_peak:
            return [Accrual.PRORATED if self.is_charged_daily else Accrual.WHOLE]
        accruals = list(_ACCRUALS[self.aggregation])
        level = {self.aggregation, field_aggregation(self.field)} != {Aggregation.SUM}
        at_once = any(each and each.paid.get(1, 0) > 0 for each in (self.this, self.last_bill))
        if level and at_once:  # It did not wait for a month's allowance to be used up.
            accruals.remove(Accrual.RUNNING)
        return accruals

    @property
    def by_recent_charges(self) -> float:
        """The month's cost, if it goes on being charged as it was in the last week."""
        this, recent = self.this, rises(self.this.paid)
        if self.is_a_peak:  # A new peak is charged once, unless that is by the day.
            recent = [median(recent or [0.0]) * self.is_charged_daily]
        elif this.paid[min(this.paid)] <= 0:  # Days before on demand began say nothing of it.
            recent = list(dropwhile(lambda rise: rise <= 0, recent))
        return this.billed + max(0.0, fmean(recent or [0.0])) * (this.length - this.elapsed)

    @property
    def by_last_rate(self) -> float | None:
        """The month's cost, if each unit costs what one did on average last month."""
        last, used = self.comparable_last, self.account.end
        return last.total * used / last.used + self.this.one_offs if last else None

    @property
    def has_just_jumped(self) -> bool:
        return any(jump.since > self.this.elapsed - RECENT_DAYS for jump in self.account.jumps)

    @property
    def is_a_peak(self) -> bool:
        """Whether its meter shows that it is billed on a high-water mark, and not by the hour."""
        return self.meter is not None and self.meter.billing is Aggregation.HIGH_WATER

    @property
    def is_charged_daily(self) -> bool:
        """Whether on-demand cost, once there is any, has grown on most days of both months."""
        months = filter(None, (self.this, self.last_bill))
        days = [b > a for month in months for a, b in pairwise(month.paid.values()) if a > 0]
        committed = {charge.committed for charge in self.charges.values()}
        return sum(days) > MOST_DAYS * (len(days) + 1) or len(committed) == len(self.charges) > 2

    @property
    def comparable_last(self) -> BilledMonth | None:
        """Last month, if it had usage and was on this contract."""
        last = self.last
        return last if last and last.used > 0 and self.this.same_contract(last) else None

    @property
    def is_like_last(self) -> bool:
        """Whether both the contract and the expected usage are last month's."""
        last, end = self.comparable_last, self.account.end
        return last is not None and abs(end - last.used) <= LIKE_LAST * end

    def _plain(self, month: BilledMonth, other: BilledMonth | None) -> BilledMonth:
        """Without its one-offs; but without a price, a new peak cannot be told from a fee."""
        return month if self.is_a_peak else without_one_offs(month, other)

    def _metered_at(self, meter: Billable | None) -> float:
        clock = self._history.clock
        day = clock.at(meter.through) if meter and meter.through else 0
        return min(day, clock.length) if day > 0 else max(self.charges)

    def _by_meter(self) -> UsageForecast:
        """Without attribution, the meter still shows when a commitment will run out."""
        now = end = self.meter.used if self.meter else 1.0
        if self.meter and self.aggregation is Aggregation.SUM:
            end *= self._history.clock.length / self._metered_at(self.meter)
        return UsageForecast(now, end, METER_SPREAD * (end - now), end)

    def _last_with_usage(self, last: BilledMonth, this: BilledMonth) -> BilledMonth | None:
        """Without last month's attribution, its meter is scaled as this month's is."""
        opened, now, before = -last.length, this.meter, self._last_meter
        if self.usage and self.usage.has_month(opened):
            return self._with_usage(last, before, opened)
        if not (now and self.meter and before and self.meter.billing is before.billing):
            return None
        used = this.pace(now.day) * before.used / self.meter.used
        if now.running:
            used *= now.day / (this.length if self.aggregation is Aggregation.SUM else last.length)
        month = replace(last, pace=lambda _: used)
        return replace(
            month, meter=in_our_units(before, last.length, month, self.field, self.aggregation)
        )

    def _with_usage(self, month: BilledMonth, meter: Billable | None, opened: int) -> BilledMonth:
        if self.usage:
            pace = cache(self.usage.pace(opened, self.account))
            month = replace(month, pace=pace)
            if self.is_a_peak:
                month = replace(
                    month, known_from=min(self.usage.first_reading(opened), month.elapsed)
                )
        else:
            month = replace(month, pace=lambda _: self.account.end)
        if meter is None:
            return month
        day = self._metered_at(meter) if opened == 0 else month.length
        return replace(month, meter=in_our_units(meter, day, month, self.field, self.aggregation))


def _projected(month: MonthData, product: str, least: float) -> float | None:
    """A projection under what is charged already is out of date."""
    charge = month.projection.data.charges.get(product) if month.projection.data else None
    return float(charge.total) if charge and charge.total >= least else None


def _usage_of(history: History, product: str, aggregation: Aggregation) -> Usage | None:
    """None if the account reports no usage of the product this month, or only part of it."""
    readings = history.readings_of(product)
    if history.partial or not readings or readings[-1].opened < 0:
        return None
    if history.totals(readings[-1].source, product)[ACCOUNT] <= 0:
        return None
    return product_usage(history, product, aggregation)
