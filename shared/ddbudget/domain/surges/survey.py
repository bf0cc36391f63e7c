"""Gathers the surges of all metrics into causes, and decides to whom each one matters."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import HOUR, Period
from ddbudget.domain.forecast.scope_forecast import Forecaster
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.domain.surges.hours import DAY
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.surges.pricing import Priced, Pricing
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.surge import Surge

TOGETHER = 3 * HOUR
"""One service's surges that begin within this of each other have one cause."""
UNNOTICED = 4 * HOUR
"""So little of a surge in the daily figures has not moved the forecast."""
LEAST_A_DAY = Decimal(5)
OF_A_BUDGET, OF_THE_ACCOUNT = Decimal("0.05"), Decimal("0.01")
"""A surge matters if it adds this part of what its budget allows an hour, or without a budget of
what the account spends."""


@dataclass(frozen=True, slots=True)
class Burden:
    """What one cause means for one budget, or for no budget."""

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

    def if_lasting(self, evaluation: Evaluation, result: Result) -> Decimal | None:
        """Where the budget's period ends, should these surges go on."""
        if result.forecast is None:
            return None
        seen = evaluation.billing.usage_clock(evaluation.month).through
        if seen and (min(each.since for each in self.surges) + UNNOTICED).date() <= seen:
            return result.forecast_if_lasting  # The forecast has a part of it already.
        forecast = evaluation.forecast(result.budget.scope) if result.has_working else None
        expected = {line.product.product: line.end for line in forecast.lines} if forecast else {}
        later = len(Period(evaluation.month, Period.parse(result.budget.period).last).months) - 1
        gains = (
            priced.if_lasting(share, expected.get(priced.surge.product, 0.0), later)
            for priced, share in self.shares
        )
        return result.forecast + cents(sum(gains))


@dataclass(frozen=True, slots=True)
class Cause:
    surges: Sequence[Priced]
    """The first to begin comes first."""
    burdens: Sequence[Burden]
    """Those that matter, the smallest budget first."""
    covered_by: Sequence[str]
    """All budgets that cover any of it."""

    @property
    def first(self) -> Surge:
        return self.surges[0].surge

    @property
    def extra_per_hour(self) -> Decimal:
        return _per_hour(self.surges)


class Survey:
    """Prices and budgets take a while to work out, so that is put off until a series surges."""

    def __init__(
        self,
        billing: BillingData,
        scans: Sequence[Scan],
        settle: Callable[[], Settlement],
        teams: Mapping[str, str],
    ) -> None:
        self.billing, self.scans = billing, scans
        self._settle, self._teams = settle, teams

    @cached_property
    def causes(self) -> list[Cause]:
        """Those that hold now and matter to someone, the costliest first."""
        found = [self._cause(group) for group in _by_cause(self._priced()) if _is_notable(group)]
        return sorted((each for each in found if each.burdens), key=lambda c: -c.extra_per_hour)

    def results(self, burdens: Iterable[Burden]) -> dict[str, tuple[Evaluation, Result]]:
        """Where these budgets stand by the daily figures, which no surge is in yet."""
        budgets = {each.budget.name: each.budget for each in burdens if each.budget}
        if not budgets:
            return {}
        found = Evaluation(self.billing, Settlement(self.billing.running, list(budgets.values())))
        return {result.name: (found, result) for result in found.standing.results}

    def ended(self, told: Surge) -> Surge | None:
        """An announced surge with its whole cost, if it is seen to be over."""
        for scan in self.scans:
            stretch = scan.followed.get((told.origin, told.since))
            if stretch and stretch.over:
                pricing = Pricing(scan, self._forecaster)
                if told.product in pricing.products:
                    return pricing.price(told.product, [(told.origin, stretch)])[0].surge
        return None

    def _priced(self) -> Iterator[Priced]:
        for scan in self.scans:
            if scan.holding and (pricing := Pricing(scan, self._forecaster)).products:
                by_product = defaultdict(list)
                for origin, stretch in scan.holding:
                    product = self._owners.product(origin, scan.watched.keys, pricing.products)
                    by_product[product].append((origin, stretch))
                for product, found in by_product.items():
                    yield from pricing.price(product, found)

    def _cause(self, group: Sequence[Priced]) -> Cause:
        keys = {scan.watched.signal: scan.watched.keys for scan in self.scans}
        burdens: dict[str | None, Burden] = {}
        for priced in group:
            origin, product = priced.surge.origin, priced.surge.product
            for budget, share in self._owners.shares(origin, keys[origin.signal], product):
                burden = Burden(budget)
                burdens.setdefault(burden.name, burden).shares.append((priced, share))
        mattering = sorted(filter(self._matters, burdens.values()), key=_smallest_first)
        return Cause(group, mattering, sorted(filter(None, burdens)))

    def _matters(self, burden: Burden) -> bool:
        if allowed := _allowed_an_hour(burden.budget):
            least = OF_A_BUDGET * allowed
        else:
            account = sum(each.end for each in self._forecaster.products.values())
            least = OF_THE_ACCOUNT * Decimal(account) / (self.billing.running.days * DAY)
        return burden.extra_per_hour >= max(least, LEAST_A_DAY / DAY)

    @cached_property
    def _forecaster(self) -> Forecaster:
        """Until Datadog has a month's first figures, last month's prices serve."""
        month = self.billing.running
        data, before = self.billing.month(month), self.billing.month(month.shift(-1))
        if data.bill is None or (before.usage.days and not data.usage.days):
            month = month.shift(-1)
        return Forecaster(self.billing, month, ())

    @cached_property
    def _owners(self) -> Owners:
        return Owners(self.billing, self._settle().budgets, self._teams)


def _by_cause(surges: Iterable[Priced]) -> Iterator[list[Priced]]:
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


def _is_notable(group: Sequence[Priced]) -> bool:
    return _per_hour(group) * DAY >= LEAST_A_DAY


def _allowed_an_hour(budget: PeriodBudget | None) -> Decimal | None:
    if budget is None or not budget.amount:
        return None
    return budget.amount / sum(month.days * DAY for month in Period.parse(budget.period).months)


def _smallest_first(burden: Burden) -> tuple[bool, Decimal, str]:
    allowed = _allowed_an_hour(burden.budget)
    return allowed is None, allowed or ZERO, burden.name or ""
