"""Works out the contract's price for a product from its charges and its billable usage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import exp, inf, log, log10
from statistics import median

from ddbudget.domain.spend.bill import Billable, Charge
from ddbudget.domain.spend.products import Aggregation

PREMIUM = 1.5
"""On demand against committed, until a bill shows the real ratio."""
ENOUGH_ROWS = 6
"""To tell from the daily rows alone whether a charge is prorated."""


@dataclass(frozen=True, slots=True)
class Tariff:
    """A month's cost as a function of its quantity. Floats, as it only serves forecasts."""

    fixed: float
    included: float
    rate: float
    known: bool = False
    """Whether billable usage gave the terms, rather than guesswork."""

    def price(self, quantity: float) -> float:
        beyond = quantity - self.included
        return self.fixed + self.rate * beyond if beyond > 0 else self.fixed


@dataclass(frozen=True, slots=True)
class Charges:
    """One product's month-to-date charges, each with the days that it covers."""

    days: Sequence[tuple[int, Charge]]
    length: int
    last_month: Charge | None = None

    @property
    def elapsed(self) -> int:
        return self.days[-1][0]

    @property
    def latest(self) -> Charge:
        return self.days[-1][1]

    @property
    def commitment_prorated(self) -> bool:
        return self._accrues(lambda charge: float(charge.committed))

    @property
    def commitment(self) -> float:
        """The whole month's."""
        stretch = self.length / self.elapsed if self.commitment_prorated else 1
        return float(self.latest.committed) * stretch

    @property
    def same_contract(self) -> Charge | None:
        """Last month's charges, if its commitment was this one."""
        last, commitment = self.last_month, self.commitment
        return (
            last if last and abs(float(last.committed) - commitment) <= commitment / 100 else None
        )

    def on_demand_for_month(self) -> float:
        """What a level product's present on-demand use costs for a whole month."""
        accrues = self._accrues(lambda charge: float(charge.on_demand))
        return float(self.latest.on_demand) * (self.length / self.elapsed if accrues else 1)

    def daily_on_demand(self) -> float:
        """The usual day's on-demand charge of late. The first day may hold more than its own."""
        rises = [
            float(after.on_demand - before.on_demand) / (end - start)
            for (start, before), (end, after) in pairwise(self.days[-8:])
            if before.on_demand > 0 or end == self.elapsed
        ]
        return sum(rises) / len(rises) if len(rises) == 7 else median(rises or [0.0])

    def _accrues(self, part: Callable[[Charge], float]) -> bool:
        """Whether a charge grows with the days, rather than landing whole."""
        seen = [(day, part(charge)) for day, charge in self.days if part(charge) > 0]
        slopes = [log(b / a) / log(end / start) for (start, a), (end, b) in pairwise(seen)]
        exact = slopes and any(all(abs(s - k) < 0.01 for s in slopes) for k in (0, 1))
        if exact or len(slopes) >= ENOUGH_ROWS - 1:
            return median(slopes) > 0.5
        # Usage that rises after an opening weekend looks like proration in so few rows.
        if seen and self.last_month and (whole := part(self.last_month)) > 0:
            day, cost = seen[-1]
            return abs(log(cost * self.length / day / whole)) < abs(log(cost / whole))
        return bool(slopes) and min(slopes) > 0.9


@dataclass(frozen=True, slots=True)
class Meter:
    """Billable usage, and how much of our own quantity one of its units is."""

    billable: Billable
    quantity: float
    """Our quantity when the billable usage was counted."""
    elapsed: float
    """The days that it covers."""
    last_month: Billable | None = None

    @property
    def scale(self) -> float:
        """Units differ by a power of ten, as bytes and gigabytes do. A sum that misses that by
        no more than half a day's usage was only counted at another hour."""
        measured = self.quantity / self.billable.used
        rounded = 10.0 ** round(log10(measured))
        out_of_step = abs(measured / rounded - 1) < 0.5 / self.elapsed
        return rounded if self.billable.billing is Aggregation.SUM and out_of_step else measured


