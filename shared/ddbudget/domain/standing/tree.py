"""Nests the budgets' results by their parents."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.standing.result import Result, Standing

MOST_OF_A_JUMP = Decimal("0.8")


@dataclass(frozen=True)
class Branch:
    result: Result
    children: Sequence["Branch"] = ()

    @cached_property
    def urgency(self) -> tuple[int, Decimal, str]:
        """That of the worst budget in it, so that a team in trouble lifts its department."""
        return min([self.result.urgency, *(child.urgency for child in self.children)])


def nest(standing: Standing) -> list[Branch]:
    """The top of the tree. Each level has the worst status first, then those with children.

    Sharing does not change the account's cost. So a budget for the whole account also heads those
    of its period that cannot have it as a parent, as they differ in `with_shared`.
    """
    results = standing.results
    accounts = {r.budget.period: r.name for r in reversed(account_budgets(results))}
    has_figures = {result.name for result in results if is_complete(result)}
    below: dict[str | None, list[Result]] = defaultdict(list)
    for result in results:
        parent = standing.parents.get(result.name)
        # A budget that lacks figures cannot stand for its children in a sum, so they move up.
        while parent and parent not in has_figures and result.name in has_figures:
            parent = standing.parents.get(parent)
        if parent is None and not result.budget.scope.is_whole_account:
            parent = accounts.get(result.budget.period)
        below[parent].append(result)

    def under(name: str | None) -> list[Branch]:
        branches = [Branch(result, under(result.name)) for result in below.get(name, ())]
        return sorted(branches, key=lambda each: (each.urgency[0], not each.children, each.urgency))

    return under(None)


def account_budgets(results: Iterable[Result]) -> list[Result]:
    """Those for the whole account that have figures, by name. A period's first is its total."""
    found = (each for each in results if each.budget.scope.is_whole_account and is_complete(each))
    return sorted(found, key=lambda result: result.name)


def is_complete(result: Result) -> bool:
    """Without an amount or a forecast, it would skew a total's variance."""
    return result.budget.amount is not None and result.forecast is not None


def repeated_jumps(standing: Standing) -> set[tuple[str, str]]:
    """The budget and product of each jump in usage that is mostly one budget's further down."""
    return {
        (branch.result.name, jump.product)
        for branch in walk(nest(standing))
        for jump in branch.result.anomalies
        for below in walk(branch.children)
        for own in below.result.anomalies
        if own.product == jump.product and own.extra_per_day >= MOST_OF_A_JUMP * jump.extra_per_day
    }


def walk(branches: Iterable[Branch]) -> Iterator[Branch]:
    """Each, and then all that is under it."""
    for branch in branches:
        yield branch
        yield from walk(branch.children)
