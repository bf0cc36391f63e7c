"""A scope's month end: its forecast share of each product's forecast cost."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import hypot, sqrt
from typing import NamedTuple

from ddbudget.domain.calendar import Month
from ddbudget.domain.contract.allotments import ALLOTMENTS, Allotment
from ddbudget.domain.contract.charges import DUST
from ddbudget.domain.forecast.commitment import Commitment, commitment_of
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.product_months import ProductMonths
from ddbudget.domain.forecast.reading import read_history
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.products import Aggregation, field_aggregation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.usage_forecast import TYPICAL_MONTH, Usage, UsageForecast

Z80 = 1.2816
"""Standard deviations either side of an 80% range."""
DOWNSIDE, UPSIDE = 1.2, 1.5
"""How many times further than a bell curve would real usage falls short, and overshoots."""
SWAY = 0.03
"""A scope with a larger share moves the account's price, so the others are forecast apart."""
WIDEST_RATES = 5
"""No org pays this many times the account's rate."""
TOGETHER = 0.2
"""The correlation between the errors of one scope's products."""
MONTHLY_DRIFT = 0.06
"""The deviation that each later month of a long period adds to the level of spend."""


class ForecastLine(NamedTuple):
    """One product in one scope's forecast."""

    product: ProductForecast
    spent: float
    end: float
    fall: float
    rise: float
    """How far `end` may be out, either way, within the 80% range."""
    typical: float
    """The cost of a later month."""
    own: UsageForecast | None = None
    """The scope's usage."""
    account_end: float = 0.0
    """The whole account's usage at month end."""
    weight: float = 1.0
    """The scope's cost for a unit, against the account's. Orgs may pay different rates."""

    if_lasting: tuple[float, float] = (0.0, 0.0)
    """What `end` and `typical` would gain if its newest jump were certain to last."""

    @property
    def daily_price(self) -> float:
        """What one more unit a month costs the scope each day: on demand, or else on average."""
        product, usage = self.product, self.account_end
        extra = product.price(usage * (1 + DUST)) - product.price(usage)
        whole = extra / DUST if extra > 0 else max(product.months.this.commitment, 0)
        return self.weight * whole / (usage or 1) / TYPICAL_MONTH


@dataclass(frozen=True, slots=True)
class Forecast:
    """One scope's month."""

    history: History
    place: int
    """The scope's place in the history."""
    lines: Sequence[ForecastLine]

    def total(self, later_months: int = 0) -> tuple[float, float, float]:
        """The low, expected and high cost of this month and as many after it."""
        _, _, ends, falls, rises, typicals, *_ = zip(*self.lines, strict=True)
        later = later_months * sum(typicals)
        drift = Z80 * MONTHLY_DRIFT * later * sqrt((later_months + 1) / 2)
        expected = sum(ends) + later
        return expected - _joined([*falls, drift]), expected, expected + _joined([*rises, drift])

    @property
    def idle_days(self) -> float:
        """How long the scope has been without any usage that shows by the day."""
        days = (line.own.idle_days for line in self.lines if line.own)
        return min((each for each in days if each is not None), default=0.0)

    @property
    def holds_a_peak(self) -> bool:
        """Whether it has had hosts this month, which may or may not be there still."""
        return any(line.own and line.own.idle_days is None for line in self.lines)

    def if_lasting(self, products: Collection[str], later_months: int = 0) -> float:
        """The expected cost, were the jumps in these products certain to last."""
        gains = [line.if_lasting for line in self.lines if line.product.product in products]
        return self.total(later_months)[1] + sum(now + later_months * then for now, then in gains)

    def cost_on(self, day: int) -> float:
        """Month-to-date cost at the end of a day: as it stood then, or as expected."""
        return sum(self._line_on(line, day) for line in self.lines)

    def day_beyond(self, amount: float, after: int, later_months: int = 0) -> date | None:
        """The first day on which cost is expected to be above `amount`."""
        clock = self.history.clock
        end = sum(line.end for line in self.lines)
        if end > amount:
            days = range(after + 1, clock.length)
            passed = bisect_left(days, True, key=lambda day: self.cost_on(day) > amount)
            return clock.day(min(after + passed, clock.length - 1))
        typical = sum(line.typical for line in self.lines)
        if typical <= 0 or end + typical * later_months <= amount:
            return None
        whole, fraction = divmod((amount - end) / typical, 1)
        month = clock.month.shift(1 + int(whole))
        return month.first_day.replace(day=1 + int(fraction * month.days))

    def _line_on(self, line: ForecastLine, day: int) -> float:
        product, own, usage = line.product, line.own, line.product.usage
        if own is None or usage is None:
            return product.cost_on(day) * line.end / product.end if product.end else 0.0
        elapsed, length = product.months.this.elapsed, product.months.this.length
        if day == elapsed:
            return line.spent
        if day < elapsed:
            return product.cost_on(day) * line.weight * usage.share_at(self.place, day)
        gone = (day - elapsed) / (length - elapsed)
        quantity = own.now + gone * (own.end - own.now)
        account = product.account.now + gone * (line.account_end - product.account.now)
        cost = product.cost_on(day) + gone * (product.price(line.account_end) - product.end)
        settled = line.spent - product.cost * line.weight * own.now / product.account.now
        return settled + cost * line.weight * quantity / account


