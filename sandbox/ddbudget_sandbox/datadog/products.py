"""What Datadog sells, under the names that each endpoint uses for it, at list prices."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import Enum
from math import fsum

from .calendar import Span
from .contract import Allotment, OneOff, Rates, Tiers


class Kind(Enum):
    """How a month of usage becomes one figure. The value ends a billable summary key."""

    SUM = "sum"
    AVERAGE = "average"
    HIGH_WATER = "top99p"

    def measure(self, daily: list[float], span: Span) -> float:
        days = span.counted(daily)
        if not days:
            return 0.0
        if self is Kind.HIGH_WATER:
            # Usage is level within a day, so the top 1% of hours never hides a peak.
            return max(days)
        total = fsum(days) - days[-1] * (len(days) - span.hours / 24)
        return total if self is Kind.SUM else total * 24 / span.hours

    def hourly(self, daily: float) -> float:
        return daily / 24 if self is Kind.SUM else daily


@dataclass(frozen=True, slots=True)
class Product:
    """A product and the contract's terms for it. Prices and commitments are in billable units."""

    name: str
    kind: Kind
    price: Decimal
    usage_field: str | None = None
    """Its field in usage attribution, less ``_usage``. None if it cannot be attributed."""
    unit: str = "units"
    scale: int = 1
    """Units of usage in one billable unit, such as bytes in a gigabyte."""
    family: str | None = None
    hourly_type: str | None = None
    summary_field: str | None = None
    commitment: int = 0
    markup: Decimal = Decimal("1.5")
    credit: Decimal = Decimal(0)
    """Dollars taken off each month's on-demand charge."""
    allotment: Allotment | None = None
    by_the_hour: bool = False
    """Each hour pays for what is beyond that hour's allowance. A level's meter is then in hours."""
    rates: Rates = field(default_factory=Tiers)
    one_offs: tuple[OneOff, ...] = ()

    @property
    def on_demand_price(self) -> Decimal:
        return self.price * self.markup

    @property
    def billable_key(self) -> str:
        return f"{self.name}_{Kind.SUM.value if self.by_the_hour else self.kind.value}"

    def beyond(self, units: float, included: float, daily: list[float], days: int) -> float:
        """The units charged on demand. `daily` is the usage so far, in a month of `days`."""
        if not self.by_the_hour:
            return max(0, units - included)
        pace = (days if self.kind is Kind.SUM else 1) / self.scale
        return fsum(max(0.0, used * pace - included) for used in daily) / days

    def terms(self, *, price: Decimal | str | int | None = None, commitment: int = 0) -> "Product":
        """The same product on another contract."""
        agreed = self.price if price is None else Decimal(price)
        return replace(self, price=agreed, commitment=commitment)


INFRA_HOST = Product(
    "infra_host",
    Kind.HIGH_WATER,
    Decimal("15"),
    usage_field="infra_host",
    unit="hosts",
    family="infra_hosts",
    hourly_type="host_count",
    summary_field="infra_host_top99p",
)
APM_HOST = Product(
    "apm_host",
    Kind.HIGH_WATER,
    Decimal("31"),
    usage_field="apm_host",
    unit="hosts",
    family="infra_hosts",
    hourly_type="apm_host_count",
    summary_field="apm_host_top99p",
)
TIMESERIES = Product(
    "timeseries",
    Kind.AVERAGE,
    Decimal("0.05"),
    usage_field="custom_timeseries",
    unit="timeseries",
    family="timeseries",
    hourly_type="num_custom_timeseries",
    summary_field="custom_ts_avg",
)
FARGATE = Product(
    "fargate_container",
    Kind.AVERAGE,
    Decimal("1"),
    usage_field="fargate",
    unit="tasks",
    family="fargate",
    hourly_type="tasks_count",
    summary_field="fargate_tasks_count_avg",
)
CONTAINERS = Product(
    "infra_container",
    Kind.AVERAGE,
    Decimal("1"),
    usage_field="container",
    unit="container hours",
    family="infra_hosts",
    hourly_type="container_count",
    summary_field="container_excl_agent_avg",
    by_the_hour=True,
)
LOGS_INDEXED = Product(
    "logs_indexed_15day",
    Kind.SUM,
    Decimal("0.0000017"),
    usage_field="logs_indexed_15day",
    unit="logs",
    family="indexed_logs",
    hourly_type="logs_indexed_events_15_day_count",
    summary_field="indexed_events_count_sum",
)
LOGS_INGESTED = Product(
    "logs_ingested",
    Kind.SUM,
    Decimal("0.10"),
    usage_field="ingested_logs_bytes",
    unit="GB",
    scale=10**9,
    family="logs",
    hourly_type="ingested_events_bytes",
    summary_field="ingested_events_bytes_sum",
)
INDEXED_SPANS = Product(
    "apm_trace_search",
    Kind.SUM,
    Decimal("0.0000017"),
    usage_field="indexed_spans",
    unit="spans",
    family="indexed_spans",
    hourly_type="indexed_events_count",
    summary_field="trace_search_indexed_events_count_sum",
)
INGESTED_SPANS = Product(
    "ingested_spans",
    Kind.SUM,
    Decimal("0.10"),
    usage_field="ingested_spans_bytes",
    unit="GB",
    scale=10**9,
    family="ingested_spans",
    hourly_type="ingested_events_bytes",
    summary_field="twol_ingested_events_bytes_sum",
)
API_TESTS = Product(
    "synthetics_api_tests",
    Kind.SUM,
    Decimal("0.0005"),
    usage_field="api",
    unit="test runs",
    family="synthetics_api",
    hourly_type="check_calls_count",
    summary_field="synthetics_check_calls_count_sum",
)
AUDIT_TRAIL = Product("audit_trail", Kind.SUM, Decimal(2000), commitment=1)
