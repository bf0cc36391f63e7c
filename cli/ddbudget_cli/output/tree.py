"""The lines of the terminal's table: each budget under its parent, and then their subtotal."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ddbudget.domain.money import ZERO
from ddbudget.domain.standing.result import Result, Standing
from ddbudget.domain.standing.tree import Branch, is_complete, nest


class Line(NamedTuple):
    depth: int
    result: Result
    overlaps: bool


class Subtotal(NamedTuple):
    depth: int
    whole: Decimal | None
    """The parent's amount."""
    amount: Decimal
    actual: Decimal
    forecast: Decimal


def tree_lines(standing: Standing) -> Iterator[Line | Subtotal]:
    overlapping = set(standing.overlapping or ())

    def lines(branch: Branch, depth: int) -> Iterator[Line | Subtotal]:
        yield Line(depth, branch.result, branch.result.name in overlapping)
        for child in branch.children:
            yield from lines(child, depth + 1)
        results = (child.result for child in branch.children)
        counted = [each for each in results if is_complete(each) and each.name not in overlapping]
        if counted and standing.overlapping is not None:
            yield _subtotal(depth + 1, branch.result, counted)

    for top in nest(standing):
        yield from lines(top, 0)


def tree_notes(lines: Sequence[Line | Subtotal]) -> Iterator[str]:
    if any(isinstance(line, Subtotal) for line in lines):
        yield "Given is the part of a budget's amount that those right under it have."
    if any(isinstance(line, Line) and line.overlaps for line in lines):
        yield "* Not in the subtotal, as it overlaps budgets that are."


def _subtotal(depth: int, parent: Result, results: Sequence[Result]) -> Subtotal:
    return Subtotal(
        depth,
        parent.budget.amount,
        sum((each.budget.amount or ZERO for each in results), ZERO),
        sum((each.actual or ZERO for each in results), ZERO),
        sum((each.forecast or ZERO for each in results), ZERO),
    )
