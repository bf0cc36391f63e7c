"""What Datadog says that an account owes, and on what terms."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from ddbudget.domain.calendar import DAY
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Aggregation, known_aggregation


class Account(Record):
    """A Datadog site and a parent org. API keys are rotated, so they do not identify it."""

    site: str
    public_id: str = "unknown"
    name: str | None = None


class Basis(StrEnum):
    ESTIMATED = "estimated"
    HISTORICAL = "historical"
    ATTRIBUTED = "attributed"


class Charge(Record):
    committed: Decimal = ZERO
    total: Decimal = ZERO

    @property
    def on_demand(self) -> Decimal:
        return self.total - self.committed


class Bill(Record):
    """A month's cost so far."""

    org_names: dict[str, str]
    costs: dict[str, dict[str, Decimal]]
    """By org, then product."""
    days: dict[date, dict[str, Charge]]
    """The whole account's month-to-date charges on each day, by product."""
    former_names: tuple[tuple[str, str], ...] = ()
    """Pairs of an org's public id and a name that it had earlier in the month."""

    @property
    def through(self) -> date:
        return max(self.days)

    @property
    def charges(self) -> dict[str, Charge]:
        return self.days[self.through]

    def late_part(self, earlier: "Bill") -> float:
        """The part of an earlier bill's newest day that Datadog added only afterwards.

        Datadog may publish a day a little short and restate it. The result is at most a half.
        """
        day = earlier.through
        if day == self.through or not {day, day - DAY} <= self.days.keys():
            return 0.0

        def on_demand_sums(charges: dict[str, Charge]) -> Decimal:
            sums = (
                c for product, c in charges.items() if known_aggregation(product) is Aggregation.SUM
            )
            return sum((charge.on_demand for charge in sums), ZERO)

        whole = on_demand_sums(self.days[day]) - on_demand_sums(self.days[day - DAY])
        added = on_demand_sums(self.days[day]) - on_demand_sums(earlier.charges)
        return min(max(float(added / whole), 0.0), 0.5) if whole > 0 else 0.0


class Projection(Record):
    """Datadog's own forecast of the account's month."""

    total: Decimal
    charges: dict[str, Charge]


class Billable(Record):
    """The account's use of one product against its commitment, in the contract's unit."""

    billing: Aggregation
    used: float
    committed: float
    on_demand: float
    unit: str | None = None
    through: datetime | None = None
    stated: bool = False
    """Whether Datadog gave `on_demand`. If not, it is only what is beyond `committed`."""

    @property
    def has_terms(self) -> bool:
        """Older snapshots lack `stated`. In them, a commitment shows that the terms were given."""
        return self.stated or self.committed > 0


class BillableSummary(Record):
    """By Datadog's key for each way of metering a product, such as `infra_host_top99p`."""

    meters: dict[str, Billable]


class DailyUsage(Record):
    """Single days of usage, summed over their hours. They stand in for missing snapshots."""

    fields: dict[str, dict[date, Breakdown]] = {}  # noqa: RUF012 - pydantic copies defaults
    awaited: tuple[str, ...] = ()
    """The fields with days that the last fetch had no requests or time left for."""

    def adding(self, field: str, day: date, table: Breakdown) -> "DailyUsage":
        return DailyUsage(fields=self.fields | {field: self.fields.get(field, {}) | {day: table}})

    def since(self, oldest: date) -> "DailyUsage":
        recent = {
            field: {day: table for day, table in days.items() if day >= oldest}
            for field, days in self.fields.items()
        }
        return DailyUsage(fields=recent, awaited=self.awaited)


class Absence(Record):
    """We asked, and Datadog had nothing for the month."""

    refusal: str | None = None
    """Why, if it refused outright."""
