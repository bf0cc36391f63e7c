"""`ddbudget init`: write a first budgets file from what each tag value has cost."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.planning.starter import as_file, draft_budgets, months_to_read
from ddbudget_cli.sources.figures import SnapshotsOption, fetched_billing, now


def init(
    by: Annotated[str, typer.Option(metavar="KEY", help="The tag key to budget by.")] = "team",
    destination: Annotated[Path, typer.Option("--out", help="The file to write.")] = Path(
        "budgets.yaml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the file.")] = False,
    snapshots: SnapshotsOption = None,
) -> None:
    """Write a budget for each value of a tag, sized by its last months' spend."""
    if destination.suffix.lower() in (".json", ".csv", ".tsv", ".xlsx", ".xlsm"):
        raise InputError(f"{destination}: the file will be YAML, so name it .yaml")
    if destination.exists() and not force:
        raise InputError(f"{destination} exists. Name another with --out, or add --force.")
    key, running = by.strip().lower(), Month.of(now())
    billing = fetched_billing(running, snapshots, months_to_read(running))
    try:
        drafts = draft_budgets(billing, key)
    finally:
        for warning in billing.warnings:
            warn(warning)
    try:
        # The fetch takes a while, in which the file may have appeared.
        with destination.open("w" if force else "x", encoding="utf-8") as file:
            file.write(as_file(drafts, key))
    except OSError as error:
        raise InputError(f"{destination}: cannot write the file: {error.strerror}") from None
    typer.echo(f"Wrote {counted(len(drafts), 'budget')} to {destination}. Next:")
    typer.echo(f"  ddbudget check --budgets {shlex.quote(str(destination))}")
