"""`ddbudget budgets`: keep the stack's budgets in step with a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.money import USD, money
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.month_spend import about_sharing
from ddbudget.domain.spend.no_data import NoData
from ddbudget.jobs.evaluate import evaluate
from ddbudget_cli.commands.validate import validate
from ddbudget_cli.files import read_budgets, to_yaml
from ddbudget_cli.files.schema import company_schema, file_schema
from ddbudget_cli.files.writing import as_fields, to_json
from ddbudget_cli.output.doubts import amount_warnings, twin_warnings
from ddbudget_cli.output.standing import Format, FormatOption
from ddbudget_cli.output.tables import FittingTable, figure_column, text_column
from ddbudget_cli.output.terminal import note, out, printable, warn
from ddbudget_cli.output.understood import scope_phrase
from ddbudget_cli.planning.company_plan import CompanyStep, plan_company
from ddbudget_cli.planning.plan import Action, Step, plan
from ddbudget_cli.sources.choice import FileArgument
from ddbudget_cli.sources.company import CompanyOption, or_the_stacks, read_company, refuse_clashes
from ddbudget_cli.sources.figures import now, stack_loader
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack, StackOption, find_stack

if TYPE_CHECKING:
    from ddbudget.store.budgets import StoredBudget

app = typer.Typer(help="Validate, plan, apply, list and export budgets.", no_args_is_help=True)


PruneOption = Annotated[
    bool, typer.Option("--prune", help="Delete budgets that `apply` wrote and the file lacks.")
]

_DONE = {
    Action.CREATE: "created",
    Action.UPDATE: "updated",
    Action.TAKE_OVER: "taken over",
    Action.DELETE: "deleted",
    Action.UNCHANGED: "unchanged",
    Action.KEEP: "kept",
    Action.SKIP: "skipped",
}
_WRITES = (Action.CREATE, Action.UPDATE, Action.TAKE_OVER, Action.DELETE)
_UNREADABLE = (DdbudgetError, BotoCoreError, ClientError)
_COLOURS = {Action.CREATE: "green", Action.DELETE: "red", Action.KEEP: "dim"}


app.command()(validate)


@app.command("plan")
def show_plan(
    file: FileArgument,
    prune: PruneOption = False,
    company_file: CompanyOption = None,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Show what `apply` would change."""
    change = _plan(file, company_file, partial(find_stack, stack, profile, region), prune=prune)
    note(f"Reading the stack {change.stack.name} in {change.stack.place}.")
    for step in change.all_steps:
        _show(step)
    typer.echo(f"If applied to {change.stack.name}: {_tally(change)}.")
    _warn_of_doubts(change)


