"""`ddbudget budgets validate`: check a file, and show what was understood."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ddbudget_cli.files import read_budgets
from ddbudget_cli.files.writing import as_fields, to_json
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import warn


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def validate(
    file: Annotated[Path, typer.Argument(help="Budgets in YAML, JSON, CSV, TSV or xlsx.")],
    output: Annotated[
        Format, typer.Option("--format", help="For people or for programs.")
    ] = Format.TABLE,
) -> None:
    """Check a file. Needs no account."""
    read = read_budgets(file)
    for warning in read.warnings:
        warn(warning)
    if output is Format.JSON:
        typer.echo(to_json({"budgets": [as_fields(budget) for budget in read.budgets]}))
    else:
        typer.echo(f"{file} is valid: {counted(len(read.budgets), 'budget')}.")
