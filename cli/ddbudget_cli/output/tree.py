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
        counted, left_out = [], []
        for child in branch.children:
            if is_complete(child.result) and child.result.name not in overlapping:
                counted.append(child.result)
                yield from lines(child, depth + 1)
            else:
                left_out.append(child)
        if counted and standing.overlapping is not None:
            yield _subtotal(depth + 1, branch.result, counted)
        for child in left_out:
            yield from lines(child, depth + 1)

    for top in nest(standing):
        yield from lines(top, 0)


def tree_notes(lines: Sequence[Line | Subtotal]) -> Iterator[str]:
    if any(isinstance(line, Subtotal) for line in lines):
        yield "Given: the subtotal's amount, as a part of its parent's."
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