class Forecaster:
    """Forecasts an open month for the account, and for each of the scopes given."""

    def __init__(self, billing: BillingData, month: Month, scopes: Sequence[Scope]) -> None:
        self.history = read_history(billing, month, scopes)
        self.products: dict[str, ProductForecast] = {}
        now, before = billing.month(month), billing.month(month.shift(-1))
        projected = now.projection.data.charges if now.projection.data else {}
        charged = {*(now.bill.charges if now.bill else ()), *projected}
        # A product that is still within its allotment may not be on this month's bill yet.
        names = sorted({*charged, *(before.bill.charges if before.bill else ())})
        found = [ProductMonths(name, billing, self.history) for name in names]
        for each in sorted(found, key=lambda each: each.field in ALLOTMENTS):
            if each.measured or each.has_paused or each.product in charged:
                self.products[each.product] = ProductForecast(each, self._allotment_of(each))

    def forecast(self, scope: Scope, spend: Mapping[str, Decimal]) -> Forecast | None:
        """None for a scope that has neither spend nor usage."""
        place = self.history.place(scope)
        lines = [
            _line(product, self.history, place, float(spend.get(name, 0)))
            for name, product in self.products.items()
            if name in spend or (scope.takes_product(name) and self._uses(product, place))
        ]
        return Forecast(self.history, place, lines) if lines else None

    def commitments(self) -> list[Commitment]:
        month = self.history.clock.month
        found = filter(None, (commitment_of(each, month) for each in self.products.values()))
        return sorted(found, key=lambda each: (-each.on_demand, -each.unused, each.product))

    def _uses(self, product: ProductForecast, place: int) -> bool:
        """A scope that bears no cost yet may use the product free, or have used it last month."""
        if product.usage and product.usage.used_last_month(place):
            return True
        return not product.cost and self.history.share(product.product, place) > 0

    def _allotment_of(self, months: ProductMonths) -> Allotment | None:
        """None unless the bill has hosts that may bring one."""
        allotment = ALLOTMENTS.get(months.field)
        for parent in self.products.values():
            if allotment and parent.months.field == allotment.parent:
                in_unit = months.usage and months.aggregation is field_aggregation(months.field)
                list_price = allotment.list_price if in_unit else 0.0
                return allotment._replace(list_price=list_price, growth=_growth(parent))
        return None


