"""`ddbudget status`: the stack's latest results, and whatever keeps it from alerting."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import TypeVar

import typer
from botocore.exceptions import ClientError

from ddbudget.domain.calendar import Month
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.load import latest_standing
from ddbudget_cli.diagnosis import health, subscriptions
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.standing import Format, FormatOption, as_json, print_json, print_table
from ddbudget_cli.output.terminal import printable, warn
from ddbudget_cli.sources.figures import now
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack, StackOption, find_stack

T = TypeVar("T")


def status(
    output: FormatOption = Format.TABLE,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Show the stack's latest results, and anything that keeps it from alerting."""
    found, moment = find_stack(stack, profile, region), now()
    snapshots = found.snapshots()
    latest = latest_standing(snapshots, moment)
    snoozes = found.state().snoozes(moment.date())
    failures = health.fetch_failures(snapshots, moment)

    warnings = [message for messages in failures.values() for message in messages]
    if latest and health.is_overdue(latest, moment):
        warnings.append(
            f"these results are old: the last check was {health.when(latest.checked_at, moment)}. "
            "Try `ddbudget run`."
        )
    dead_letters = _if_allowed(health.dead_letters, found, "count dead letters", warnings)
    if dead_letters:
        warnings.append(
            f"{counted(dead_letters, 'dead letter')} did not reach a route. "
            "Mend the cause, then run `ddbudget redrive`."
        )
    heard = _if_allowed(subscriptions.alarms_reach_someone, found, "see who gets alarms", warnings)
    if heard is False:
        warnings.append(f"the stack's alarms reach nobody. {subscriptions.REACH_SOMEONE}")
    warnings += subscriptions.email_warnings(found)

    standing = latest or Standing(month=Month.of(moment), checked_at=moment)
    # The stack's own troubles go first, as a long list of warnings is cut short.
    together = tuple(dict.fromkeys((*warnings, *standing.warnings)))
    standing = standing.model_copy(update={"warnings": together})
    if output is Format.JSON:
        about_the_stack = {
            "stack": found.name,
            "checked_at": latest.checked_at.isoformat(timespec="seconds") if latest else None,
            "fetch_failures": failures,
            "snoozes": snoozes,
            "dead_letters": dead_letters,
            "alarms_reach_someone": heard,
        }
        print_json(as_json(standing) | about_the_stack)
    elif latest:
        typer.echo(f"{found.name} last checked {health.when(latest.checked_at, moment)}.")
        _print_snoozes(snoozes)
        print_table(standing, snoozes)
    else:
        typer.echo(f"{found.name} has no check of this month or the last. Run `ddbudget run`.")
        _print_snoozes(snoozes)
        for warning in together:
            warn(warning)


def _if_allowed(ask: Callable[[Stack], T], stack: Stack, aim: str, warnings: list[str]) -> T | None:
    """Someone who may read only the results still gets them."""
    try:
        return ask(stack)
    except (ClientError, subscriptions.NotAllowedError) as error:
        warnings.append(f"could not {aim}: {error}")
        return None


def _print_snoozes(snoozes: Mapping[str, date]) -> None:
    for name, until in sorted(snoozes.items()):
        typer.echo(printable(f"{name} is snoozed through {until}."))
