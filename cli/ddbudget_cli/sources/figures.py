"""Where a command's figures come from: Datadog and a folder of snapshots, or a deployed stack."""

import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer
from platformdirs import user_data_path

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.products import parse_usage_fields
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.jobs.evaluate import evaluate, evaluate_settled
from ddbudget.jobs.fetch import Fetch
from ddbudget.jobs.load import Loader
from ddbudget.jobs.recent import FRESH_FOR
from ddbudget.jobs.refresh import refresh
from ddbudget.store import kinds
from ddbudget.store.blobs import Folder
from ddbudget.store.snapshots import Snapshots
from ddbudget_cli.files import read_budgets
from ddbudget_cli.files.reading import BudgetFile
from ddbudget_cli.output.terminal import progress
from ddbudget_cli.sources.company import refuse_clashes
from ddbudget_cli.sources.stack import Stack

FIRST_MONTH = Month("2010-01")
KEY_VARIABLES = ("DD_API_KEY", "DD_APP_KEY")

MonthOption = Annotated[
    str | None, typer.Option("--month", metavar="YYYY-MM", help="Default: this month, in UTC.")
]
SnapshotsOption = Annotated[
    Path | None,
    typer.Option("--snapshots", help="Where fetched data is kept. Default: your data folder."),
]


def now() -> datetime:
    return datetime.now(UTC)


def parse_month(text: str | None) -> Month:
    running = Month.of(now())
    try:
        month = running if text is None else Month(text.strip())
    except ValueError as error:
        raise InputError(f"--month: {error}") from None
    if month > running:
        raise InputError(f"--month: {month} has not begun.")
    if month < FIRST_MONTH:
        raise InputError(f"--month: Datadog has no bills from {month}.")
    return month


def has_keys() -> bool:
    return all(map(os.environ.get, KEY_VARIABLES))


def connect(on_progress: Callable[[str], None] = lambda _: None) -> Datadog:
    """A client for the account that the environment names."""
    environment = os.environ
    if missing := [name for name in KEY_VARIABLES if not environment.get(name)]:
        raise InputError(
            f"Set {' and '.join(missing)}. The keys must be the parent organization's, and the "
            "application key needs the permissions usage_read and billing_read."
        )
    keys = Keys.of(environment["DD_API_KEY"], environment["DD_APP_KEY"])
    address = Address.of(environment.get("DD_SITE", ""), environment.get("DD_API_URL"))
    return Datadog(Transport(address, lambda: keys, on_progress=on_progress))


def local_blobs(folder: Path | None) -> Folder:
    return Folder(folder or user_data_path("ddbudget", appauthor=False))


def fetch_month(
    month: Month,
    folder: Path | None,
    shown: Iterable[Month] = (),
    *,
    fresh_for: timedelta = FRESH_FOR,
    company: Company = NO_COMPANY,
) -> tuple[Loader, list[str]]:
    """Fetch `month`, and any others that are to be `shown`, and open the snapshots.

    What was fetched within `fresh_for` is used again. Also returns what could not be fetched.
    """
    corrections = _corrections()
    blobs = local_blobs(folder)
    moment = now()
    with progress() as on_progress:
        datadog = connect(on_progress)
        snapshots, warnings = refresh(datadog, blobs, moment, month, {month, *shown}, fresh_for)
    loader = Loader(snapshots, moment, corrections, company)
    refuse_clashes(loader, month)
    return loader, warnings


def fetch_splits(month: Month | None, count: int, folder: Path | None) -> tuple[Loader, list[str]]:
    """Fetch cost and usage by tag for `month`, or else for the last `count` closed months."""
    corrections = _corrections()
    moment = now()
    running = Month.of(moment)
    # One month more, as the last has no cost attribution until about the 19th.
    months = [month] if month else [running.shift(-1 - back) for back in range(count + 1)]
    with progress() as on_progress:
        datadog = connect(on_progress)
        snapshots = Snapshots(local_blobs(folder), datadog.account(moment.date(), month))
        fetch = Fetch(datadog, snapshots, moment, running, months, FRESH_FOR)
        fetch.splits(months, count)
    return Loader(snapshots, moment, corrections), list(fetch.report().failures)


def _corrections() -> dict[str, str]:
    return parse_usage_fields(os.environ.get("DDBUDGET_USAGE_FIELDS", ""))


def evaluate_read(
    file: BudgetFile,
    month: Month,
    folder: Path | None,
    company: Company = NO_COMPANY,
    *,
    anew: bool = False,
) -> Evaluation:
    fresh_for = timedelta(0) if anew else FRESH_FOR
    loader, warnings = fetch_month(
        month, folder, months_needed(file.budgets, month), fresh_for=fresh_for, company=company
    )
    return evaluate(file.budgets, loader, month).with_warnings(*file.warnings, *warnings)


def evaluate_source(
    source: Path | Stack, month: Month, folder: Path | None, company: Company = NO_COMPANY
) -> Evaluation:
    """A file is read first, so that a bad one costs no request. A stack has its own company."""
    if isinstance(source, Stack):
        return evaluate_stack(source, month)
    return evaluate_read(read_budgets(source, company, month), month, folder, company)


def stack_loader(stack: Stack, company: Company | NoData | None = None) -> Loader:
    """With the stack's own company, unless another is given."""
    corrections = parse_usage_fields(stack.parameters.get("UsageFields", ""))
    return Loader(stack.snapshots(), now(), corrections, company or stack.budgets().company())


def evaluate_stack(stack: Stack, month: Month) -> Evaluation:
    """From the stack's own snapshots, changing nothing. A past month keeps its own budgets."""
    table = stack.budgets().contents()
    loader = stack_loader(stack, table.company)
    if month < loader.running and (checked := loader.snapshots.get(kinds.RESULTS, month)):
        return evaluate_settled(checked.settlement, loader)
    return evaluate(table.budgets, loader, month, keep=False)
