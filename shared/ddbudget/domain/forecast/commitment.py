"""How a product's commitment is faring this month."""

from datetime import date
from decimal import Decimal

from ddbudget.domain.record import Record


class Commitment(Record):
    product: str
    cost: Decimal
    used: float
    expected: float
    """Parts of the commitment: so far, and by month end."""
    runs_out: date | None
    on_demand: Decimal
    unused: Decimal
    clear: bool = True
    """Whether it would run out even if usage fell a standard deviation short of the forecast."""

    @property
    def matters(self) -> bool:
        return self.clear and self.on_demand >= max(Decimal(100), self.cost / 20)
