"""`ddbudget budgets`: keep the stack's budgets in step with a file."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.money import dollars
from ddbudget.jobs.evaluate import evaluate
from ddbudget_cli.commands.validate import validate
from ddbudget_cli.files import read_budgets, to_yaml
from ddbudget_cli.files.schema import file_schema
from ddbudget_cli.files.writing import as_fields, to_json
from ddbudget_cli.output.doubts import amount_warnings, twin_warnings
from ddbudget_cli.output.standing import Format, FormatOption
from ddbudget_cli.output.tables import FittingTable, figure_column, text_column
from ddbudget_cli.output.terminal import note, out, printable, warn
from ddbudget_cli.output.understood import scope_phrase
from ddbudget_cli.planning.plan import Action, Step, plan
from ddbudget_cli.sources.choice import FileArgument
from ddbudget_cli.sources.company import CompanyOption, read_company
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
    read_company(company_file)
    wanted = _read(file)
    found = find_stack(stack, profile, region)
    note(f"Reading the stack {found.name} in {found.place}.")
    steps = list(plan(wanted, found.budgets().stored(), prune=prune))
    for step in steps:
        _show(step)
    typer.echo(f"If applied to {found.name}: {_tally(steps)}.")
    _warn_of_doubts(wanted, found)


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
    read_company(company_file)
    wanted = _read(file)
    found = find_stack(stack, profile, region)
    note(f"Writing to the stack {found.name} in {found.place}.")
    table = found.budgets()
    steps = list(plan(wanted, table.stored(), prune=prune))
    for step in steps:
        step.carry_out(table)
        _show(step)
    typer.echo(f"Applied to {found.name}: {_tally(steps)}.")
    _warn_of_doubts(wanted, found)
    if skipped := [repr(step.name) for step in steps if step.action is Action.SKIP]:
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
def schema() -> None:
    """Print the JSON Schema with which editors complete and check a budget file."""
    typer.echo(to_json(file_schema()))


def _read(file: Path) -> list[Budget]:
    read = read_budgets(file)
    for warning in read.warnings:
        warn(warning)
    return read.budgets


def _warn_of_doubts(budgets: list[Budget], stack: Stack) -> None:
    """Last, where it is seen. A role that writes budgets may not be allowed to read the bill."""
    month = Month.of(now())
    warnings = twin_warnings(budgets, month)
    try:
        evaluation = evaluate(budgets, stack_loader(stack), month, keep=False)
        warnings += amount_warnings(budgets, evaluation)
    except (DdbudgetError, BotoCoreError, ClientError) as error:
        note(f"The amounts were not compared with the bill, which could not be read: {error}")
    for warning in warnings:
        warn(warning)


def _show(step: Step) -> None:
    if step.action is not Action.UNCHANGED:
        style = _COLOURS.get(step.action, "yellow")
        out().print(printable("\n".join(step.describe())), style=style, soft_wrap=True)


def _tally(steps: list[Step]) -> str:
    counts = Counter(step.action for step in steps)
    parts = [f"{counts[action]:,} {done}" for action, done in _DONE.items() if counts[action]]
    return ", ".join(parts) or "no budgets"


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
    shown = dollars(amount, exact=True) if isinstance(amount, Decimal) else amount
    return ", ".join(filter(None, (shown, "planned" if budget.amounts else None)))
