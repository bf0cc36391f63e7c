"""`ddbudget init`: write a first budgets file from what each tag value has cost."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.planning.starter import draft_budgets, months_to_read
from ddbudget_cli.sources.choice import DEFAULT_FILE
from ddbudget_cli.sources.company import CompanyOption, read_company
from ddbudget_cli.sources.figures import SnapshotsOption, fetch_month, now


def init(
    by: Annotated[str, typer.Option(metavar="KEY", help="The tag key to budget by.")] = "team",
    destination: Annotated[
        Path, typer.Option("--out", help="The file to write: .yaml, or .xlsx or .csv for finance.")
    ] = DEFAULT_FILE,
    force: Annotated[bool, typer.Option("--force", help="Replace the file.")] = False,
    snapshots: SnapshotsOption = None,
    company_file: CompanyOption = None,
) -> None:
    """Write a budget for each value of a tag, sized by its last months' spend."""
    from ddbudget_cli.planning.starter_files import as_file  # openpyxl is slow to import.

    extension = destination.suffix.lower()
    if extension in (".json", ".xls", ".xlsm", ".xlsb", ".ods", ".fods", ".numbers"):
        raise InputError(f"{destination}: name the file .yaml, .xlsx, .csv or .tsv")
    if destination.exists() and not force:
        raise InputError(f"{destination} exists. Name another with --out, or add --force.")
    key, running = by.strip().lower(), Month.of(now())
    company = read_company(company_file)
    loader, warnings = fetch_month(running, snapshots, months_to_read(running), company=company)
    for warning in warnings:
        warn(warning)
    drafts, warnings = draft_budgets(loader, key)
    for warning in dict.fromkeys((*loader.snapshots.warnings, *warnings)):
        warn(warning)
    content = as_file(drafts, key, extension)
    try:
        # The fetch takes a while, in which the file may have appeared.
        with destination.open("wb" if force else "xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{destination}: cannot write the file: {error.strerror}") from None
    typer.echo(f"Wrote {counted(len(drafts), 'budget')} to {destination}. Next:")
    if destination.resolve() == DEFAULT_FILE.resolve():
        typer.echo("  ddbudget check")
    else:
        typer.echo(f"  ddbudget check {shlex.quote(str(destination))}")
