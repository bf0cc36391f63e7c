"""Chooses the company file. A command that reads a stack uses the stack's, never a local one."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.jobs.load import Loader
from ddbudget_cli.files.company_file import CompanyFile, read_company_file
from ddbudget_cli.output.terminal import note, warn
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
    company, warnings = read_company_file(path)
    for warning in warnings:
        warn(warning)
    return company


def or_the_stacks(company: Company, find: Callable[[], Stack]) -> Callable[[], Company]:
    """For the rates of a budgets file that is meant for a stack. AWS is asked only on a call."""

    def chosen() -> Company:
        found = find().budgets().company() if company is NO_COMPANY else company
        if isinstance(found, NoData):
            raise DdbudgetError(f"There are no currency rates, as {found.reason}.")
        return found

    return chosen


def refuse_clashes(loader: Loader, month: Month) -> None:
    """Stop if the company file derives a key that Datadog attributes by, as its usage shows."""
    company = loader.company
    if not (isinstance(company, CompanyFile) and company.derived_tags):
        return
    for each in (loader.running, loader.running.shift(-1), month):
        allocation = loader.spend(each).allocation
        if allocation and allocation.table:
            for warning in company.check_keys(allocation.table.own_keys):
                warn(warning)
            return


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
