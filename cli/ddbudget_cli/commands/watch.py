"""`ddbudget watch`: one pass of the hourly watch, with no AWS account and no alert."""

from ddbudget.datadog.errors import MissingPermission
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import HOUR, Month
from ddbudget.domain.errors import DdbudgetError
from ddbudget.jobs.load import Loader
from ddbudget.jobs.survey import HOW_TO_SWITCH_ON, Surveyor
from ddbudget_cli.files import read_budgets
from ddbudget_cli.output.standing import Format, FormatOption, print_json
from ddbudget_cli.output.surges import as_json, print_surges
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.sources.choice import FileOption, OptionalFileArgument, default_file, named_file
from ddbudget_cli.sources.company import CompanyOption, read_company
from ddbudget_cli.sources.figures import SnapshotsOption, connect, fetch_month, now

PRICES_FRESH_FOR = 12 * HOUR
"""Datadog's cost moves once a day, so an hourly watch need not fetch it each time."""
FOR_THE_ACCOUNT = 2
"""Of a run's requests, those that may go to finding whose keys these are."""


def watch(
    file: OptionalFileArgument = None,
    budgets: FileOption = None,
    output: FormatOption = Format.TABLE,
    snapshots: SnapshotsOption = None,
    company_file: CompanyOption = None,
) -> None:
    """List the surges in usage that hold now, and their cost. Needs DD_API_KEY and DD_APP_KEY."""
    company = read_company(company_file)
    month = Month.of(now())
    written = read_budgets(named_file(file, budgets) or default_file(), company, month)
    needed = months_needed(written.budgets, month)
    loader, fetching = fetch_month(
        month, snapshots, needed, fresh_for=PRICES_FRESH_FOR, company=company
    )
    surveyor = _surveyor(loader)
    try:
        survey = surveyor.survey(written.budgets)
    except MissingPermission:
        raise DdbudgetError(HOW_TO_SWITCH_ON) from None
    if surveyor.failures and not survey.scans:
        raise surveyor.failures[0]
    surveyor.keep(survey)
    if output is Format.TABLE:
        print_surges(survey, surveyor, loader.snapshots.account.site)
    warnings = [*map(str, surveyor.failures), *written.warnings, *surveyor.warnings, *fetching]
    warnings += loader.spend(month).warnings
    if output is Format.JSON:
        print_json(as_json(survey, surveyor.window, warnings))
    else:
        for warning in warnings:
            warn(warning)


def _surveyor(loader: Loader) -> Surveyor:
    metrics = connect().metrics
    metrics.limit -= FOR_THE_ACCOUNT
    return Surveyor(metrics, loader)
