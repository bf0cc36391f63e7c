"""A scope's month end: its forecast share of each product's forecast cost."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import sqrt
from typing import NamedTuple

from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.history import History
from ddbudget.domain.forecast.product_forecast import ForecastInputs, ProductForecast
from ddbudget.domain.forecast.reading import read_history
from ddbudget.domain.forecast.usage_forecast import TYPICAL_MONTH, UsageForecast
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.spend.scope import Scope

Z80 = 1.2816
"""Standard deviations either side of an 80% range."""
SWAY = 0.03
"""A scope with a larger share moves the account's price, so the others are forecast apart."""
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
    account_end: float = 0.0
    weight: float = 1.0
    """The scope's cost for a unit, against the account's. Orgs may pay different rates."""

    @property
    def daily_price(self) -> float:
        """What one more unit a month costs the scope each day."""
        tariff = self.product.tariff
        on_demand = self.account_end > tariff.included and tariff.rate > 0
        unit = tariff.rate if on_demand else self.product.end / (self.account_end or 1)
        return self.weight * unit / TYPICAL_MONTH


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
            return product.cost_on(day) * line.spent / product.cost if product.cost else 0.0
        elapsed, length = product.charges.elapsed, product.charges.length
        if day == elapsed:
            return line.spent
        if day < elapsed:
            return product.cost_on(day) * line.weight * usage.share_at(self.place, day)
        gone = (day - elapsed) / (length - elapsed)
        quantity = own.now + gone * (own.end - own.now)
        account = product.outlook.now + gone * (line.account_end - product.outlook.now)
        cost = product.cost_on(day) + gone * (product.price(line.account_end) - product.end)
        return cost * line.weight * quantity / account


class Forecaster:
    """Forecasts an open month for the account, and for each of the scopes given."""

    def __init__(self, billing: BillingData, month: Month, scopes: Sequence[Scope]) -> None:
        this, last = billing.month(month), billing.month(month.shift(-1))
        assert this.bill is not None
        inputs = ForecastInputs(
            this.bill,
            billing.catalogue,
            this.billable.data,
            this.projection.data,
            last.whole_bill,
            last.billable.data,
        )
        self.history = read_history(billing, month, scopes)
        self.products = {
            product: ProductForecast(product, inputs, self.history) for product in this.bill.charges
        }

    def forecast(self, scope: Scope, spend: Mapping[str, Decimal]) -> Forecast:
        place = self.history.place(scope)
        lines = [_line(self.products[name], place, float(cost)) for name, cost in spend.items()]
        return Forecast(self.history, place, lines)

    def commitments(self) -> list[Commitment]:
        found = filter(None, (product.commitment() for product in self.products.values()))
        return sorted(found, key=lambda each: (-each.on_demand, -each.unused, each.product))


def _line(product: ProductForecast, place: int, spent: float) -> ForecastLine:
    usage, account, price = product.usage, product.outlook, product.price
    if usage is None or usage.quantity(place) <= 0:
        share = spent / product.cost if product.cost else 0.0
        error = abs(share) * Z80 * (product.doubt + product.tariff.rate * account.spread)
        return ForecastLine(product, spent, share * product.end, error, error, share * product.end)

    own = usage.outlook(place)
    share = own.now / account.now
    weight = spent / product.cost / share if product.cost else 1.0
    if share > SWAY:
        others = usage.others(place)
        rest, rest_spread, rest_typical = others.end, others.spread, others.typical
    else:
        rest, rest_spread = max(account.end - own.end, account.now - own.now), account.spread
        rest_typical = max(account.typical - own.typical, 0.0)

    def cost(quantity: float, besides: float) -> float:
        whole = quantity + besides
        return weight * price(whole) * quantity / whole if whole > 0 else 0.0

    end = cost(own.end, rest)
    reach = Z80 * own.spread
    least = max(own.end - reach, 0.0 if product.billing is Aggregation.AVERAGE else own.now)
    by_others = cost(own.end, rest + Z80 * rest_spread) - end
    shared = by_others**2 + (Z80 * product.doubt * share * weight) ** 2
    fall = sqrt((end - cost(least, rest)) ** 2 + shared)
    rise = sqrt((cost(own.end + reach, rest) - end) ** 2 + shared)
    typical = cost(own.typical, rest_typical)
    return ForecastLine(product, spent, end, fall, rise, typical, own, own.end + rest, weight)


def _joined(errors: Sequence[float]) -> float:
    return sqrt((1 - TOGETHER) * sum([e * e for e in errors]) + TOGETHER * sum(errors) ** 2)
