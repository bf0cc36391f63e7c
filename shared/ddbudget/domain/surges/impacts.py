"""What surges do to one budget's bill. They are judged by that, and series only name the cause."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import HOUR, Month, Period
from ddbudget.domain.money import cents
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.owners import Owners, ScopeIndex
from ddbudget.domain.surges.pricing import Outlook, Prices
from ddbudget.domain.surges.surge import Surge

NOTABLE_PART, NOTABLE_DOLLARS = 0.005, 25.0
"""Surges are announced once together they have cost this part of the month's amount, and $25."""
LISTED_PART, LISTED_PART_OF_ACCOUNT, LISTED_A_DAY = 0.05, 0.01, 5.0
"""Before that, `watch` lists them if they add $5 a day and 5% of what the budget allows. Without a
budget, it is 1% of what the account spends."""
TOGETHER = 3 * HOUR
"""Series that begin to surge within this time of each other are one incident."""
MAIN_CAUSE = 0.1
"""A series that began at another time is a cause if it has this part of the cost."""
DOUBTFUL_RATIO = 2
"""No cost is given if it might well be this many times as much, and $25 more."""


class Cause(NamedTuple):
    excess: Excess
    share: float
    """The part of it by which the budget's usage has risen."""


class Cost(NamedTuple):
    """A budget's part of what some surges added to the bill."""

    likely: Decimal | None
    """None if it is in doubt."""
    at_most: Decimal
    months: tuple[Month, ...]
    """Those whose bills bear it."""


@dataclass(frozen=True)
class Impact:
    """Some causes, as one budget pays for them."""

    budget: PeriodBudget | None
    """None stands for all usage that no budget covers."""
    causes: Sequence[Cause]
    prices: Prices

    @property
    def name(self) -> str | None:
        return self.budget.name if self.budget else None

    def only(self, causes: Iterable[Cause]) -> "Impact":
        return Impact(self.budget, list(causes), self.prices)

    def holding(self) -> "Impact":
        return self.only(cause for cause in self.causes if cause.excess.holds)

    @property
    def month_amount(self) -> float:
        budget = self.budget
        if budget is None or not budget.amount:
            return self.prices.account_month
        return float(budget.amount) / len(Period.parse(budget.period).months)

    @property
    def notable_from(self) -> float:
        return max(NOTABLE_PART * self.month_amount, NOTABLE_DOLLARS)

    @property
    def cost_so_far(self) -> float:
        return sum(share * self.prices.cost_so_far(excess) for excess, share in self.causes)

    @property
    def per_hour(self) -> float:
        return sum(share * self.prices.per_hour(excess) for excess, share in self.causes)

    @property
    def worth(self) -> float:
        """An average hour of the causes that are not over, at the on-demand price."""
        return sum(
            share * self.prices.worth_an_hour(each.product, each.rate_if_lasting or each.rate)
            for each, share in self.causes
            if not each.is_over
        )

    @property
    def is_notable(self) -> bool:
        return cents(self.cost_so_far) >= cents(self.notable_from)

    @property
    def is_listed(self) -> bool:
        part = LISTED_PART if self.budget and self.budget.amount else LISTED_PART_OF_ACCOUNT
        least = max(part * self.month_amount / self.prices.month.days, LISTED_A_DAY)
        return self.is_notable or self.per_hour * 24 >= least

    def main_causes(self) -> list[Excess]:
        """Without a small burst that only happens to be going on as well."""
        costs = [(share * self.prices.cost_so_far(each), each) for each, share in self.causes]
        whole, (_, largest) = sum(cost for cost, _ in costs), max(costs, key=lambda each: each[0])
        return [
            each
            for cost, each in costs
            if cost >= MAIN_CAUSE * whole or abs(each.since - largest.since) <= TOGETHER
        ]

    def surges(self) -> list[Surge]:
        """Of causes that hold, the costliest first. A service in several orgs is one."""
        by_series = defaultdict(list)
        for cause in self.causes:
            origin = cause.excess.origin
            by_series[origin.signal, origin.tags, cause.excess.product].append(cause)
        surges = (self.only(causes)._as_one_surge() for causes in by_series.values())
        return sorted(surges, key=_costliest_first)

    def cost(self) -> Cost:
        since = min(each.excess.since for each in self.causes)
        by_month: dict[Month, float] = defaultdict(float)
        for excess, share in self.causes:
            for month, cost in self.prices.cost_by_month(excess, since, Outlook.LIKELY).items():
                by_month[month] += share * cost
        likely = sum(by_month.values())
        dearest = sum(s * self.prices.cost(each, since, Outlook.DEAREST) for each, s in self.causes)
        in_doubt = dearest > DOUBTFUL_RATIO * likely + NOTABLE_DOLLARS
        months = tuple(sorted(month for month, cost in by_month.items() if cents(cost)))
        return Cost(None if in_doubt else cents(likely), cents(max(dearest, likely)), months)

    def _as_one_surge(self) -> Surge:
        excesses = sorted((each.excess for each in self.causes), key=lambda each: -each.rate)
        largest, extra = excesses[0], sum(each.in_metric for each in excesses)
        usual = sum(
            each.in_metric / (each.times - 1) for each in excesses if each.times and each.times > 1
        )
        is_peak = largest.peaks is not None
        month = self.prices.peak_cost(largest)[0] if is_peak else self.prices.month
        return Surge(
            origin=largest.origin,
            other_orgs=tuple(each.origin.org for each in excesses[1:]),
            product=largest.product,
            since=min(each.since for each in excesses),
            times=round(1 + extra / usual, 1) if usual else None,
            excess=extra,
            extra_per_hour=cents(self.per_hour),
            cost=cents(self.cost_so_far),
            peak_cost=cents(self.cost_so_far) if is_peak else None,
            next_month=month if month > self.prices.month else None,
            free_hours=largest.free_hours,
        )


def _costliest_first(surge: Surge) -> tuple[object, ...]:
    origin = surge.origin
    return -surge.extra_per_hour, origin.signal, -surge.excess, origin.tags


def impacts_of(
    excesses: Iterable[Excess], budgets: Sequence[PeriodBudget], owners: Owners, prices: Prices
) -> dict[str | None, Impact]:
    """By budget name, for those that have any cause."""
    index = ScopeIndex([budget.scope for budget in budgets])
    causes: dict[int | None, list[Cause]] = defaultdict(list)
    for excess in excesses:
        shares = owners.shares(excess, index).items() or [(None, 1 - excess.moved)]
        for place, share in shares:
            if share:
                causes[place].append(Cause(excess, share))
    found = (Impact(None if at is None else budgets[at], own, prices) for at, own in causes.items())
    return {impact.name: impact for impact in found}
