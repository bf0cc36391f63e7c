"""`ddbudget check`: fetch, evaluate and print, with no AWS account and no alert."""

from enum import StrEnum
from typing import Annotated

import typer

from ddbudget.domain.spend.no_data import Cause
from ddbudget.domain.standing.result import Result, Status
from ddbudget_cli.output.standing import Format, FormatOption, as_json, print_json, print_table
from ddbudget_cli.sources.choice import FileOption, OptionalFileArgument, default_file, named_file
from ddbudget_cli.sources.figures import (
    MonthOption,
    SnapshotsOption,
    evaluate_file,
    parse_month,
)

BUDGET_FAILED = 3


class FailOn(StrEnum):
    WARNING = "warning"
    FORECAST_OVER = "forecast_over"
    OVER = "over"


def check(
    file: OptionalFileArgument = None,
    budgets: FileOption = None,
    month: MonthOption = None,
    output: FormatOption = Format.TABLE,
    snapshots: SnapshotsOption = None,
    fail_on: Annotated[
        FailOn | None, typer.Option(help="Exit 3 if a budget is this bad, or lacks data.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 3 if any budget cannot alert.")
    ] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Fetch even what is under an hour old.")
    ] = False,
) -> None:
    """Check budgets.yaml, or another file, against Datadog. Needs DD_API_KEY and DD_APP_KEY."""
    # A command that can also read a stack uses `file_or_stack` instead, as `explain` does.
    path = named_file(file, budgets) or default_file()
    standing = evaluate_file(path, parse_month(month), snapshots, anew=refresh).standing
    if output is Format.JSON:
        print_json(as_json(standing))
    else:
        print_table(standing)
    if fail_on and any(_fails(result, Status(fail_on)) for result in standing.results):
        raise typer.Exit(BUDGET_FAILED)
    if strict and any(result.problem for result in standing.results):
        raise typer.Exit(BUDGET_FAILED)


def _fails(result: Result, limit: Status) -> bool:
    if result.no_data and result.status is not Status.OVER:
        return result.no_data.cause is not Cause.NOT_PUBLISHED
    return result.status.gravity >= limit.gravity
