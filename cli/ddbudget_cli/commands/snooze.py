"""`ddbudget snooze`: quiet a budget during planned work."""

from contextlib import suppress
from datetime import date
from typing import Annotated

import typer

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import settle
from ddbudget.domain.errors import InputError
from ddbudget_cli.output.names import as_spelt, unknown_budget
from ddbudget_cli.output.terminal import printable, warn
from ddbudget_cli.sources.figures import now, stack_loader
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack, StackOption, find_stack


def snooze(
    budget: Annotated[str, typer.Argument(help="A budget, a for_each family, or one member.")],
    until: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The last quiet day, in UTC.")
    ] = None,
    clear: Annotated[bool, typer.Option("--clear", help="End the snooze now.")] = False,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Quiet a budget's alerts for a while, all but `over`."""
    if clear == (until is not None):
        raise InputError("Give either --until YYYY-MM-DD or --clear.")
    today = now().date()
    last_day = None if until is None else _last_day(until, today)
    found = find_stack(stack, profile, region)
    state = found.state()
    snoozes = state.snoozes(today)

    known = _names(found, budget)
    budget = as_spelt(budget, known)
    if budget not in known and not (clear and budget in snoozes):  # It may outlive its budget.
        raise unknown_budget(budget, known, f"the stack {found.name}")

    if last_day:
        state.snooze(budget, last_day)
        said = f"is snoozed through {last_day} (UTC). Going over its amount still alerts."
    elif budget in snoozes:
        state.wake(budget)
        said = "is no longer snoozed. The next check sends whatever still holds."
    else:
        said = "has no snooze of its own."
    typer.echo(printable(f"{budget} {said}"))
    family = known.get(budget)
    if family in snoozes and (last_day is None or snoozes[family] > last_day):
        warn(f"it stays quiet, as all of {family} is snoozed through {snoozes[family]}")


def _last_day(text: str, today: date) -> date:
    with suppress(ValueError):
        day = date.fromisoformat(text.strip())
        if day < today:
            raise InputError(f"--until: {day} is past. Today is {today} in UTC.")
        if day.year < date.max.year:
            return day
    raise InputError(f"--until: {text!r} is not a day that we can use. Write it like {today}.")


def _names(stack: Stack, name: str) -> dict[str, str | None]:
    """Each budget's name, with its family. Members are worked out only if `name` may be one."""
    budgets = stack.budgets().budgets()
    known: dict[str, str | None] = {each.name: None for each in budgets}
    families = [each for each in budgets if isinstance(each, Budget) and each.for_each]
    if name in known or not families:
        return known
    loader = stack_loader(stack)
    members = settle(families, loader.months, loader.running).budgets
    return {member.name: member.family for member in members} | known