def _growth(hosts: ProductForecast) -> float:
    """The rise since last month of the hosts that are paid for."""
    last, account = hosts.months.last, hosts.account
    if not (last and hosts.model):
        return 1.0
    paid_for = hosts.model.price.least_included or hosts.model.price.included
    now = account.end
    if hosts.months.aggregation is Aggregation.HIGH_WATER:
        # A rise that is only expected would bring more usage too, which is not expected.
        now = max(account.now, min(account.end, last.used))
    return max(now, paid_for) / max(last.used, paid_for, DUST)


def _line(product: ProductForecast, history: History, place: int, spent: float) -> ForecastLine:
    usage, account = product.usage, product.account
    doubt = Z80 * product.doubt
    # However wrong the price is, what is charged or committed stays.
    doubt_below = min(doubt, max(0.0, product.end - product.months.this.billed))
    if usage is None or not (usage.quantity(place) > 0 or usage.used_last_month(place)):
        share = spent / product.cost if product.cost else history.share(product.product, place)
        by_usage = product.price(account.end + Z80 * account.spread) - product.end
        fall, rise = (abs(share) * hypot(each, by_usage) for each in (doubt_below, doubt))
        later = share * (product.end - product.once)
        return ForecastLine(product, spent, share * product.end, fall, rise, later)

    own = usage.forecast(place)
    share = own.now / account.now
    weight = _weight(spent, share * product.cost)
    rest = usage.others(place) if share > SWAY else _remainder(account, own)

    def cost(quantity: float, besides: float) -> float:
        every = quantity + besides
        return weight * product.price(every) * quantity / every if every > 0 else 0.0

    end = cost(own.end, rest.end)
    reach = Z80 * own.spread
    floor = 0.0 if usage.aggregation is Aggregation.AVERAGE else own.now
    least = max(own.end - DOWNSIDE * reach, floor)
    by_others = cost(own.end, rest.end + Z80 * rest.spread) - end
    fall = hypot(end - cost(least, rest.end), by_others, doubt_below * share * weight)
    if end - fall < spent:  # Spend falls only as far as others' usage takes over a commitment.
        fall = min(fall, end - min(spent, end + by_others, cost(least, rest.end)))
    rise = hypot(cost(own.end + UPSIDE * reach, rest.end) - end, by_others, doubt * share * weight)
    own_later, rest_later = own.later, rest.later
    typical, lasting = cost(own_later, rest_later), (0.0, 0.0)
    if (
        own.jumps
        and (more := (own.jumps[-1].after - own.typical) * own.jumps[-1].part_if_lasting) > 0
    ):
        lasting = (
            cost(own.end + more * _part_to_come(usage, history), rest.end) - end,
            cost(own.typical + more, rest_later) - typical,
        )
    end += spent - weight * share * product.cost
    typical -= weight * product.once * own_later / (own_later + rest_later or 1)
    every = own.end + rest.end
    return ForecastLine(product, spent, end, fall, rise, typical, own, every, weight, lasting)


def _part_to_come(usage: Usage, history: History) -> float:
    """What one more unit a typical month, from today, adds to this month's billed quantity."""
    length = history.clock.length
    whole = TYPICAL_MONTH if usage.aggregation is Aggregation.SUM else length
    return 0.0 if usage.aggregation is Aggregation.HIGH_WATER else (length - usage.reach) / whole


def _weight(spent: float, by_share: float) -> float:
    """Orgs may pay different rates. A wider difference is one org's refund, which comes once."""
    weight = spent / by_share if by_share else 1.0
    return weight if 1 / WIDEST_RATES < weight < WIDEST_RATES else 1.0


def _remainder(account: UsageForecast, own: UsageForecast) -> UsageForecast:
    now = account.now - own.now
    typical = max(account.later - own.later, 0.0)
    return UsageForecast(now, max(account.end - own.end, now), account.spread, typical)


def _joined(errors: Sequence[float]) -> float:
    return sqrt((1 - TOGETHER) * sum([e * e for e in errors]) + TOGETHER * sum(errors) ** 2)
