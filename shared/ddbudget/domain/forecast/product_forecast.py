"""The whole account's month for one product: what it will cost, by when, and with more usage."""

from functools import cache
from math import hypot

from ddbudget.domain.contract.accrual import Accrual, Point
from ddbudget.domain.contract.allotments import Allotment
from ddbudget.domain.contract.price import Price, learn_price
from ddbudget.domain.forecast.later_months import unrepeated
from ddbudget.domain.forecast.product_months import ProductMonths
from ddbudget.domain.forecast.witnesses import MAYBE_SPREAD, weigh


class ProductForecast:
    def __init__(self, months: ProductMonths, allotment: Allotment | None) -> None:
        self.product, self.months, self.cost = months.product, months, months.cost
        self.usage, self.account, this = months.usage, months.account, months.this
        self.model = model = (
            learn_price(months.as_billed, months.comparable_last, months.accruals, allotment)
            if months.measured
            else None
        )
        self.verdict = weigh(months, model)
        self.end, self.doubt = self.verdict.end, self.verdict.doubt
        self.once = unrepeated(months, self.end, model and model.one_offs)
        # With no price to say how much, more usage still costs more.
        average = max(0.0, self.end - this.commitment - this.one_offs) / (self.account.end or 1)
        self._price = model.price if model else Price([Point(0, 0)], average)
        self._beyond_price = self.end - self._price(self.account.end)
        if model and allotment and months.projected is None:
            self.doubt = hypot(self.doubt, MAYBE_SPREAD * self._if_fixed(allotment))
        self.cost_on = cache(self._cost_on)  # Every scope asks about the same few days.

    def price(self, usage: float) -> float:
        """The month's cost, were the account to end it with this usage."""
        return self._beyond_price + self._price(usage)

    def _if_fixed(self, allotment: Allotment) -> float:
        """What it would add if a contract kept the allotment from growing with its hosts."""
        fixed = learn_price(
            self.months.as_billed,
            self.months.comparable_last,
            self.months.accruals,
            allotment._replace(growth=1.0),
        )
        return fixed.price(self.account.end) - self._price(self.account.end) if fixed else 0.0

    def _cost_on(self, day: int) -> float:
        """The account's month-to-date cost: as charged, or as expected."""
        this, charges = self.months.this, self.months.charges
        if day <= this.elapsed:
            return float(next((charges[d].total for d in reversed(charges) if d <= day), 0))
        now = then = end = 0.0
        if self.model and self.model.accrual is Accrual.RUNNING:
            days = (this.elapsed, day, this.length)
            now, then, end = (self._price(this.pace(d) * d / this.length) for d in days)
        gone = (day - this.elapsed) / (this.length - this.elapsed)
        return self.cost + then - now + gone * (self.end - self.cost - (end - now))
