"""Chooses the company file. A command that reads a stack uses the stack's, never a local one."""

from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget_cli.files.company_file import read_company_file
from ddbudget_cli.output.terminal import note
from ddbudget_cli.sources.stack import Stack

DEFAULT_COMPANY = Path("company.yaml")

CompanyOption = Annotated[
    Path | None,
    typer.Option(
        "--company",
        metavar="FILE",
        help="Derived tags, sharing and currencies. Default: company.yaml, if there is one.",
    ),
]


def read_company(path: Path | None) -> Company:
    """The named file, else ./company.yaml. Without either, `NO_COMPANY` itself."""
    if path is None and not DEFAULT_COMPANY.is_file():
        return NO_COMPANY
    path = path or DEFAULT_COMPANY
    note(f"Reading the company file {path}.")
    return read_company_file(path)


def company_for(source: Path | Stack | None, path: Path | None) -> Company:
    """As `read_company`, but nothing is read for a stack, which has its own."""
    if not isinstance(source, Stack):
        return read_company(path)
    if path:
        raise InputError(
            "--company does not go with a stack, which has its own. "
            "Change that with `ddbudget budgets apply`."
        )
    return NO_COMPANY
