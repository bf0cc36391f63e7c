"""The best forecast there can be: it knows the model and the past, but not the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import fsum
from random import Random
from statistics import median

from .account import Account
from .billing import cents
from .calendar import DAY, Span, days_of, month_of
from .products import Kind, Product
from .usage import Usage
from .workloads import Org, TagFilter, Workload, portion

_NOISE_POOL = 20_000


def oracle_forecast(
    account: Account, month: date | str, known_through: date, tags: TagFilter | None = None
) -> Decimal:
    """The median month-end cost of some tags. For several, ``oracle_forecasts`` is quicker."""
    return oracle_forecasts(account, month, known_through, [tags])[0]


def oracle_forecasts(
    account: Account,
    month: date | str,
    known_through: date,
    scopes: Sequence[TagFilter | None],
    *,
    runs: int = 201,
) -> list[Decimal]:
    """The median month-end cost of each scope, over one set of simulated futures."""
    month = month_of(month)
    random = Random(f"{month}/{known_through}")
    noise = [random.gauss() for _ in range(_NOISE_POOL)]
    streams = {
        product: [
            _Stream.of(account, position, each, product, month, known_through)
            for position, each in enumerate(account.workloads)
            if product.name in each.usage
        ]
        for product in account.products
    }
    futures = [_draw_future(account, streams, random, noise) for _ in range(runs)]
    return [_median_cost(account, futures, scope) for scope in scopes]


@dataclass(frozen=True, slots=True)
class _Stream:
    """One workload's use of one product: the days seen, and what the rest should bring."""

    position: int
    org: Org
    usage: Usage
    seen: list[float]
    expected: list[float]
    month: date
    first_unknown: date

    @classmethod
    def of(
        cls,
        account: Account,
        position: int,
        workload: Workload,
        product: Product,
        month: date,
        known_through: date,
    ) -> "_Stream":
        usage = workload.usage[product.name]
        seen = Span.through(month, known_through).counted(account.meter.daily(usage, month))
        expected = [usage.expected(day, known_through) for day in days_of(month)[len(seen) :]]
        return cls(
            position,
            workload.org,
            usage,
            [value * workload.size for value in seen],
            [value * workload.size for value in expected],
            month,
            known_through + DAY,
        )

    def draw(self, random: Random, noise: list[float]) -> list[float]:
        """One way in which the whole month may turn out."""
        spread, ahead = self.usage.noise, len(self.expected)
        start = int(random.random() * (len(noise) - ahead))
        pairs = zip(self.expected, noise[start : start + ahead], strict=True)
        path = self.seen + [value * (1 + spread * deviate) for value, deviate in pairs]
        unknown_days = len(path) + (self.month - self.first_unknown).days
        for change in self.usage.shocks.draw(random, self.first_unknown, unknown_days):
            first = (change.since - self.month).days
            for day in range(max(0, first), first + change.days if change.days else len(path)):
                path[day] *= change.factor
        return path


def _draw_future(
    account: Account, streams: dict[Product, list[_Stream]], random: Random, noise: list[float]
) -> list[float]:
    """Each workload's month-end cost in one future, followed by what cannot be allocated."""
    costs = [0.0] * (len(account.workloads) + 1)
    paths = {each: [one.draw(random, noise) for one in users] for each, users in streams.items()}
    billed = {each: _billed(each, users, paths[each]) for each, users in streams.items()}
    units = {each.name: sum(billed[each].values()) / each.scale for each in streams}
    paid_for = {each.name: max(each.commitment, units[each.name]) for each in streams}
    for product, shares in billed.items():
        allotment = product.allotment
        free = allotment.per_unit * paid_for[allotment.parent] if allotment else 0.0
        cost = _price(product, units[product.name], free, paths[product])
        if not (product.usage_field and shares):
            shares = {-1: 1.0}
        whole = sum(shares.values())
        for position, used in shares.items():
            costs[position] += cost * used / whole
    return costs


def _median_cost(account: Account, futures: list[list[float]], scope: TagFilter | None) -> Decimal:
    rows = [*(each.tags for each in account.workloads), {}]
    taken = [(at, part) for at, tags in enumerate(rows) if (part := portion(tags, scope))]
    middle = median(sum(costs[at] * part for at, part in taken) for costs in futures)
    return cents(Decimal(middle))


def _billed(product: Product, users: list[_Stream], paths: list[list[float]]) -> dict[int, float]:
    """Each workload's part of the usage that is billed. An org peaks as a whole."""
    by_org: dict[Org, dict[int, list[float]]] = {}
    for stream, path in zip(users, paths, strict=True):
        by_org.setdefault(stream.org, {})[stream.position] = path
    billed: dict[int, float] = {}
    for members in by_org.values():
        readings = {at: _measure(product.kind, path) for at, path in members.items()}
        if total := sum(readings.values()):
            peaked = product.kind is Kind.HIGH_WATER
            ratio = max(map(sum, zip(*members.values(), strict=True))) / total if peaked else 1.0
            billed |= {at: used * ratio for at, used in readings.items()}
    return billed


def _price(product: Product, units: float, allotted: float, paths: list[list[float]]) -> float:
    """A whole month's cost: the contract's sums in floats, which are far quicker."""
    daily = list(map(fsum, zip(*paths, strict=True))) if product.by_the_hour else []
    beyond = product.beyond(units, product.commitment + allotted, daily, len(daily) or 1)
    fixed = float(product.commitment * product.price - product.credit)
    return fixed + product.rates(beyond) * float(product.on_demand_price)


def _measure(kind: Kind, path: list[float]) -> float:
    if kind is Kind.HIGH_WATER:
        return max(path)
    return sum(path) if kind is Kind.SUM else sum(path) / len(path)
