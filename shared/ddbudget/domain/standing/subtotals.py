"""Chooses the budgets that can be added up, as no two of them have any cost in common."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain

from ddbudget.domain.budgets.parents import only_tag
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.overlap import overlaps
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.result import Result, Standing
from ddbudget.domain.standing.tree import Branch, is_complete, nest, walk

Rivals = Mapping[Scope, Collection[Scope]]
"""For each scope, those that bear some of the same cost."""


def overlapping(standing: Standing, allocation: Allocation) -> tuple[str, ...] | None:
    """The budgets to leave out of their parents' subtotals. None if no budget is under another."""
    if not (standing.parents or any(r.budget.scope.is_whole_account for r in standing.results)):
        return None
    siblings = [_complete(branch.children) for branch in walk(nest(standing)) if branch.children]
    doubtful = list({r.budget.scope for r in chain(*filter(_may_overlap, siblings))})
    rivals = rivals_in(overlaps(allocation, doubtful) if doubtful else ())
    return tuple(name for each in siblings for name in _left_out(each, rivals))


def _complete(branches: Iterable[Branch]) -> list[Result]:
    return [branch.result for branch in branches if is_complete(branch.result)]


def _left_out(results: Sequence[Result], rivals: Rivals) -> list[str]:
    return sorted(
        {each.name for each in results} - {each.name for each in counted(results, rivals)}
    )


def _may_overlap(results: Sequence[Result]) -> bool:
    """Single values of one key cannot, which saves reading the month's rows."""
    return len(set(map(_shape, results))) > 1 or not all(only_tag(r.budget.scope) for r in results)


def rivals_in(groups: Iterable[frozenset[Scope]]) -> Rivals:
    rivals: dict[Scope, set[Scope]] = defaultdict(set)
    for group in groups:
        for scope in group:
            rivals[scope] |= group
    return rivals


def counted(results: Sequence[Result], rivals: Rivals) -> list[Result]:
    """Budgets that share no cost, and cover as much as we readily can.

    Budgets of one shape (by team, by env, by product) tend to divide the bill among them, so each
    shape is tried first in turn. One for the whole account comes last, or it would bar all others.
    """
    largest = sorted(filter(is_complete, results), key=lambda result: (-_size(result), result.name))

    def favouring(shape: object) -> list[Result]:
        return sorted(largest, key=lambda r: (r.budget.scope.is_whole_account, _shape(r) != shape))

    attempts = (_apart(favouring(shape), rivals) for shape in dict.fromkeys(map(_shape, largest)))
    return max(attempts, key=_coverage, default=[])


def _shape(result: Result) -> tuple[object, ...]:
    scope = result.budget.scope
    return *scope.keys, bool(scope.products), bool(scope.orgs), scope.with_shared


def _size(result: Result) -> Decimal:
    """A credit covers as much of the bill as a charge does."""
    return abs(result.actual or ZERO)


def _coverage(results: Sequence[Result]) -> tuple[int, int]:
    """In whole dollars, so that rounding does not decide between two ways to divide one cost."""
    return round(sum(map(_size, results))), len(results)


def _apart(results: Iterable[Result], rivals: Rivals) -> list[Result]:
    """Each in turn, unless it shares cost with one that is already taken."""
    taken: list[Result] = []
    barred: set[Scope] = set()
    for result in results:
        if (scope := result.budget.scope) not in barred:
            taken.append(result)
            barred.update([scope], rivals.get(scope, ()))
    return taken
