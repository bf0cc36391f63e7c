"""What the account would pay for any usage of one product in one month.

The forecast, anomalies and the hourly watch all get their dollars here.
"""

from dataclasses import dataclass
from typing import Self

from ddbudget.domain.contract.price import Price

SMALL_RISE = 0.01
"""The marginal price is measured over a rise of this part of the usage."""


@dataclass(frozen=True, slots=True)
class Contract:
    """Usage is the month's billed quantity: a sum, an average or a peak. Costs are in dollars."""

    commitment: float
    price: Price
    """The on-demand cost."""
    fixed: float
    """All that is paid whatever the usage: the commitment, fees and refunds."""

    @classmethod
    def through(cls, usage: float, cost: float, *, commitment: float, price: Price) -> Self:
        """The contract at this price under which `usage` costs exactly `cost`.

        Our best estimate of the month may lean on Datadog's projection, and so differ from what
        the price alone gives. The difference counts as fixed, so that both tell one story.
        """
        return cls(commitment, price, fixed=cost - price(usage))

    def cost(self, usage: float) -> float:
        return self.fixed + self.price(usage)

    def share(self, own: float, others: float) -> float:
        """What falls on someone with `own` usage, as the whole cost is split by usage."""
        usage = own + others
        return self.cost(usage) * own / usage if usage > 0 else 0.0

    def unit_price(self, usage: float, extra: float) -> float:
        """What each unit of `extra` adds to the bill on top of `usage`. Zero if it is included."""
        if extra <= 0:
            return 0.0
        return max(self.cost(usage + extra) - self.cost(usage), 0.0) / extra

    def price_or_commitment_share(self, usage: float) -> float:
        """The price of one more unit. While that is included: its part of the commitment."""
        on_demand = self.unit_price(usage, usage * SMALL_RISE)
        return on_demand or max(self.commitment, 0.0) / (usage or 1)
