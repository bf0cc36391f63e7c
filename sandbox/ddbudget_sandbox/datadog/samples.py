"""Ready-made accounts: a flat one to check by hand, a lifelike one, and a very large one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

from . import products as catalogue
from .account import Account
from .calendar import DAY, Span, add_months, month_of
from .contract import Allotment, Tiers
from .products import AUDIT_TRAIL, Kind, Product
from .usage import Shocks, Usage
from .workloads import EMPTY, PARENT, Org, Tags, Workload

TEAMS = ("payments", "search", "checkout", "platform", "data", "mobile", "identity", "growth")

_PART_OF_BILL = {
    catalogue.INFRA_HOST: 0.22,
    catalogue.APM_HOST: 0.16,
    catalogue.TIMESERIES: 0.14,
    catalogue.FARGATE: 0.04,
    catalogue.LOGS_INDEXED: 0.24,
    catalogue.LOGS_INGESTED: 0.08,
    catalogue.INDEXED_SPANS: 0.08,
    catalogue.API_TESTS: 0.04,
}
_ORDINARY = _PART_OF_BILL | {catalogue.CONTAINERS: 0.10, catalogue.INGESTED_SPANS: 0.08}
_PARENTS = {
    "apm_trace_search": "apm_host",
    "ingested_spans": "apm_host",
    "infra_container": "infra_host",
    "timeseries": "infra_host",
}
_TIERED = ("logs_indexed_15day", "logs_ingested", "timeseries")
_EVERYONE_USES = (catalogue.INFRA_HOST, catalogue.LOGS_INDEXED, catalogue.LOGS_INGESTED)
_NOISE = {Kind.SUM: (0.04, 0.10), Kind.AVERAGE: (0.01, 0.04), Kind.HIGH_WATER: (0.01, 0.03)}
_SHOCKS = {
    Kind.SUM: Shocks(step_rate=0.008, step_spread=0.35, spike_rate=0.012, spike_height=3.0),
    Kind.AVERAGE: Shocks(step_rate=0.008, step_spread=0.25, spike_rate=0.006, spike_height=2.0),
    Kind.HIGH_WATER: Shocks(step_rate=0.006, step_spread=0.15, spike_rate=0.003, spike_height=1.4),
}
_PATTERNS = 499


def flat_account(
    products: Sequence[Product],
    teams: Mapping[str | None, Mapping[str, float]],
    *,
    prorated: bool = False,
) -> Account:
    """One org whose teams use the same of each product every day. None is untagged."""
    workloads = [
        Workload(
            PARENT,
            {"team": [team]} if team else {},
            {product: Usage(level) for product, level in levels.items()},
        )
        for team, levels in teams.items()
    ]
    return Account(products, workloads, prorated=prorated)


def seeded_account(
    seed: int,
    *,
    first_month: date | str,
    months: int = 3,
    orgs: int = 1,
    teams: int | Sequence[str] = 6,
    prorated: bool | None = None,
    calm: bool = False,
    plain_contract: bool = False,
    coverage: float | None = None,
    child_tag_keys: tuple[str, ...] = (),
) -> Account:
    """A lifelike account that opens in ``first_month``, with steps and spikes for ``months``.

    ``prorated``, and ``coverage`` (the part of the first month's usage that is committed), are
    drawn unless given. ``child_tag_keys`` gives the first child org its own tag configuration.
    The contract mixes allotments, hourly billing, tiers and premiums. A ``plain_contract`` has
    only commitments, and on demand at 1.5 times.
    """
    random = Random(seed)
    first = month_of(first_month)
    days = (add_months(first, months) - first).days
    everyone = _orgs(orgs, child_tag_keys)
    rows = list(_rows(random, _team_names(teams) if isinstance(teams, int) else teams))
    dollars = random.uniform(60_000, 100_000) / sum(weight for _, weight, _ in rows)
    bought = _PART_OF_BILL if plain_contract else _ORDINARY
    workloads = []
    for position, (tags, weight, weekend) in enumerate(rows):
        usage = {
            product.name: _with_shocks(
                steady, Shocks() if calm else _SHOCKS[product.kind], first, days
            )
            for product, steady in _products_used(random, bought, dollars * weight, weekend, first)
        }
        workloads.append(Workload(everyone[position % orgs], tags, usage))
    drawn = random.random() < 0.5
    account = Account(
        [], workloads, everyone, prorated=drawn if prorated is None else prorated, first_month=first
    )
    account.products = _contract(random, account, bought, coverage)
    if not plain_contract:
        account.products = [_mixed_terms(random, account, each) for each in account.products]
    return account


def large_account(
    rows: int = 50_000,
    teams: int = 5_000,
    *,
    first_month: date | str,
    months: int = 1,
    new_rows_a_day: int = 5,
    seed: int = 0,
) -> Account:
    """An account of ``team-0``, ``team-1``, ... that has all its rows by the end of ``months``.

    Rows differ in size but share a few hundred noisy patterns, which keeps them cheap.
    """
    random = Random(seed)
    first = month_of(first_month)
    days = (add_months(first, months) - first).days

    def pattern(starts: date) -> dict[str, Usage]:
        weekend = random.uniform(0.5, 1)
        return {
            product.name: _steady_usage(random, product, 200 * part, weekend, starts)
            for product, part in _PART_OF_BILL.items()
            if product in _EVERYONE_USES or random.random() < 0.4
        }

    established = [pattern(first) for _ in range(_PATTERNS)]
    arriving = [pattern(first + DAY * day) for day in range(1, days) for _ in range(new_rows_a_day)]
    arrivals = dict(
        zip(random.sample(range(rows), min(rows // 2, len(arriving))), arriving, strict=False)
    )
    names = [(f"team-{number}",) for number in range(teams)]
    environments = [("prod",), ("staging",), ("dev",)]
    workloads = [
        Workload(
            PARENT,
            {"team": names[row % teams], "service": (f"svc-{row}",), "env": environments[row % 3]},
            arrivals.get(row) or established[row % _PATTERNS],
            size=random.lognormvariate(0, 0.7),
        )
        for row in range(rows)
    ]
    account = Account([], workloads, first_month=first)
    account.products = _contract(random, account, _PART_OF_BILL, None)
    return account


def _orgs(count: int, child_tag_keys: tuple[str, ...]) -> list[Org]:
    children = (
        Org(_child_name(number), f"acme{number}child", child_tag_keys if number == 1 else ())
        for number in range(1, count)
    )
    return [PARENT, *children]


def _child_name(number: int) -> str:
    return "Acme EU" if number == 1 else f"Acme Labs {number}"


def _team_names(count: int) -> list[str]:
    return [*TEAMS[:count], *(f"team-{number}" for number in range(len(TEAMS), count))]


def _rows(random: Random, teams: Sequence[str]) -> Iterator[tuple[Tags, float, float]]:
    """Each workload's tags, its weight in the bill, and its weekend ratio."""
    for number, team in enumerate(teams):
        weight, weekend = random.lognormvariate(0, 0.5), random.uniform(0.5, 1)
        for spelling, service, env, part in (
            (team, "api", "prod", 0.55),
            (team, "worker", "prod", 0.3),
            (team.title() if number % 2 else team, "api", "staging", 0.15),
        ):
            tags = {"team": [spelling], "service": [f"{team}-{service}"], "env": [env]}
            yield tags, weight * part, weekend
    strays: list[Tags] = [
        {},
        {"team": [EMPTY], "service": ["legacy-cron"], "env": ["prod"]},
        {"team": list(teams[:2]), "service": ["gateway"], "env": ["prod", "canary-1"]},
    ]
    for stray in strays:
        yield stray, len(teams) * random.uniform(0.01, 0.04), random.uniform(0.5, 1)


def _products_used(
    random: Random, bought: Mapping[Product, float], dollars: float, weekend: float, starts: date
) -> Iterator[tuple[Product, Usage]]:
    """Most of what the account has bought, worth about ``dollars`` a month in all."""
    for product, part in bought.items():
        if product in _EVERYONE_USES or random.random() < 0.85:
            spend = dollars * part * random.uniform(0.5, 1.5)
            yield product, _steady_usage(random, product, spend, weekend, starts)


def _with_shocks(steady: Usage, shocks: Shocks, first: date, days: int) -> Usage:
    # A generator of their own, so that a calm account is otherwise the same one.
    changes = tuple(shocks.draw(Random(steady.seed), first, days))
    return replace(steady, shocks=shocks, changes=changes)


def _steady_usage(
    random: Random, product: Product, spend: float, weekend: float, starts: date
) -> Usage:
    """Usage worth about ``spend`` dollars a month at the committed price."""
    units = spend / float(product.price) * product.scale
    return Usage(
        level=units / 30 if product.kind is Kind.SUM else units,
        weekend=weekend,
        growth=random.uniform(-0.001, 0.003),
        noise=random.uniform(*_NOISE[product.kind]),
        seed=random.getrandbits(48),
        starts=starts,
    )


def _contract(
    random: Random, account: Account, bought: Iterable[Product], coverage: float | None
) -> list[Product]:
    products = []
    for product in bought:
        used = _first_months_units(account, product)
        # Drawn wide and clipped, so that no commitment and a full one both occur.
        drawn = min(1.0, max(0.0, random.uniform(-0.15, 1.15)))
        covered = drawn if coverage is None else coverage
        products.append(product.terms(commitment=round(used * covered)))
    return [*products, replace(AUDIT_TRAIL, price=Decimal(random.randrange(1000, 4001, 250)))]


def _mixed_terms(random: Random, account: Account, product: Product) -> Product:
    used = _first_months_units(account, product)
    if not used:
        return product
    product = replace(product, markup=Decimal(random.randint(110, 175)) / 100)
    parent = next((p for p in account.products if p.name == _PARENTS.get(product.name)), None)
    allotted = 0.0
    if parent and (hosts := max(parent.commitment, _first_months_units(account, parent))):
        allotted = used * random.uniform(0.2, 0.9)
        product = replace(
            product,
            commitment=product.commitment // 2,
            allotment=Allotment(parent.name, allotted / hosts),
        )
    if product.name in _TIERED and random.random() < 0.5:
        step = max(used - product.commitment - allotted, used / 10) * random.uniform(0.2, 0.5)
        product = replace(product, rates=Tiers(((step, 0.75), (2 * step, 0.5))))
    return product


def _first_months_units(account: Account, product: Product) -> float:
    span = Span.through(account.first_month)
    return sum(account.meter.org_usage(product, span).values()) / product.scale
