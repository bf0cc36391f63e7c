"""What it takes to make the budgets table match a file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget_cli.files.writing import as_fields, inline

if TYPE_CHECKING:
    from ddbudget.store.budgets import BudgetTable, StoredBudget

OWNER = "ddbudget"


class Action(StrEnum):
    CREATE = "create"
    UPDATE = "update"
    TAKE_OVER = "take over"
    """Someone else wrote the item, and the file says something different."""
    DELETE = "delete"
    UNCHANGED = "unchanged"
    KEEP = "keep"
    """We wrote the item and the file no longer has it, but nobody asked to prune."""
    SKIP = "skip"
    """A later release wrote the item, so we must not touch it."""


_SIGNS = {
    Action.CREATE: "+",
    Action.UPDATE: "~",
    Action.TAKE_OVER: "!",
    Action.DELETE: "-",
    Action.UNCHANGED: "=",
    Action.KEEP: "?",
    Action.SKIP: "!",
}
_NOTES = {
    Action.TAKE_OVER: " (written by {owner}; from now on this file manages it)",
    Action.KEEP: " (not in the file; --prune deletes it)",
    Action.SKIP: " (written by a later release of ddbudget)",
}


def heading(action: Action, name: str, owner: str | None = None) -> str:
    note = _NOTES.get(action, "").format(owner=repr(owner) if owner else "someone else")
    return f"{_SIGNS[action]} {action} {name}{note}"


@dataclass(frozen=True, slots=True)
class Step:
    action: Action
    name: str
    wanted: Budget | None
    stored: StoredBudget | None

    def describe(self) -> list[str]:
        """A line for the budget, then one for each field that changes."""
        owner = self.stored.managed_by if self.stored else None
        return [heading(self.action, self.name, owner), *self._differences()]

    def _differences(self) -> Iterator[str]:
        if self.wanted is None or self.action is Action.SKIP:
            return
        old = self.stored and self.stored.budget
        if isinstance(old, InvalidBudget):
            yield f"    was invalid: {old.reason}"
        before = as_fields(old) if isinstance(old, Budget) else {"name": self.name}
        after = as_fields(self.wanted)
        for field in before | after:
            if before.get(field) != after.get(field):
                was = f"{_shown(before.get(field))} -> " if isinstance(old, Budget) else ""
                yield f"    {field}: {was}{_shown(after.get(field))}"

    def carry_out(self, table: BudgetTable) -> None:
        """One write at most, so an interrupted apply leaves each budget whole, old or new."""
        if self.action is Action.DELETE:
            table.delete(self.name, managed_by=OWNER)
        elif self.wanted and self.action in (Action.CREATE, Action.UPDATE, Action.TAKE_OVER):
            table.put(self.wanted, managed_by=OWNER, take_over=self.action is Action.TAKE_OVER)


def plan(wanted: list[Budget], stored: list[StoredBudget], *, prune: bool) -> Iterator[Step]:
    """Deletions come last, so that a renamed budget is never absent under both names."""
    remaining = {each.budget.name: each for each in stored}
    for budget in wanted:
        current = remaining.pop(budget.name, None)
        yield Step(_action(budget, current), budget.name, budget, current)
    for name, current in remaining.items():
        if current.managed_by == OWNER:
            action = Action.KEEP if not prune else Action.SKIP if current.newer else Action.DELETE
            yield Step(action, name, None, current)


def _action(wanted: Budget, stored: StoredBudget | None) -> Action:
    if stored is None:
        return Action.CREATE
    if stored.newer:
        return Action.SKIP
    if not isinstance(stored.budget, InvalidBudget) and stored.budget.written() == wanted.written():
        return Action.UNCHANGED
    return Action.UPDATE if stored.managed_by == OWNER else Action.TAKE_OVER


def _shown(value: object) -> str:
    return "(default)" if value is None else inline(value)