@app.command()
def apply(
    file: FileArgument,
    prune: PruneOption = False,
    company_file: CompanyOption = None,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Write a file's budgets to the stack. Safe to repeat and to interrupt."""
    change = _plan(file, company_file, partial(find_stack, stack, profile, region), prune=prune)
    note(f"Writing to the stack {change.stack.name} in {change.stack.place}.")
    table = change.stack.budgets()
    if change.company_step and any(step.action in _WRITES for step in change.steps):
        change.company_step.prepare(table)
    for step in change.all_steps:
        step.carry_out(table)
        _show(step)
    typer.echo(f"Applied to {change.stack.name}: {_tally(change)}.")
    _warn_of_doubts(change)
    if skipped := [repr(step.name) for step in change.all_steps if step.action is Action.SKIP]:
        raise DdbudgetError(
            f"A later release wrote {', '.join(skipped)}, which this one must not change. "
            "Upgrade ddbudget."
        )


@app.command("list")
def list_budgets(
    output: FormatOption = Format.TABLE,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """List the stack's budgets, whoever wrote them."""
    found = find_stack(stack, profile, region)
    stored = found.budgets().stored()
    if output is Format.JSON:
        typer.echo(to_json(_listing(stored)))
        return
    if not stored:
        typer.echo(f"{found.name} has no budgets. Add some with `ddbudget budgets apply FILE`.")
        return
    out().print(_table(stored))
    for each in stored:
        if isinstance(each.budget, InvalidBudget):
            warn(f"the budget {each.budget.name!r} is invalid: {each.budget.reason}")


@app.command()
def export(
    destination: Annotated[Path | None, typer.Option("--out", help="Else standard output.")] = None,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Write the stack's budgets as YAML that applies back unchanged."""
    if destination and destination.suffix.lower() in (".json", ".csv", ".tsv", ".xlsx"):
        raise InputError(f"{destination}: the export is YAML, so name the file .yaml")
    budgets = find_stack(stack, profile, region).budgets().budgets()
    text = to_yaml(each for each in budgets if isinstance(each, Budget))
    for each in budgets:
        if isinstance(each, InvalidBudget):
            warn(f"left out the invalid budget {each.name!r}: {each.reason}")
            text += f"# Left out as invalid: {each.name!r}\n"
    if destination is None:
        typer.echo(text.encode(), nl=False)  # UTF-8 whatever the locale, as `>` may make a file.
        return
    try:
        destination.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{destination}: cannot write the file: {error.strerror}") from None


@app.command()
def schema(
    company: Annotated[bool, typer.Option("--company", help="That of the company file.")] = False,
) -> None:
    """Print the JSON Schema with which editors complete and check a budget file."""
    typer.echo(to_json(company_schema() if company else file_schema()))


@dataclass(frozen=True, slots=True)
class _Change:
    stack: Stack
    budgets: list[Budget]
    company: Company | NoData
    """What the stack will have: the file's, or else its own."""
    steps: list[Step]
    company_step: CompanyStep | None
    remaining: list[Budget]
    """All that the stack will have."""

    @property
    def all_steps(self) -> list[Step | CompanyStep]:
        """The company comes last, so that nothing is taken from it while a budget needs it."""
        return [*self.steps, self.company_step] if self.company_step else [*self.steps]


def _plan(
    file: Path, company_file: Path | None, find: Callable[[], Stack], *, prune: bool
) -> _Change:
    """Finds every fault in the files before anything is written."""
    company, month = read_company(company_file), Month.of(now())
    read = read_budgets(file, or_the_stacks(company, find), month)
    for warning in read.warnings:
        warn(warning)
    stack = find()
    table = stack.budgets().contents()
    if company.derived_tags:
        _refuse_clashes(company, stack, month)
    steps = list(plan(read.budgets, table.stored, prune=prune))
    replaced = {step.name for step in steps if step.action is not Action.KEEP}
    kept = [b for b in table.budgets if isinstance(b, Budget) and b.name not in replaced]
    return _Change(
        stack,
        read.budgets,
        table.company if company is NO_COMPANY else company,
        steps,
        plan_company(company, read.budgets, table),
        read.budgets + kept,
    )


def _refuse_clashes(company: Company, stack: Stack, month: Month) -> None:
    try:
        refuse_clashes(stack_loader(stack, company), month)
    except InputError:
        raise
    except _UNREADABLE as error:
        note(f"The derived tags were not compared with Datadog's keys: {error}")


def _warn_of_doubts(change: _Change) -> None:
    """Last, where it is seen. A role that writes budgets may not be allowed to read the bill."""
    month, budgets = Month.of(now()), change.budgets
    warnings = twin_warnings(budgets, month)
    if isinstance(change.company, NoData):
        warnings.append(change.company.reason)
    elif step := change.company_step:
        warnings += step.losses(change.remaining)
    try:
        loader = stack_loader(change.stack, change.company)
        warnings += amount_warnings(budgets, evaluate(budgets, loader, month, keep=False))
        allocation, sharing = loader.spend(month).allocation, loader.company.sharing
        warnings += about_sharing(allocation, sharing) if allocation and sharing else ()
    except _UNREADABLE as error:
        note(f"The amounts were not compared with the bill, which could not be read: {error}")
    for warning in warnings:
        warn(warning)


def _show(step: Step | CompanyStep) -> None:
    if step.action is not Action.UNCHANGED:
        style = _COLOURS.get(step.action, "yellow")
        out().print(printable("\n".join(step.describe())), style=style, soft_wrap=True)


def _tally(change: _Change) -> str:
    counts = Counter(step.action for step in change.steps)
    parts = [f"{counts[action]:,} {done}" for action, done in _DONE.items() if counts[action]]
    company = (
        f"; the company file {_DONE[change.company_step.action]}" if change.company_step else ""
    )
    return (", ".join(parts) or "no budgets") + company


def _listing(stored: list[StoredBudget]) -> dict[str, list[dict[str, object]]]:
    listing: dict[str, list[dict[str, object]]] = {"budgets": [], "invalid": []}
    for each in stored:
        owner: dict[str, object] = {"managed_by": each.managed_by}
        if isinstance(budget := each.budget, Budget):
            listing["budgets"].append(as_fields(budget) | owner)
        else:
            listing["invalid"].append({"name": budget.name, "reason": budget.reason} | owner)
    return listing


def _table(stored: list[StoredBudget]) -> FittingTable:
    table = FittingTable(
        text_column("Budget"),
        figure_column("Amount"),
        *map(text_column, ("Period", "Scope", "Slack", "Managed by")),
        optional=("Managed by", "Slack", "Scope", "Period"),
    )
    for each in stored:
        budget = each.budget
        terms, style = ("invalid", "", ""), "red"
        if isinstance(budget, Budget):
            terms, style = (_amount(budget), budget.period, scope_phrase(budget)), "none"
        cells = budget.name, *terms, budget.slack or "", each.managed_by or ""
        table.add_row(*map(printable, cells), style=style)
    return table


def _amount(budget: Budget) -> str:
    amount = budget.amount
    shown = money(amount, budget.currency, exact=True) if isinstance(amount, Decimal) else amount
    planned = "planned" if budget.currency == USD else f"planned in {budget.currency}"
    return ", ".join(filter(None, (shown, planned if budget.amounts else None)))
