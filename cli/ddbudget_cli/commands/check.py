"""`ddbudget check`: fetch, evaluate and print, with no AWS account and no alert."""

from enum import StrEnum
from typing import Annotated

import typer

from ddbudget.domain.spend.no_data import Cause
from ddbudget.domain.standing.result import Result, Status
from ddbudget_cli.output.standing import Format, FormatOption, as_json, print_json, print_table
from ddbudget_cli.sources.figures import (
    BudgetsOption,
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
    budgets: BudgetsOption,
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
    """Check a file of budgets against Datadog. Needs DD_API_KEY, DD_APP_KEY and DD_SITE."""
    standing = evaluate_file(budgets, parse_month(month), snapshots, anew=refresh).standing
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
