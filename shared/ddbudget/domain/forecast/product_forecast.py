"""The whole account's month for one product: its usage, its tariff and Datadog's projection."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, log10

from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.history import ACCOUNT, Clock, History
from ddbudget.domain.forecast.tariff import Charges, Meter, Tariff, guessed, metered
from ddbudget.domain.forecast.usage_forecast import TYPICAL_MONTH, Usage, UsageForecast, usage_of
from ddbudget.domain.money import cents
from ddbudget.domain.spend.bill import Bill, Billable, BillableSummary, Projection
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation

UNSEEN_SPREAD = 0.1
"""Without usage to go by: the deviation of what is still to be charged, as a part of it."""
PROJECTION_SPREAD = 0.1
"""The deviation of Datadog's projection, as a part of it."""


@dataclass(frozen=True, slots=True)
class ForecastInputs:
    """All that is known of the account's cost in a month that is still open."""

    bill: Bill
    catalogue: Catalogue
    billable: BillableSummary | None = None
    projection: Projection | None = None
    last_bill: Bill | None = None
    last_billable: BillableSummary | None = None


class ProductForecast:
    def __init__(self, product: str, inputs: ForecastInputs, history: History) -> None:
        self.product = product
        self._inputs = inputs
        self._clock: Clock = history.clock
        days = sorted(inputs.bill.days.items())
        last_month = inputs.last_bill.charges.get(product) if inputs.last_bill else None
        self.charges = Charges(
            [(day.day, charges[product]) for day, charges in days if product in charges],
            self._clock.length,
            last_month,
        )
        self.cost = float(self.charges.latest.total)
        self._billable = self._find(inputs.billable)
        self.billing = self._billable.billing if self._billable else known_aggregation(product)
        self.usage: Usage | None = usage_of(history, product, self.billing)
        self.outlook = self.usage.outlook(ACCOUNT) if self.usage else self._outlook_by_meter()
        self.tariff = self._tariff()
        self.correction, self.doubt = self._weigh_projection()
        """What Datadog's projection adds to our price, and the deviation that this leaves."""
        self.end = self.price(self.outlook.end)

    def price(self, quantity: float) -> float:
        return self.tariff.price(quantity) + self.correction

    def cost_on(self, day: int) -> float:
        """The account's month-to-date cost: as charged, or as expected."""
        elapsed = self.charges.elapsed
        if day <= elapsed:
            return float(next((c.total for d, c in reversed(self.charges.days) if d <= day), 0))
        return self._coming[day - elapsed - 1]

    def commitment(self) -> Commitment | None:
        """How the commitment is faring, if the product has one whose size we know."""
        tariff, outlook = self.tariff, self.outlook
        if not (self._billable and tariff.known and tariff.included > 0 and tariff.fixed > 0):
            return None
        days = range(1, self._clock.length + 1)
        spent = next((day for day in days if self._quantity_at(day) > tariff.included), None)
        return Commitment(
            product=self.product,
            cost=cents(tariff.fixed),
            used=round(outlook.now / tariff.included, 4),
            expected=round(outlook.end / tariff.included, 4),
            runs_out=self._clock.day(spent - 1) if spent else None,
            on_demand=cents(tariff.price(outlook.end) - tariff.fixed),
            clear=max(outlook.now, outlook.end - outlook.spread) > tariff.included,
            unused=cents(tariff.fixed * max(0.0, 1 - outlook.end / tariff.included)),
        )

    @cached_property
    def _coming(self) -> list[float]:
        """Each remaining day's cost: flat under a commitment, and steep beyond it."""
        elapsed, length = self.charges.elapsed, self._clock.length
        summed = self.billing is Aggregation.SUM

        def by_usage(day: int) -> float:
            return self.tariff.price(self._quantity_at(day)) if summed else 0.0

        rest = self.end - self.cost - (by_usage(length) - by_usage(elapsed))
        return [
            self.cost
            + by_usage(day)
            - by_usage(elapsed)
            + rest * (day - elapsed) / (length - elapsed)
            for day in range(elapsed + 1, length + 1)
        ]

    def _quantity_at(self, time: float) -> float:
        if self.usage:
            return self.usage.account_at(time, self.outlook)
        return self.outlook.end * (
            time / self._clock.length if self.billing is Aggregation.SUM else 1
        )

    def _find(self, summary: BillableSummary | None) -> Billable | None:
        """Of a product's meters, the one in use. Some are also counted by the hour."""
        names = self._inputs.catalogue.meters(self.product)
        meters = [summary.meters[name] for name in names if summary and name in summary.meters]
        return max(
            (meter for meter in meters if meter.used > 0),
            key=lambda meter: (meter.committed > 0, meter.billing is not Aggregation.SUM),
            default=None,
        )

    @cached_property
    def _metered_at(self) -> float:
        """When billable usage was counted. Unless it says, with the cost or with the usage."""
        billable, usage = self._billable, self.usage
        if billable and billable.through and (time := self._clock.at(billable.through)) > 0:
            return min(time, self._clock.length)
        if not (billable and usage and self.billing is Aggregation.SUM):
            return self.charges.elapsed

        def misfit(time: float) -> float:
            digits = log10(max(self._quantity_at(time), 1e-9) / billable.used)
            return abs(digits - round(digits))

        return min(self.charges.elapsed, usage.stamp, key=misfit)

    def _outlook_by_meter(self) -> UsageForecast:
        """Without attribution, billable usage still says when a commitment will run out."""
        now = end = self._billable.used if self._billable else 1.0
        if self.billing is Aggregation.SUM:
            end *= self._clock.length / self._metered_at
        return UsageForecast(now, end, UNSEEN_SPREAD * (end - now), end)

    def _tariff(self) -> Tariff:
        charges = self.charges
        if self._billable and self._quantity_at(self._metered_at) > 0:
            meter = Meter(
                self._billable,
                self._quantity_at(self._metered_at),
                self._metered_at,
                self._find(self._inputs.last_billable),
            )
            quantity = self._quantity_at(charges.elapsed)
            tariff = metered(charges, meter, quantity)
            if charges.latest.on_demand >= 0 and tariff.price(self.outlook.end) >= self.cost * 0.9:
                return tariff
        if self.usage:
            last = self.outlook.last_month
            if last and self.billing is Aggregation.SUM:
                last *= self._clock.month.shift(-1).days / TYPICAL_MONTH
            return guessed(charges, self.billing, self._quantity_at, last)
        on_demand = charges.on_demand_for_month()
        if self.billing is Aggregation.SUM and len(charges.days) > 1:
            coming = charges.daily_on_demand() * (charges.length - charges.elapsed)
            on_demand = float(charges.latest.on_demand) + max(0.0, coming)
        return Tariff(charges.commitment + on_demand, inf, 0.0)

    def _weigh_projection(self) -> tuple[float, float]:
        """Datadog knows the contract, but not the last few days. It counts where we know least."""
        ours = self.tariff.price(self.outlook.end)
        projection = self._inputs.projection
        projected = projection.charges.get(self.product) if projection else None
        unseen = 0.0 if self.usage else UNSEEN_SPREAD * abs(ours - self.cost)
        if projected is None or float(projected.total) < self.cost:
            return 0.0, unseen
        gap = float(projected.total) - ours
        if not self.usage:
            weight = 1.0
        elif not self.tariff.known and self.tariff.included == inf:
            weight = 1.0 if gap > 0 else 0.5
        else:
            own = (self.tariff.rate * self.outlook.spread) ** 2
            theirs = (PROJECTION_SPREAD * ours) ** 2 + gap * gap
            weight = own / (own + theirs) if own else 0.0
            if not self.tariff.known and not self.outlook.jumps:
                weight = max(weight, 0.5)
        return weight * gap, max(unseen, abs(gap) * weight / 4)
