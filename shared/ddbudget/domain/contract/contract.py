"""What the account would pay for any usage of one product in one month.

The forecast, anomalies and the hourly watch all get their dollars here.
"""

from dataclasses import dataclass, replace
from typing import Self

from ddbudget.domain.contract.price import Point, Price

SMALL_RISE = 0.01
"""The marginal price is measured over a rise of this part of the usage."""


@dataclass(frozen=True, slots=True)
class Contract:
    """Usage is the month's billed quantity: a sum, an average or a peak. Costs are in dollars."""

    commitment: float
    price: Price
    """The on-demand cost."""
    fixed: float = 0.0
    """All that is paid whatever the usage: the commitment, fees and refunds."""
    by_the_hour: bool = False
    """Whether each hour pays for its usage beyond the allowance, however quiet the others are."""

    def through(self, usage: float, cost: float) -> Self:
        """The same terms, with the fixed cost that makes `usage` cost exactly `cost`.

        Our best estimate of the month may lean on Datadog's projection, and so differ from what
        the price alone gives. The difference counts as fixed, so that both tell one story.
        """
        return replace(self, fixed=cost - self.price(usage))

    def at_its_dearest(self) -> Self:
        """Where the included usage is a guess: with only as much as is known to be included."""
        price = self.price
        if price.least_included is None:
            return self
        return replace(self, price=Price([Point(price.least_included, 0)], price.rate))

    def cost(self, usage: float) -> float:
        return self.fixed + self.price(usage)

    def share(self, own: float, others: float) -> float:
        """What falls on someone with `own` usage, as the whole cost is split by usage."""
        usage = own + others
        return self.cost(usage) * own / usage if usage > 0 else 0.0

    def unit_price(self, usage: float, extra: float, part_of_month: float = 1.0) -> float:
        """What each unit of `extra` adds to the bill on top of `usage`. Zero if it is included.

        `extra` comes in this part of the month. Billed by the hour, a short burst can pass the
        allowance though the month's total would not.
        """
        if extra <= 0:
            return 0.0
        if self.by_the_hour and part_of_month > 0:
            extra /= part_of_month
        return max(self.cost(usage + extra) - self.cost(usage), 0.0) / extra

    def price_or_commitment_share(self, usage: float) -> float:
        """The price of one more unit. While that is included: its part of the commitment."""
        on_demand = self.unit_price(usage, usage * SMALL_RISE)
        return on_demand or max(self.commitment, 0.0) / (usage or 1)
