"""Sets a product's usage beside its charges, for this month and the last."""

from dataclasses import replace
from functools import cache
from itertools import dropwhile, pairwise
from math import log
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.forecast.accrual import Accrual
from ddbudget.domain.forecast.charges import (
    RECENT_DAYS,
    BilledMonth,
    Metered,
    billed_month,
    daily_charges,
    rises,
)
from ddbudget.domain.forecast.high_water import HighWater
from ddbudget.domain.forecast.history import ACCOUNT, History
from ddbudget.domain.forecast.one_offs import without_one_offs
from ddbudget.domain.forecast.usage_forecast import Flow, Usage, UsageForecast
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.products import Aggregation, Catalogue, field_aggregation

PREMIUM = 1.5
"""On demand against committed. A guess, for when no charge shows the rate."""
COMMITTED_PART = 0.5
"""A guess at the part of what is included that is committed, where the rest may be allotted."""
METER_SPREAD = 0.1
"""With only the account's meter to go by: the deviation of the usage to come, as a part of it."""
LIKE_LAST = 0.02
"""Usage within this part of last month's is as it was."""
AS_THE_MEAN = 0.02
"""A count of hosts within this part of their meter's hourly mean is that mean, and no peak."""
MOST_DAYS = 0.65
"""A peak that is charged whole adds to the bill on fewer of the days than this."""
HOURS_TO_LEVEL = 20
"""An hourly meter's commitment that is this many times the level must be in hours."""
_ACCRUALS = {
    Aggregation.SUM: (Accrual.RUNNING, Accrual.PRORATED),
    Aggregation.AVERAGE: (Accrual.PRORATED, Accrual.RUNNING, Accrual.WHOLE),
    Aggregation.HIGH_WATER: (Accrual.WHOLE, Accrual.PRORATED, Accrual.RUNNING),
}


class Allotted(NamedTuple):
    parent: str
    """The usage field of the hosts that bring some of it free."""
    list_price: float
    """Roughly, for a unit of usage. Used only while the bill has never charged for any."""


