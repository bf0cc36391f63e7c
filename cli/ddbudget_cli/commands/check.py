"""`ddbudget check`: fetch, evaluate and print, with no AWS account and no alert."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.no_data import Availability
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget_cli.files import read_budgets
from ddbudget_cli.output.doubts import amount_warnings, twin_warnings
from ddbudget_cli.output.standing import Format, FormatOption, as_json, print_json, print_table
from ddbudget_cli.sources.choice import FileOption, OptionalFileArgument, default_file, named_file
from ddbudget_cli.sources.company import CompanyOption, read_company
from ddbudget_cli.sources.figures import (
    MonthOption,
    SnapshotsOption,
    evaluate_read,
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
    company_file: CompanyOption = None,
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
    path = named_file(file, budgets) or default_file()
    standing = _standing(
        path, parse_month(month), snapshots, read_company(company_file), anew=refresh
    )
    if output is Format.JSON:
        print_json(as_json(standing))
    else:
        print_table(standing)
    if fail_on and any(_fails(result, Status(fail_on)) for result in standing.results):
        raise typer.Exit(BUDGET_FAILED)
    if strict and any(result.problem for result in standing.results):
        raise typer.Exit(BUDGET_FAILED)


def _standing(
    path: Path, month: Month, snapshots: Path | None, company: Company, *, anew: bool
) -> Standing:
    """With our doubts about the file first, as a long list of warnings is cut short."""
    file = read_budgets(path, company, month)
    evaluation = evaluate_read(file, month, snapshots, company, anew=anew)
    doubts = *amount_warnings(file.budgets, evaluation), *twin_warnings(file.budgets, month)
    standing = evaluation.standing
    return standing.model_copy(update={"warnings": (*doubts, *standing.warnings)})


def _fails(result: Result, limit: Status) -> bool:
    if result.no_data and result.status is not Status.OVER:
        return result.no_data.availability is not Availability.NOT_PUBLISHED
    return result.status.severity >= limit.severity
