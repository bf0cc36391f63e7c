"""Sets one product's usage beside its charges, for this month and the last."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

from ddbudget.domain.contract.accrual import Accrual, grew_on_most_days
from ddbudget.domain.contract.charges import BilledMonth, billed_month
from ddbudget.domain.contract.meters import find_meter, metered_terms
from ddbudget.domain.contract.one_offs import without_one_offs
from ddbudget.domain.spend.bill import Billable, Charge
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.products import (
    Aggregation,
    Catalogue,
    field_aggregation,
    known_aggregation,
)
from ddbudget.domain.usage.aggregation import aggregation_of
from ddbudget.domain.usage.clock import Clock
from ddbudget.domain.usage.history import ACCOUNT, History
from ddbudget.domain.usage.product_usage import product_usage
from ddbudget.domain.usage.surges import surge_usage
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast

METER_ERROR = 0.1
"""With only the account's meter to go by, the usage to come is uncertain by this part."""
NOTICEABLE_SURGE = 0.02
_UNMEASURED = UsageForecast(1.0, 1.0, 0.0, 1.0)
"""A product without usage counts as one steady unit, so that it can be priced like the rest."""
_LIKELY_ACCRUALS = {
    Aggregation.SUM: (Accrual.RUNNING, Accrual.PRORATED),
    Aggregation.AVERAGE: (Accrual.PRORATED, Accrual.RUNNING, Accrual.WHOLE),
    Aggregation.HIGH_WATER: (Accrual.WHOLE, Accrual.PRORATED, Accrual.RUNNING),
}


@dataclass(frozen=True, slots=True)
class KnownUsage:
    """What is known of one product's usage."""

    field: str
    aggregation: Aggregation
    account: UsageForecast = _UNMEASURED
    by_scope: Usage | None = None
    """None without usage attribution for this month."""
    meter: Billable | None = None
    has_paused: bool = False
    """Whether it had usage last month, and has none yet."""
    metered_pace: float = 1.0
    """Without usage attribution: the month's usage, if all of it went like the days so far."""

    @property
    def is_measured(self) -> bool:
        return bool(self.by_scope or self.meter)

    @property
    def has_surged(self) -> bool:
        """Whether surges are a noticeable part of the month's usage so far."""
        surge = self.account.surge
        return surge is not None and surge.seen > NOTICEABLE_SURGE * self.account.end

    @property
    def is_billed_on_peak(self) -> bool:
        """Whether its meter shows that it is billed on a high-water mark, and not by the hour."""
        return self.meter is not None and self.meter.billing is Aggregation.HIGH_WATER


@dataclass(frozen=True)
class ProductMonths:
    """All that the price and the forecast of one product are worked out from."""

    product: str
    usage: KnownUsage
    charges: Mapping[int, Charge]
    """This month's, to date, by day."""
    as_billed: BilledMonth
    this: BilledMonth
    """This month without its clear one-offs."""
    last: BilledMonth | None = None
    """Last month as billed, if its usage is known too."""
    last_bill: BilledMonth | None = None
    """Last month without its clear one-offs, whether or not its usage is known."""
    knows_last_bill: bool = False
    """Whether we have last month's whole bill, though it may have no line for this product."""
    projected: float | None = None
    """Datadog's projection of the month's cost."""
    surge_days: Container[int] = ()
    """The days of the month that had a surge."""

    @cached_property
    def cost(self) -> float:
        """To date."""
        return float(self.charges[max(self.charges)].total)

    @property
    def comparable_last(self) -> BilledMonth | None:
        """Last month, if it had usage and was on this contract."""
        last = self.last
        return last if last and last.usage > 0 and self.this.same_contract(last) else None

    @property
    def is_charged_daily(self) -> bool:
        """Whether the on-demand cost grows on most days, or the committed cost on all."""
        committed = {charge.committed for charge in self.charges.values()}
        commitment_accrues = len(committed) == len(self.charges) > 2
        return commitment_accrues or grew_on_most_days(filter(None, (self.this, self.last_bill)))

    @property
    def accruals(self) -> list[Accrual]:
        """The ways in which it may be charged, the likeliest first."""
        usage = self.usage
        if usage.is_billed_on_peak:
            return [Accrual.PRORATED if self.is_charged_daily else Accrual.WHOLE]
        accruals = list(_LIKELY_ACCRUALS[usage.aggregation])
        is_level = {usage.aggregation, field_aggregation(usage.field)} != {Aggregation.SUM}
        months = filter(None, (self.this, self.last_bill))
        if is_level and any(month.on_demand_by_day.get(1, 0) > 0 for month in months):
            accruals.remove(Accrual.RUNNING)  # It did not wait for what is included to be used up.
        return accruals


def product_months(
    product: str, now: MonthData, before: MonthData, history: History, catalogue: Catalogue
) -> ProductMonths:
    charges = now.daily_charges(product)
    meter = find_meter(now.billable, catalogue, product)
    metered_day = _day_read(meter, history.clock) or max(charges)
    usage = _known_usage(product, history, meter, metered_day)

    # A product that was used and has no line on a whole bill was charged $0.
    was_used = usage.by_scope and usage.by_scope.used_last_month(ACCOUNT)
    last_charges = None
    if before.whole_bill and (was_used or product in before.whole_bill.charges):
        last_charges = billed_month(before.daily_charges(product), before.month.days)
    as_billed = _with_usage(billed_month(charges, now.month.days, last_charges), usage, opened=0)
    as_billed = _with_terms(as_billed, usage, meter, metered_day)
    this = _without_one_offs(as_billed, last_charges, usage)

    last = last_bill = None
    if last_charges:
        last_meter = find_meter(before.billable, catalogue, product)
        last = _last_with_usage(last_charges, last_meter, as_billed, usage)
        last_bill = _without_one_offs(last or last_charges, as_billed, usage)

    months = ProductMonths(
        product, usage, charges, as_billed, this, last, last_bill, before.whole_bill is not None
    )
    surges = history.surges.get(product, {}).get(ACCOUNT)
    surge_days = {day for day in charges if surges and surges.usage(day - 1, day)}
    return replace(
        months, projected=_projected(now, months), surge_days=surge_days if usage.has_surged else ()
    )


