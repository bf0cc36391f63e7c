"""The best forecast there can be: it knows the model and the past, but not the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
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
    for product, users in streams.items():
        paths = [stream.draw(random, noise) for stream in users]
        for position, cost in _price(product, users, paths):
            costs[position if product.usage_field else -1] += cost
    return costs


def _median_cost(account: Account, futures: list[list[float]], scope: TagFilter | None) -> Decimal:
    rows = [*(each.tags for each in account.workloads), {}]
    taken = [(at, part) for at, tags in enumerate(rows) if (part := portion(tags, scope))]
    middle = median(sum(costs[at] * part for at, part in taken) for costs in futures)
    return cents(Decimal(middle))


def _price(
    product: Product, users: list[_Stream], paths: list[list[float]]
) -> list[tuple[int, float]]:
    """A whole month's cost by workload: the contract's sums in floats, which are far quicker."""
    by_org: dict[Org, list[tuple[int, list[float]]]] = {}
    for stream, path in zip(users, paths, strict=True):
        by_org.setdefault(stream.org, []).append((stream.position, path))
    billed = []
    for members in by_org.values():
        readings = [_measure(product.kind, path) for _, path in members]
        if not (total := sum(readings)):
            continue
        ratio = 1.0
        if product.kind is Kind.HIGH_WATER:
            ratio = max(map(sum, zip(*(path for _, path in members), strict=True))) / total
        billed += [(at, used * ratio) for (at, _), used in zip(members, readings, strict=True)]
    usage = sum(used for _, used in billed)
    excess = max(0.0, usage / product.scale - product.commitment)
    cost = float(product.commitment * product.price - product.credit)
    cost += excess * float(product.on_demand_price)
    return [(at, cost * used / usage) for at, used in billed] or [(-1, cost)]


def _measure(kind: Kind, path: list[float]) -> float:
    if kind is Kind.HIGH_WATER:
        return max(path)
    return sum(path) if kind is Kind.SUM else sum(path) / len(path)