ALLOTTED = {
    "custom_event": Allotted("infra_host", 3 / 100_000),
    "dbm_queries": Allotted("dbm_hosts", 3 / 100),
    "container": Allotted("infra_host", 1.5),
    "container_excl_agent": Allotted("infra_host", 1.5),
    "custom_ingested_timeseries": Allotted("infra_host", 0.1 / 100),
    "custom_timeseries": Allotted("infra_host", 5 / 100),
    "indexed_spans": Allotted("apm_host", 2.5 / 1e6),
    "ingested_spans_bytes": Allotted("apm_host", 0.1 / 1e9),
    "profiled_container": Allotted("profiled_host", 3),
}
"""By usage field."""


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
        self.aggregation = self._aggregation()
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
        self.as_billed, self.this = this, without_one_offs(this, last)
        self.last = last and self._last_with_usage(last, this)
        self.last_bill = self.last or last
        """Last month's charges, even where its usage is unknown."""
        if self.last_bill and not self.is_a_peak:  # A new peak would look like a fee.
            self.last_bill = without_one_offs(self.last_bill, this)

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
    def list_price(self) -> float:
        """Of an allotted product. Nothing, unless its usage is in the unit that is priced."""
        in_unit = self.usage and self.aggregation is field_aggregation(self.field)
        return ALLOTTED[self.field].list_price if in_unit else 0.0

    def comparable_last(self, parent_growth: float) -> BilledMonth | None:
        """Last month as it would be billed with this month's allotment. None on another contract.

        The allotment's size need not be known. If it and the usage beyond the commitment both
        grow by a third, so does the on-demand cost.
        """
        last = self.last
        if last is None or not self.this.same_contract(last):
            return None
        used, meter = last.used, last.meter
        if used <= 0:
            return None
        guess = (
            used * PREMIUM * last.commitment / max(PREMIUM * last.commitment + last.on_demand, 1)
        )
        guess *= 1 if last.on_demand > 0 else COMMITTED_PART
        committed = min(used, meter.committed if meter and meter.committed is not None else guess)
        stretch = (committed + parent_growth * (used - committed)) / used
        if meter and meter.free is not None:
            meter = replace(meter, free=1 - (1 - meter.free) * parent_growth / stretch)
        paid = {day: cost * parent_growth for day, cost in last.paid.items()}
        return replace(last, paid=paid, pace=lambda day: last.pace(day) * stretch, meter=meter)

    @property
    def is_like_last(self) -> bool:
        """Whether both the contract and the expected usage are last month's."""
        last, end = self.last, self.account.end
        if last is None or not self.this.same_contract(last):
            return False
        return abs(end - last.used) <= LIKE_LAST * end

    def _aggregation(self) -> Aggregation:
        """What the usage field holds. A meter in hours may have a level or a running sum."""
        named, meter = field_aggregation(self.field), self.meter
        readings = self._history.readings
        if meter is None:
            return Aggregation.SUM if self._history.adds_up(self.product) else named
        whole = readings and readings[-1].opened == 0 and not self._history.partial
        if meter.billing is not Aggregation.SUM or not whole:
            return meter.billing
        level = self._history.totals(readings[-1].source, self.product)[ACCOUNT]
        hours = self._metered_at(meter) * 24
        if level > 0 and abs(log(meter.used / level / hours)) < min(
            abs(log(meter.used / level)), 1
        ):
            mean = abs(log(meter.used / level / hours)) < AS_THE_MEAN
            peak = named is Aggregation.HIGH_WATER and not (mean or self._has_fallen())
            return Aggregation.HIGH_WATER if peak else Aggregation.AVERAGE
        return Aggregation.SUM

    def _has_fallen(self) -> bool:
        """Whether the field has gone down within a month, as a peak cannot."""
        history, product = self._history, self.product
        levels = [
            (each.opened, history.totals(each.source, product)[ACCOUNT])
            for each in history.readings_of(product)
        ]
        return any(
            month == same and after < before * (1 - AS_THE_MEAN)
            for (month, before), (same, after) in pairwise(levels)
        )

    def _metered_at(self, meter: Billable) -> float:
        clock = self._history.clock
        day = clock.at(meter.through) if meter.through else 0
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
        return replace(month, meter=self._metered(month, before, last.length))

    def _with_usage(self, month: BilledMonth, meter: Billable | None, opened: int) -> BilledMonth:
        if self.usage:
            pace = cache(self.usage.pace(opened, self.account))
            month = replace(month, pace=pace)
            if self.is_a_peak:
                month = replace(month, known_from=self.usage.first_reading(opened))
        else:
            month = replace(month, pace=lambda _: self.account.end)
        if meter is None:
            return month
        day = self._metered_at(meter) if opened == 0 else month.length
        return replace(month, meter=self._metered(month, meter, day))

    def _metered(self, month: BilledMonth, meter: Billable, day: float) -> Metered:
        running, summed = meter.billing is Aggregation.SUM, self.aggregation is Aggregation.SUM
        used = month.pace(day) * (day / month.length if summed else 1)
        committed = meter.committed * used / meter.used
        # For a meter in hours, Datadog does not say whether the commitment is a level or hours.
        if running and not summed:
            in_hours = meter.committed > HOURS_TO_LEVEL * used
            committed = meter.committed / (month.length * 24 if in_hours else 1)
        elif running and field_aggregation(self.field) is not Aggregation.SUM:
            in_hours = meter.committed > HOURS_TO_LEVEL * meter.used / (day * 24)
            committed *= 1 if in_hours else month.length * 24
        if not meter.has_terms:
            return Metered(day, used, None, None, running)
        free = max(0.0, 1 - meter.on_demand / meter.used) if meter.on_demand > 0 else None
        return Metered(day, used, committed, free, running)


def find_meter(
    summary: BillableSummary | None, catalogue: Catalogue, product: str
) -> Billable | None:
    """Of a product's meters, the one that it is billed on. Hosts may also be counted in hours."""
    meters = summary.meters if summary else {}
    found = (meters[name] for name in catalogue.meters(product) if name in meters)
    return max(
        (meter for meter in found if meter.used > 0),
        key=lambda meter: (
            meter.has_terms and meter.on_demand > 0,
            meter.committed > 0,
            meter.billing is not Aggregation.SUM,
        ),
        default=None,
    )


def _usage_of(history: History, product: str, aggregation: Aggregation) -> Usage | None:
    """None if the account reports no usage of the product this month, or only part of it."""
    readings = history.readings_of(product)
    if history.partial or not readings or readings[-1].opened < 0:
        return None
    if history.totals(readings[-1].source, product)[ACCOUNT] <= 0:
        return None
    return (HighWater if aggregation is Aggregation.HIGH_WATER else Flow)(
        history, product, aggregation
    )
