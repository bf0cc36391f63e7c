"""The whole account's month for one product, by three witnesses.

They are our usage, priced; Datadog's projection, which knows the contract; and the plain ones,
the recent daily charges and last month's bill.
"""

from collections.abc import Sequence
from enum import StrEnum
from functools import cache, cached_property
from itertools import dropwhile
from math import hypot, sqrt
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.forecast.charges import RECENT_DAYS, rises
from ddbudget.domain.forecast.metering import LIKE_LAST, ProductMonths
from ddbudget.domain.forecast.price import DUST, Accrual, Point, Price, PriceModel, learn_price
from ddbudget.domain.forecast.trend import trust
from ddbudget.domain.spend.bill import Charge
from ddbudget.domain.spend.products import Aggregation

DISAGREE = 0.1
"""Two witnesses that differ by more than this part of the month's cost disagree."""
PROJECTION_SPREAD = 0.06
"""The deviation of the usage that Datadog expects in the days left, as a part of it."""
PRICE_SPREAD, UNSEEN_SPREAD, GUESSED_SPREAD = 0.05, 0.2, 0.35
"""The deviation of a rate: between the points that showed it, beyond them, and when guessed."""
SURPRISE = 1.5
"""A projection that is more of its deviations from ours than this casts doubt on our price."""
PLAIN_SPREAD = 0.15
"""Without a price: the deviation of what is still to be charged, as a part of it."""
GAP_SPREAD = 0.5
"""The part of a disagreement that is added to the deviation."""
FIXED_SPREAD = 0.8
"""The same for an allotment that may be fixed: enough for the 80% range to reach that case."""
_ACCRUALS = {
    Aggregation.SUM: (Accrual.RUNNING, Accrual.PRORATED),
    Aggregation.AVERAGE: (Accrual.PRORATED, Accrual.RUNNING, Accrual.WHOLE),
    Aggregation.HIGH_WATER: (Accrual.WHOLE, Accrual.PRORATED, Accrual.RUNNING),
}


class Witness(StrEnum):
    USAGE = "usage, priced"
    PROJECTION = "Datadog's projection"
    PLAIN = "recent charges and last month's bill"


class Verdict(NamedTuple):
    witness: Witness
    why: str
    end: float
    doubt: float
    """The deviation of `end` that is left if the usage comes as forecast."""


