"""A Datadog account, and its true bill."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from math import fsum

from .billing import Charge, billable, cents, charge
from .calendar import HOUR, LONG_AGO, Span, midnight, month_of
from .meter import Meter
from .products import Kind, Product
from .surges import Surge
from .usage import Change, Usage
from .workloads import EMPTY, PARENT, Org, TagFilter, Workload, named, portion

Paths = Mapping[str, Mapping[Org, list[float]]]
"""A month's daily usage, by product and org."""


@dataclass(frozen=True, slots=True)
class Correction:
    """Dollars added to what an org was charged for a product in a whole month."""

    month: date
    org: Org
    product: str
    dollars: Decimal
    attributed: bool


@dataclass(eq=False)
class Account:
    """Once it is in use, change it only through its methods: measurements are remembered."""

    products: Sequence[Product]
    workloads: Sequence[Workload] = field(repr=False)
    orgs: Sequence[Org] = (PARENT,)
    """The parent comes first."""
    tag_keys: tuple[str, ...] = ("team", "service", "env")
    prorated: bool = False
    """Whether commitments and host charges accrue by the day, or land whole on day 1."""
    first_month: date = LONG_AGO
    corrections: Sequence[Correction] = ()
    catalog: Mapping[str, str | None] = field(default_factory=dict)
    """The Software Catalog: each service's team. It may be replaced at any time."""

    def __post_init__(self) -> None:
        if len(self.tag_keys) > 3:
            raise ValueError("Datadog attributes usage by three tag keys at most.")

    @property
    def parent(self) -> Org:
        return self.orgs[0]

    @property
    def teams(self) -> list[str]:
        values = {value for each in self.workloads for value in each.tags.get("team", ())}
        return sorted({value.lower() for value in values - {EMPTY}})

    @property
    def has_surges(self) -> bool:
        return any(usage.surges for each in self.workloads for usage in each.usage.values())

    @cached_property
    def meter(self) -> Meter:
        return Meter(self.orgs, self.workloads)

    def multiply(
        self,
        team: str | TagFilter,
        product: str,
        since: date,
        factor: float,
        days: int | None = None,
    ) -> None:
        """Multiply the usage of a team, or of any tags, for some days or for good."""
        change = Change(since, factor, days)
        self._alter(team, product, lambda usage: replace(usage, changes=(*usage.changes, change)))

    def surge(
        self,
        team: str | TagFilter,
        product: str,
        since: datetime,
        factor: float,
        until: datetime | None = None,
        *,
        status: str | None = None,
        index: str | None = None,
        metric_name: str | None = None,
    ) -> None:
        """Multiply usage from one hour up to another, in the metrics at once and later the bill.

        The extra has the status, index or metric name that is given, or else the usual mix.
        """
        if any(each.timestamp() % 3600 or not each.tzinfo for each in (since, until or since)):
            raise ValueError("A surge begins and ends on whole hours, with a time zone.")
        kinds = {each.name: each.kind for each in self.products}
        if product not in kinds:
            raise ValueError(f"The account has not bought {product}.")
        given = {"status": status, "datadog_index": index, "metric_name": metric_name}
        tags = tuple((key, value) for key, value in given.items() if value)
        surge = Surge(kinds[product], factor, since, until, tags)
        self._alter(team, product, lambda usage: replace(usage, surges=(*usage.surges, surge)))

    def tag(self, team: str | TagFilter, **tags: str) -> None:
        """Give workloads more tags. Logs and spans carry ``service`` whatever ``tag_keys`` is."""
        wanted, added = _filter(team), {key: [value] for key, value in tags.items()}
        if not any(portion(each.tags, wanted) for each in self.workloads):
            raise ValueError(f"No workload is tagged {wanted}.")
        self._replace_workloads(
            replace(each, tags={**each.tags, **added}) if portion(each.tags, wanted) else each
            for each in self.workloads
        )

    def _alter(self, team: str | TagFilter, product: str, alter: Callable[[Usage], Usage]) -> None:
        wanted = _filter(team)
        workloads, changed = list(self.workloads), False
        for position, workload in enumerate(workloads):
            if (usage := workload.usage.get(product)) and portion(workload.tags, wanted):
                altered = {**workload.usage, product: alter(usage)}
                workloads[position], changed = replace(workload, usage=altered), True
        if not changed:
            raise ValueError(f"No workload tagged {wanted} uses {product}.")
        self._replace_workloads(workloads)

    def _replace_workloads(self, workloads: Iterable[Workload]) -> None:
        self.workloads = list(workloads)
        vars(self).pop("meter", None)

    def correct(
        self, month: date | str, product: str, dollars: int | str, org: Org | None = None
    ) -> None:
        """Change a final bill. Cost attribution follows only at ``attribute_corrections``."""
        added = Correction(month_of(month), org or self.parent, product, Decimal(dollars), False)
        charged = self.charges(Span.through(added.month))
        if not any((each.org, each.product.name) == (added.org, product) for each in charged):
            raise ValueError(f"{added.org.name} was not charged for {product} in {month}.")
        self.corrections = (*self.corrections, added)

    def attribute_corrections(self) -> None:
        self.corrections = tuple(replace(each, attributed=True) for each in self.corrections)

    def charges(self, span: Span, corrections: Sequence[Correction] | None = None) -> list[Charge]:
        """With these corrections, or else with all."""
        if not span.hours or span.month < self.first_month:
            return []
        charges = self.priced(self.paths(span.month), span, prorated=self.prorated)
        for fix in self.corrections if corrections is None else corrections:
            if span == Span.through(fix.month):
                charges = [_corrected(each, fix) for each in charges]
        return charges

    def paths(self, month: date) -> Paths:
        return {each.name: self.meter.daily_by_org(each.name, month) for each in self.products}

    def priced(self, paths: Paths, span: Span, *, prorated: bool) -> list[Charge]:
        """The charges for any usage, such as a projection's."""
        return [
            each
            for product in self.products
            for each in charge(
                product,
                _measured(product, paths, span),
                self.beyond(product, paths, span),
                span,
                prorated=prorated,
            )
        ]

    def beyond(self, product: Product, paths: Paths, span: Span) -> float:
        """The units that neither the commitment nor an allotment covers."""
        included: float = product.commitment
        if allotment := product.allotment:
            parent = next(each for each in self.products if each.name == allotment.parent)
            included += allotment.per_unit * max(parent.commitment, _units(parent, paths, span))
        daily = span.counted(list(map(fsum, zip(*paths[product.name].values(), strict=True))))
        days = span.month_hours // 24
        if product.by_the_hour and product.kind is not Kind.SUM and self.has_surges:
            daily, days = self._by_the_hour(product, daily, span.month), days * 24
        return product.beyond(_units(product, paths, span), included, daily, days)

    def _by_the_hour(self, product: Product, daily: list[float], month: date) -> list[float]:
        """Each hour's level. It is its day's, but for surges, which keep to their own hours."""
        hourly = [level for level in daily for _ in range(24)]
        for workload in self.workloads:
            if (usage := workload.usage.get(product.name)) and usage.surges:
                calm = self.meter.daily_without_surges(usage, month)
                in_day = self.meter.daily(usage, month)
                for at in range(len(hourly)):
                    hour, day = midnight(month) + HOUR * at, at // 24
                    times = 1 + sum(each.factor - 1 for each in usage.surges if each.covers(hour))
                    hourly[at] += workload.size * (calm[day] * times - in_day[day])
        return hourly

    def true_cost(
        self,
        month: date | str,
        through: date | None = None,
        *,
        tags: TagFilter | None = None,
        products: Sequence[str] | None = None,
        orgs: Sequence[str] | None = None,
    ) -> Decimal:
        """A scope's cost to the end of a day, or of the month, rounded to the cent."""
        span = Span.through(month_of(month), through)
        return cents(self.allocate(span, span, tags=tags, products=products, orgs=orgs))

    def allocate(
        self,
        cost: Span,
        usage: Span,
        *,
        tags: TagFilter | None = None,
        products: Sequence[str] | None = None,
        orgs: Sequence[str] | None = None,
    ) -> Decimal:
        """One span's cost split by another's usage, not rounded."""
        portions = [portion(each.tags, tags) for each in self.workloads]
        total = Decimal(0)
        for each in self.charges(cost):
            if named(products, each.product.name) and named(
                orgs, each.org.name, each.org.public_id
            ):
                if shares := self.shares(each, usage):
                    taken = fsum(share * portions[at] for at, share in shares.items())
                else:
                    taken = portion({}, tags)
                total += each.total * Decimal(taken)
        return total

    def shares(self, charged: Charge, usage: Span) -> dict[int, float]:
        """Who bears a charge, by position in ``workloads``. Empty if it is unallocated."""
        if charged.product.usage_field:
            readings = self.meter.readings(charged.product, usage)
            for positions in (self.meter.members[charged.org], range(len(readings))):
                if total := fsum(readings[at] for at in positions):
                    return {at: readings[at] / total for at in positions if readings[at]}
        return {}


def _filter(team: str | TagFilter) -> TagFilter:
    return {"team": team} if isinstance(team, str) else team


def _corrected(charged: Charge, fix: Correction) -> Charge:
    if (charged.org, charged.product.name) != (fix.org, fix.product):
        return charged
    return replace(charged, on_demand=charged.on_demand + fix.dollars)


def _measured(product: Product, paths: Paths, span: Span) -> dict[Org, float]:
    return {org: product.kind.measure(daily, span) for org, daily in paths[product.name].items()}


def _units(product: Product, paths: Paths, span: Span) -> int:
    return sum(billable(product, _measured(product, paths, span)).values())
