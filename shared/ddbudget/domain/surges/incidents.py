"""Groups the surges of all metrics into incidents, and decides to whom each one matters."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import HOUR, Month, Period
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.product_share import ExtraUsage, Split
from ddbudget.domain.money import ZERO
from ddbudget.domain.surges.hours import DAY
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.surges.pricing import Priced, Pricing
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.surge import Surge

TOGETHER = 3 * HOUR
"""One service's surges that begin within this time of each other are one incident."""
LEAST_A_DAY = Decimal(5)
OF_A_BUDGET, OF_THE_ACCOUNT = Decimal("0.05"), Decimal("0.01")
"""A surge matters if it adds $5 a day, and 5% of what its budget allows an hour. Without a budget,
it must add 1% of what the account spends."""


@dataclass(frozen=True, slots=True)
class Impact:
    """The part of one incident that falls on one budget, or on no budget."""

    budget: PeriodBudget | None
    shares: list[tuple[Priced, float]] = field(default_factory=list)

    @property
    def name(self) -> str | None:
        return self.budget.name if self.budget else None

    @property
    def surges(self) -> list[Surge]:
        """With this budget's share of the dollars, the costliest first."""
        parts = (priced.surge.part(share) for priced, share in self.shares)
        return sorted(parts, key=lambda surge: -surge.extra_per_hour)

    @property
    def extra_per_hour(self) -> Decimal:
        return sum((surge.extra_per_hour for surge in self.surges), ZERO)

    def extra_usage(self) -> Iterator[ExtraUsage]:
        """What it adds to each product if it lasts, beside that product's other surges."""
        by_product = defaultdict(list)
        for priced, share in self.shares:
            by_product[priced.surge.product].append((priced, share))
        for shares in by_product.values():
            first, _ = shares[0]
            own = sum(priced.this_month * share for priced, share in shares)
            own_later = sum(priced.later_month * share for priced, share in shares)
            all_later = sum(priced.later_month for priced, _ in shares)
            this_month = Split(own, first.together - own) if own > 0 else Split(0, 0)
            yield ExtraUsage(first.product, this_month, Split(own_later, all_later - own_later))


@dataclass(frozen=True, slots=True)
class Incident:
    """The surges that one change has caused, such as a service's logs and its spans."""

    surges: Sequence[Priced]
    """The first to begin comes first."""
    impacts: Sequence[Impact]
    """Those that matter, the smallest budget first."""
    covered_by: Sequence[str]
    """All budgets that cover any of it."""

    @property
    def first(self) -> Surge:
        return self.surges[0].surge

    @property
    def extra_per_hour(self) -> Decimal:
        return _per_hour(self.surges)


def find_incidents(
    scans: Sequence[Scan], forecast: AccountForecast, owners: Owners, running: Month
) -> list[Incident]:
    """Those that hold now and matter to someone, the costliest first."""
    keys = {scan.watched.signal: scan.watched.keys for scan in scans}
    account_cost = Decimal(sum(each.estimate.cost for each in forecast.products.values()))
    account_an_hour = account_cost / (running.days * DAY)
    incidents = []
    for group in _grouped(each for scan in scans for each in _priced(scan, forecast, owners)):
        if _per_hour(group) * DAY < LEAST_A_DAY:
            continue
        impacts: dict[str | None, Impact] = {}
        for priced in group:
            origin, product = priced.surge.origin, priced.surge.product
            for budget, share in owners.shares(origin, keys[origin.signal], product):
                impact = Impact(budget)
                impacts.setdefault(impact.name, impact).shares.append((priced, share))
        if mattering := [each for each in impacts.values() if _matters(each, account_an_hour)]:
            mattering.sort(key=_smallest_first)
            incidents.append(Incident(group, mattering, sorted(filter(None, impacts))))
    return sorted(incidents, key=lambda each: -each.extra_per_hour)


def _priced(scan: Scan, forecast: AccountForecast, owners: Owners) -> Iterator[Priced]:
    pricing, by_product = Pricing(scan, forecast), defaultdict(list)
    for origin, stretch in scan.holding if pricing.products else ():
        product = owners.product(origin, scan.watched.keys, pricing.products)
        by_product[product].append((origin, stretch))
    for product, found in by_product.items():
        yield from pricing.price(product, found)


def _matters(impact: Impact, account_an_hour: Decimal) -> bool:
    allowed = _allowed_an_hour(impact.budget)
    least = OF_A_BUDGET * allowed if allowed else OF_THE_ACCOUNT * account_an_hour
    return impact.extra_per_hour >= max(least, LEAST_A_DAY / DAY)


def _grouped(surges: Iterable[Priced]) -> Iterator[list[Priced]]:
    groups: dict[str, list[list[Priced]]] = defaultdict(list)
    for priced in sorted(surges, key=lambda each: each.surge.since):
        earlier = groups[priced.surge.origin.culprit]
        if not earlier or priced.surge.since - earlier[-1][0].surge.since > TOGETHER:
            earlier.append([])
        earlier[-1].append(priced)
    for each in groups.values():
        yield from each


def _per_hour(group: Iterable[Priced]) -> Decimal:
    return sum((each.surge.extra_per_hour for each in group), ZERO)


def _allowed_an_hour(budget: PeriodBudget | None) -> Decimal | None:
    if budget is None or not budget.amount:
        return None
    return budget.amount / sum(month.days * DAY for month in Period.parse(budget.period).months)


def _smallest_first(impact: Impact) -> tuple[bool, Decimal, str]:
    allowed = _allowed_an_hour(impact.budget)
    return allowed is None, allowed or ZERO, impact.name or ""
