"""What it takes to make the stack's company match a company file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.store.budgets import BudgetTable, Contents
from ddbudget.store.company import NAME, StoredCompany, as_text, company_item
from ddbudget_cli.files.writing import inline
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.planning.plan import Action, heading

MOST_LINES = 40
LONGEST_LIST = 10


@dataclass(frozen=True, slots=True)
class CompanyStep:
    action: Action
    wanted: Company
    stored: StoredCompany | None
    name = NAME

    @property
    def _old(self) -> Company:
        old = self.stored and self.stored.company
        return old if isinstance(old, Company) else NO_COMPANY

    @property
    def _moves_cost(self) -> bool:
        old, new = self._old, self.wanted
        is_same = (old.derived_tags, old.sharing) == (new.derived_tags, new.sharing)
        return old is not NO_COMPANY and not is_same

    def describe(self) -> list[str]:
        """A line for the company, then one for each part that changes."""
        lines = [] if self.action is Action.SKIP else list(self._differences())
        if more := lines[MOST_LINES:]:
            lines[MOST_LINES:] = [f"and {len(more):,} more"]
        if self.action is Action.UPDATE and self._moves_cost:
            lines.append("this applies to past months too, so also to one that is not closed yet")
        return [heading(self.action, NAME), *(f"    {line}" for line in lines)]

    def _differences(self) -> Iterator[str]:
        if self.stored and self._old is NO_COMPANY:
            yield "was damaged"
        before, after = _parts(self._old), _parts(self.wanted)
        for path in before | after:
            if before.get(path) != after.get(path):
                yield f"{path}: {_change(before.get(path), after.get(path))}"
        if [path for path in before if path in after] != [path for path in after if path in before]:
            yield "the order of its tags, entries or rules changes"

    def losses(self, budgets: Sequence[Budget]) -> Iterator[str]:
        """A warning for each rate or derived tag that goes, though some of these budgets use it."""
        old, new = self._old, self.wanted
        for code in sorted(old.currencies.keys() - new.currencies.keys()):
            if users := [each.name for each in budgets if each.currency == code]:
                yield f"the company file has lost its rate for {code}, which stops {some_of(users)}"
        for key in sorted(old.derived_tags.keys() - new.derived_tags.keys()):
            if users := [each.name for each in budgets if key in each.scope.keys]:
                yield f"the company file no longer derives '{key}', which stops {some_of(users)}"

    def prepare(self, table: BudgetTable) -> None:
        """Before budgets change: store a company that serves the old budgets and the new.

        So an interrupted apply leaves no budget without its derived tag, its sharing or its rate.
        """
        if self.action not in (Action.CREATE, Action.UPDATE):
            return
        old, new = self._old, self.wanted
        try:
            dropped = {k: tag for k, tag in old.derived_tags.items() if k not in new.derived_tags}
            both = Company(
                derived_tags=new.derived_tags | dropped,
                sharing=new.sharing or old.sharing,
                currencies=old.currencies | new.currencies,
            )
            table.put_company(both)
        except (ValidationError, InputError):  # Together they have a loop, or are too large.
            table.put_company(new)

    def carry_out(self, table: BudgetTable) -> None:
        if self.action is Action.DELETE:
            table.delete_company()
        elif self.action in (Action.CREATE, Action.UPDATE):
            table.put_company(self.wanted)


def plan_company(wanted: Company, budgets: Sequence[Budget], table: Contents) -> CompanyStep | None:
    """None if there is no company file, or neither it nor the stack has a company."""
    stored = table.stored_company
    if stored or not wanted.is_empty:
        _check_name_is_free(budgets, table)
    if wanted is NO_COMPANY or (wanted.is_empty and not stored):
        return None
    company_item(wanted)  # Refuses one that is too large, before anything is written.
    return CompanyStep(_action(wanted, stored), wanted, stored)


def _check_name_is_free(budgets: Sequence[Budget], table: Contents) -> None:
    if any(each.name == NAME for each in (*budgets, *table.budgets)):
        raise InputError(
            f"A budget is named {NAME}, which is the name that the stack keeps the company file "
            "under. Rename the budget, and apply that with --prune and no company file first."
        )


def _action(wanted: Company, stored: StoredCompany | None) -> Action:
    if stored is None:
        return Action.CREATE
    if stored.newer:
        return Action.SKIP
    if wanted.is_empty:
        return Action.DELETE
    same = isinstance(stored.company, Company) and as_text(stored.company) == as_text(wanted)
    return Action.UNCHANGED if same else Action.UPDATE


def _parts(company: Company) -> dict[str, object]:
    parts: dict[str, object] = {}
    for key, tag in company.derived_tags.items():
        parts[f"{key} is derived from"] = tag.source
        parts |= {f"{key}:{value}": patterns for value, patterns in tag.values.items()}
    if sharing := company.sharing:
        parts["sharing key"] = sharing.key
        for rule in sharing.rules:
            parts[f"rule {rule.name}"] = rule.model_dump(exclude={"name"}, exclude_defaults=True)
    return parts | {f"rate of {code}": rate for code, rate in company.currencies.items()}


def _change(before: object, after: object) -> str:
    if isinstance(before, tuple) and isinstance(after, tuple) and len(before) > LONGEST_LIST:
        gained, lost = sorted({*after} - {*before}), sorted({*before} - {*after})
        changes = [f"{verb} {some_of(v)}" for verb, v in (("gains", gained), ("loses", lost)) if v]
        return "; ".join(changes) or "in another order"
    if before is None:
        return _shown(after)
    return f"{_shown(before)} -> {'(removed)' if after is None else _shown(after)}"


def _shown(value: object) -> str:
    if isinstance(value, tuple) and len(value) > LONGEST_LIST:
        return some_of(value)
    return inline(value)
