"""The whole account's month for one product: what it will cost, by when, and with more usage."""

from functools import cache
from math import hypot

from ddbudget.domain.forecast.accrual import Accrual, Point
from ddbudget.domain.forecast.charges import DUST
from ddbudget.domain.forecast.later_months import unrepeated
from ddbudget.domain.forecast.metering import LIKE_LAST, ProductMonths
from ddbudget.domain.forecast.price import Price, learn_price
from ddbudget.domain.forecast.witnesses import weigh
from ddbudget.domain.spend.bill import Charge

FIXED_SPREAD = 0.8
"""The part of what a fixed allotment would add that is doubt: enough for the range to reach it."""


class ProductForecast:
    def __init__(
        self, months: ProductMonths, projected: Charge | None, parent_growth: float | None
    ) -> None:
        self.product, self.months = months.product, months
        self.usage, self.account, this = months.usage, months.account, months.this
        self.cost = float(months.charges[this.elapsed].total)
        self.model = model = learn_price(months, parent_growth) if months.measured else None
        theirs = float(projected.total) if projected else None
        if theirs is not None and theirs < min(self.cost, this.total, this.billed):
            theirs = None  # It is older than the charges.
        self.verdict = weigh(months, model, theirs)
        self.end, self.doubt = self.verdict.end, self.verdict.doubt
        # With no price to say how much, more usage still costs more.
        average = max(0.0, self.end - this.commitment - this.one_offs) / (self.account.end or 1)
        self._price = model.price if model else Price([Point(0, 0)], average)
        self._fixed = self.end - self._price(self.account.end)
        if model and theirs is None and abs((parent_growth or 1) - 1) > LIKE_LAST:
            self.doubt = hypot(self.doubt, FIXED_SPREAD * self._if_the_allotment_is_fixed())
        self.to_come = max(0.0, self.end - this.billed)
        self.once = unrepeated(months, self.end, model and model.one_offs)
        self.cost_on = cache(self._cost_on)  # Every scope asks about the same few days.

    def price(self, usage: float) -> float:
        """The month's cost, were the account to end it with this usage."""
        return self._fixed + self._price(usage)

    def unit_price(self, usage: float) -> float:
        """Of one more unit: on demand if that is where usage ends, and else the average."""
        more = usage * DUST
        extra = self._price(usage + more) - self._price(usage)
        return extra / more if extra > 0 else max(self.months.this.commitment, 0) / (usage or 1)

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

    def _if_the_allotment_is_fixed(self) -> float:
        """An allotment should grow with its hosts, but a contract may fix it."""
        fixed, usage = learn_price(self.months, parent_growth=1.0), self.account.end
        return fixed.price(usage) - self._price(usage) if fixed else 0.0