class ProductForecast:
    def __init__(
        self, months: ProductMonths, projected: Charge | None, parent_growth: float | None
    ) -> None:
        """`parent_growth` is the rise since last month of the hosts that may bring an allotment."""
        self.product, self.months = months.product, months
        self.usage, self.account, this = months.usage, months.account, months.this
        self.cost = float(months.charges[this.elapsed].total)
        self._projected = float(projected.total) if projected else None
        recent = this.elapsed - RECENT_DAYS
        self._fresh_jump = any(jump.since > recent for jump in self.account.jumps)
        self._parent_growth = parent_growth
        self.model = self._learn(parent_growth or 1.0) if months.measured else None
        self.verdict = self._weigh(self.model) if self.model else self._without_a_price()
        self.end = self.verdict.end
        self.to_come = max(0.0, self.end - this.billed)
        """What is neither charged nor committed yet."""
        self._price = self.model.price if self.model else self._proportional()
        self._fixed = self.end - self._price(self.account.end)
        self.cost_on = cache(self._cost_on)  # Every scope asks about the same few days.

    def price(self, usage: float) -> float:
        """The month's cost, were the account to end it with this usage."""
        return self._fixed + self._price(usage)

    @cached_property
    def once(self) -> float:
        """The part of `end` that later months will not have: fees, less refunds."""
        months, this = self.months, self.months.this
        last = months.last_bill
        one_offs = self.model.one_offs if self.model else this.one_offs
        unrepeated = one_offs - median([0.0, one_offs, last.one_offs if last else 0.0])
        if self.model:
            return unrepeated + months.committed_once
        if not months.knows_last_bill:
            return unrepeated
        if last and months.has_paused:
            return (self.end - last.total) * (1 - trust(this.elapsed))
        # What recurs is charged by the day, or was charged last month too.
        daily = median(rises({day: float(c.total) for day, c in months.charges.items()}) or [0.0])
        rest = self.end - one_offs
        return unrepeated + rest - median([daily * this.length, rest, last.total if last else 0.0])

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
        running = self.model and self.model.accrual is Accrual.RUNNING

        def by_usage(day: int) -> float:
            return self._price(this.pace(day) * day / this.length) if running else 0.0

        rest = self.end - self.cost - (by_usage(this.length) - by_usage(this.elapsed))
        gone = (day - this.elapsed) / (this.length - this.elapsed)
        return self.cost + by_usage(day) - by_usage(this.elapsed) + rest * gone

    def _learn(self, parent_growth: float) -> PriceModel | None:
        months, allotted = self.months, self._parent_growth is not None
        last, accruals = months.comparable_last(parent_growth), self._accruals()
        guess = months.list_price if allotted else None
        return learn_price(months.this, last, accruals, allotted_rate=guess)

    def _accruals(self) -> Sequence[Accrual]:
        """The ways in which it may be charged, the likeliest first."""
        if not self.months.is_a_peak:
            return _ACCRUALS[self.months.aggregation]
        return [Accrual.PRORATED if self.months.is_charged_daily else Accrual.WHOLE]

    def _allotment_doubt(self, price: Price) -> float:
        """An allotment should grow with its hosts, but a contract may fix it."""
        grown = abs((self._parent_growth or 1.0) - 1) > LIKE_LAST
        fixed = self._learn(1.0) if grown else None
        usage = self.account.end
        return FIXED_SPREAD * (fixed.price(usage) - price(usage)) if fixed else 0.0

    def _weigh(self, model: PriceModel) -> Verdict:
        this, price, usage = self.months.this, model.price, self.account.end
        ours = this.commitment + price(usage) + model.one_offs
        doubt = _price_doubt(price, usage)
        why = (
            f"the price that we learnt fits the bill; extra usage is charged {model.accrual.value}"
        )
        if price.least_included is not None:
            why = "nothing is on demand yet, and nothing shows how much is included"
        verdict = Verdict(Witness.USAGE, why, ours, doubt)
        if self._projected is None or self._projected < min(self.cost, this.total, this.billed):
            doubt = hypot(doubt, self._allotment_doubt(price))
            return self._unless_alone(verdict._replace(doubt=doubt), None)
        # Datadog's projection may or may not hold a refund that the bill has.
        gap = min(self._projected - ours, self._projected + model.one_offs - ours, key=abs)
        if price.least_included is not None:
            beyond = ours + gap - this.billed
            doubt = hypot(min(doubt, self._projection_doubt(price)), PLAIN_SPREAD * beyond)
            why = "only Datadog knows how much is included"
            return Verdict(Witness.PROJECTION, why, ours + gap, doubt)
        # It may not have seen a change of usage, which explains a gap up to what that costs.
        changed = price(this.pace(this.elapsed)) - price(usage)
        unexplained = gap - median([0.0, gap, changed])
        theirs = hypot(self._projection_doubt(price), gap if self._fresh_jump else 0)
        if price.guessed or not self.months.is_like_last():
            doubt = max(doubt, abs(unexplained) - SURPRISE * theirs)
        weight = doubt**2 / (doubt**2 + theirs**2) if doubt else 0.0
        verdict = verdict._replace(end=ours + weight * unexplained, doubt=doubt * sqrt(1 - weight))
        if weight > 1 / 2:
            why = "it is surer than the price that the bill has shown so far"
            verdict = verdict._replace(witness=Witness.PROJECTION, why=why)
        return self._unless_alone(verdict, ours + gap, 2 * theirs)

    def _unless_alone(self, ours: Verdict, projected: float | None, noise: float = 0.0) -> Verdict:
        """Where ours stands alone, and no change in usage explains that, ours is wrong."""
        months, last = self.months, self.months.last_bill
        once = months.this.one_offs
        others = [self._by_recent_charges(), projected, last.total + once if last else None]
        gaps = [abs(other - ours.end) for other in others if other is not None]
        margin = DISAGREE * abs(ours.end) + noise
        if projected is not None and abs(projected - ours.end) > margin and not self._fresh_jump:
            ours = ours._replace(doubt=hypot(ours.doubt, GAP_SPREAD * (projected - ours.end)))
            if min(gaps) > margin:
                why = "our price disagrees with it and with the recent charges"
                return Verdict(Witness.PROJECTION, why, projected, ours.doubt)
        if min(gaps) <= margin or self._fresh_jump:
            return ours
        if not months.is_like_last():
            return ours
        return self._plainly("our price disagrees with them, though usage is as it was")

    def _without_a_price(self) -> Verdict:
        why = "no price explains the bill" if self.months.measured else "no usage is reported"
        plain = self._plainly(why)
        if self._projected is None or self._projected < self.cost:
            return plain
        spread = PROJECTION_SPREAD * (self._projected - self.cost)
        doubt = hypot(spread, GAP_SPREAD * (self._projected - plain.end))
        return Verdict(Witness.PROJECTION, why, self._projected, doubt)

    def _plainly(self, why: str) -> Verdict:
        """Recent charges count for more as the month goes on, and last month's for less."""
        this, last = self.months.this, self.months.last_bill
        recent = as_before = self._by_recent_charges()
        if last and this.same_contract(last):
            by_now = [paid for day, paid in last.paid.items() if day <= this.elapsed]
            rest = max(0.0, last.on_demand - (by_now or [this.on_demand])[-1])
            longer = (this.length - this.elapsed) / max(last.length - this.elapsed, 1)
            as_before = this.billed + rest * longer
        charged_days = sum(rise > 0 for rise in rises(this.paid))
        trust = this.elapsed / this.length * charged_days / RECENT_DAYS
        end = as_before + sqrt(trust) * (recent - as_before)
        doubt = hypot(PLAIN_SPREAD * (end - this.billed), GAP_SPREAD * (recent - as_before))
        return Verdict(Witness.PLAIN, why, end, doubt)

    def _by_recent_charges(self) -> float:
        this = self.months.this
        recent = rises(this.paid)
        if self.months.is_a_peak:  # A new peak is charged once, unless that is by the day.
            recent = [median(recent or [0.0]) * self.months.is_charged_daily]
        elif this.paid[min(this.paid)] <= 0:  # Days before on demand began say nothing of it.
            recent = list(dropwhile(lambda rise: rise <= 0, recent))
        usual = max(0.0, fmean(recent or [0.0]))
        return this.billed + usual * (this.length - this.elapsed)

    def _projection_doubt(self, price: Price) -> float:
        this = self.months.this
        to_come = self.account.end * (1 - this.elapsed / this.length)
        # It also projects the hosts, and so the size of their allotment.
        allotted = price.included if self._parent_growth and price.least_included is None else 0.0
        return price.rate * PROJECTION_SPREAD * hypot(to_come, allotted)

    def _proportional(self) -> Price:
        """So that more usage still costs more, where there is no price to say how much."""
        on_demand = max(0.0, self.end - self.months.this.commitment - self.months.this.one_offs)
        return Price([Point(0, 0)], on_demand / self.account.end if self.account.end else 0.0)


def _price_doubt(price: Price, usage: float) -> float:
    if price.least_included is not None:
        return GAP_SPREAD * price.rate * max(0.0, usage - price.least_included)
    nearest = min(abs(price(usage) - point.cost) for point in price.points)
    if price.guessed:
        return nearest * GUESSED_SPREAD
    return nearest * (UNSEEN_SPREAD if usage > price.points[-1].usage else PRICE_SPREAD)