def metered(charges: Charges, meter: Meter, quantity: float) -> Tariff:
    """The tariff by billable usage. `quantity` is ours on the day of the latest charges."""
    billable, commitment = meter.billable, charges.commitment
    units, last_rate = billable.committed, None
    if (last := charges.same_contract) and (before := meter.last_month):
        units = max(units, before.committed)  # A final bill shows the contract best.
        if before.on_demand > before.used / 100 and last.on_demand > 0:
            last_rate = float(last.on_demand) / before.on_demand
    expected = last_rate or (PREMIUM * commitment / units if units else None)

    beyond = billable.on_demand + (quantity - meter.quantity) / meter.scale
    rate = expected or 0.0
    if charges.latest.on_demand > 0 and beyond > (billable.used / 50 if expected else 0):
        measure = _summed_rate if billable.billing is Aggregation.SUM else _level_rate
        rate = measure(charges, meter, beyond, expected)
        if last_rate and 0.8 < rate / last_rate < 1.25:
            rate = last_rate
    return Tariff(commitment, units * meter.scale, rate / meter.scale, known=True)


def guessed(
    charges: Charges,
    billing: Aggregation,
    quantity_at: Callable[[float], float],
    last_quantity: float | None,
) -> Tariff:
    """The tariff by charges alone. A commitment is taken to suffice until some say otherwise."""
    commitment = charges.commitment
    quantity, paid = quantity_at(charges.elapsed), float(charges.latest.on_demand)
    since = [(day, charge) for day, charge in charges.days[-8:] if charge.on_demand > 0]
    last = charges.same_contract
    if len(since) < 2 and last and last.on_demand > 0 and last_quantity:
        rate = (PREMIUM * commitment + float(last.on_demand)) / last_quantity
        included = last_quantity - float(last.on_demand) / rate
        return Tariff(commitment, included if paid else max(included, quantity), rate)
    if paid <= 0 or quantity <= 0:
        return Tariff(commitment + paid, inf, 0.0)
    if billing is Aggregation.SUM:
        day, first = since[0]
        used = quantity - quantity_at(day)
        so_far = (PREMIUM * float(charges.latest.committed) + paid) / quantity
        rate = max(0.0, paid - float(first.on_demand)) / used if used > 0 else so_far
    else:
        paid = charges.on_demand_for_month()
        rate = (PREMIUM * commitment + paid) / quantity
    if rate <= 0 or paid / rate > quantity:
        return Tariff(commitment + paid - rate * quantity, 0.0, rate)
    return Tariff(commitment, quantity - paid / rate, rate)


def _summed_rate(charges: Charges, meter: Meter, beyond: float, expected: float | None) -> float:
    """Just past a commitment, a few hours' doubt about usage is much of what lies beyond it."""
    rate = float(charges.latest.on_demand) / beyond
    if not expected or (meter.billable.through and meter.elapsed == charges.elapsed):
        return rate
    doubt = (0.3 * meter.billable.used / meter.elapsed / beyond) ** 2
    return rate * exp(log(expected / rate) * doubt / (doubt + 0.15**2))


def _level_rate(charges: Charges, meter: Meter, beyond: float, expected: float | None) -> float:
    """On-demand cost may land whole, be prorated, or begin once the commitment has accrued.

    Near the commitment it moves too much for the rows to show which, so the likeliest rate wins.
    """
    by_rows, used = charges.on_demand_for_month() / beyond, meter.billable.used
    if not expected or (beyond > used / 4 and 0.7 < by_rows / expected < 1.4):
        return by_rows
    gone = charges.elapsed / charges.length
    charged_for = (beyond, beyond * gone, used * gone - meter.billable.committed)
    rates = [float(charges.latest.on_demand) / units for units in charged_for if units > 0]
    return min(rates, key=lambda rate: abs(log(rate / expected)))
