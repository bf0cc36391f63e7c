"""`ddbudget run`: invoke the stack's fetchers and its check now."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import typer
from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.errors import DdbudgetError
from ddbudget_cli.diagnosis.subscriptions import email_warnings
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import printable, progress, warn
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, StackOption, find_stack

if TYPE_CHECKING:
    from mypy_boto3_lambda import LambdaClient

REPLY_SECONDS = 16 * 60
"""Longer than Lambda lets a function run."""

_FUNCTIONS = {
    "fetch_estimated": "FetchEstimatedFunctionName",
    "fetch_projected": "FetchProjectedFunctionName",
    "fetch_attribution": "FetchAttributionFunctionName",
    "check_budgets": "CheckBudgetsFunctionName",
}


def run(
    stack: StackOption = None, profile: ProfileOption = None, region: RegionOption = None
) -> None:
    """Have the stack fetch and check now. An alert already sent is not sent again."""
    from botocore.config import Config  # Slow to import.

    found = find_stack(stack, profile, region)
    functions = {name: found.output(output) for name, output in _FUNCTIONS.items()}
    for warning in email_warnings(found):
        warn(warning)
    # A retry would start a second run beside the first, on the same rate limit.
    patient = Config(
        read_timeout=REPLY_SECONDS, retries={"total_max_attempts": 1}, tcp_keepalive=True
    )
    client = found.session.client("lambda", config=patient)
    failures = []
    for place, (name, function) in enumerate(functions.items(), start=1):
        try:
            with progress() as show:
                show(f"Running {name} ({place} of {len(functions)})")
                reply = _invoke(client, function)
        except (DdbudgetError, BotoCoreError, ClientError) as error:
            typer.echo(f"{name}: failed")
            failures.append(printable(f"{name}: {error}"))
            continue
        typer.echo(f"{name}: {_outcome(reply)}")
        for warning in reply.get("warnings", ()):
            warn(warning)
    if failures:
        heading = f"{len(failures)} of {len(functions)} functions failed."
        raise DdbudgetError("\n".join((heading, *failures)))
    typer.echo("`ddbudget status` shows the results.")


def _invoke(client: LambdaClient, function: str) -> dict[str, Any]:
    response = client.invoke(FunctionName=function, InvocationType="RequestResponse", Payload="{}")
    reply: dict[str, Any] = json.loads(response["Payload"].read() or "{}") or {}
    if "FunctionError" in response:
        said = reply.get("errorMessage") or reply.get("errorType")
        raise DdbudgetError(said or "It gave no reason. Read its log.")
    return reply


def _outcome(reply: dict[str, Any]) -> str:
    if reply.get("continuing"):
        return "not done yet; it goes on by itself, and then runs the check again"
    if "budgets" in reply:
        budgets, alerts = counted(reply["budgets"], "budget"), counted(reply["alerts"], "alert")
        return f"checked {budgets}, sent {alerts}"
    return "done"