def charges_alone(product: str, now: MonthData) -> ProductMonths:
    """As if nothing were known of the product but this month's charges."""
    charges = now.daily_charges(product)
    this = billed_month(charges, now.month.days)
    usage = KnownUsage(product, known_aggregation(product))
    return ProductMonths(product, usage, charges, this, this)


def with_unseen_surges(months: ProductMonths) -> ProductMonths:
    """With the surge usage that the daily figures do not have yet."""
    usage = replace(months.usage, account=months.usage.account.with_unseen_surges())
    return replace(months, usage=usage, this=_with_usage(months.this, usage, opened=0))


def _day_read(meter: Billable | None, clock: Clock) -> float | None:
    day = clock.at(meter.through) if meter and meter.through else 0
    return min(day, clock.length) if day > 0 else None


def _known_usage(
    product: str, history: History, meter: Billable | None, metered_day: float
) -> KnownUsage:
    field = history.field(product)
    aggregation = aggregation_of(history, product, meter, metered_day)
    if by_scope := _usage_of(history, product, aggregation):
        return KnownUsage(field, aggregation, by_scope.by_daily_figures(ACCOUNT), by_scope, meter)
    if meter is None:
        had_usage = history.share(product, ACCOUNT, or_else=0.0) > 0
        return KnownUsage(field, aggregation, has_paused=had_usage)
    # Without attribution, the meter still shows when a commitment will run out.
    surges, length = history.surges.get(product, {}).get(ACCOUNT), history.clock.length
    surge = surge_usage(surges, aggregation, metered_day, length) if surges else None
    part_gone = 1.0 if aggregation is Aggregation.HIGH_WATER else metered_day / length
    pace = meter.used / part_gone if aggregation is Aggregation.SUM else meter.used

    # The rest of the month goes as the days so far have, but for their surges.
    seen = surge.seen if surge else 0.0
    typical = max(pace - seen / part_gone, 0.0)
    spread = METER_ERROR * max(typical + seen - meter.used, 0.0)
    account = UsageForecast(meter.used, typical + seen, spread, typical, surge=surge)
    return KnownUsage(field, aggregation, account, meter=meter, metered_pace=pace)


def _usage_of(history: History, product: str, aggregation: Aggregation) -> Usage | None:
    """None if the account reports no usage of the product this month, or only part of it."""
    readings = history.readings_of(product)
    if history.partial or not readings or readings[-1].opened < 0:
        return None
    if history.totals(readings[-1].source, product)[ACCOUNT] <= 0:
        return None
    return product_usage(history, product, aggregation)


def _with_usage(month: BilledMonth, usage: KnownUsage, opened: int) -> BilledMonth:
    """`opened` is the day on which the month began, counted from the start of this one."""
    if usage.by_scope is None:
        return replace(month, pace=lambda _: usage.metered_pace)
    month = replace(month, pace=cache(usage.by_scope.pace(opened, usage.account)))
    if not usage.is_billed_on_peak:
        return month
    return replace(month, pace_known_from=min(usage.by_scope.first_reading(opened), month.elapsed))


def _with_terms(
    month: BilledMonth, usage: KnownUsage, meter: Billable | None, day: float
) -> BilledMonth:
    if meter is None:
        return month
    return replace(month, terms=metered_terms(meter, day, month, usage.field, usage.aggregation))


def _last_with_usage(
    last: BilledMonth, last_meter: Billable | None, this: BilledMonth, usage: KnownUsage
) -> BilledMonth | None:
    """By last month's attribution; or else by its meter, scaled to our units as this month's is."""
    if usage.by_scope and usage.by_scope.has_month(-last.length):
        return _with_terms(_with_usage(last, usage, -last.length), usage, last_meter, last.length)
    terms, meter = this.terms, usage.meter
    if not (terms and meter and last_meter and meter.billing is last_meter.billing):
        return None
    used = this.pace(terms.day) * last_meter.used / meter.used
    if terms.is_running_total:
        used *= terms.day / (this.length if usage.aggregation is Aggregation.SUM else last.length)
    return _with_terms(replace(last, pace=lambda _: used), usage, last_meter, last.length)


def _without_one_offs(
    month: BilledMonth, other: BilledMonth | None, usage: KnownUsage
) -> BilledMonth:
    """Without a price, the charge for a new peak cannot be told from a fee, so it stays."""
    return month if usage.is_billed_on_peak else without_one_offs(month, other)


def _projected(now: MonthData, months: ProductMonths) -> float | None:
    """None if it is out of date: the month is over, or has been charged more already.

    None too once the bill has a surge, as we cannot tell how far Datadog carries that on.
    """
    charge = now.projection.charges.get(months.product) if now.projection else None
    if charge is None or not months.this.part_left or months.usage.has_surged:
        return None
    charged = min(months.cost, months.this.regular_cost, months.this.owed)
    return float(charge.total) if charge.total >= charged else None
