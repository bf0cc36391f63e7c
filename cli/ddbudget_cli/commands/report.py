"""`ddbudget report`: the month as one page, for people who never log in to Datadog."""

from pathlib import Path

from ddbudget.domain.errors import InputError
from ddbudget_cli.output.terminal import out, printable, progress, warn
from ddbudget_cli.report.destination import Destination, OutOption
from ddbudget_cli.report.history import fetched_history, stored_history
from ddbudget_cli.sources.choice import FileOption, OptionalFileArgument, file_or_stack, named_file
from ddbudget_cli.sources.company import CompanyOption, company_for
from ddbudget_cli.sources.figures import (
    MonthOption,
    SnapshotsOption,
    connect,
    evaluate_source,
    has_keys,
    parse_month,
)
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, StackOption


def report(
    file: OptionalFileArgument = None,
    budgets: FileOption = None,
    stack: StackOption = None,
    path: OutOption = Path("report.html"),
    month: MonthOption = None,
    snapshots: SnapshotsOption = None,
    company_file: CompanyOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Write the month as one page of HTML, from a file of budgets or from a deployed stack."""
    from ddbudget_cli.report.page import render  # Jinja2 would slow every command's start.

    destination, asked = Destination(path), parse_month(month)
    source = file_or_stack(named_file(file, budgets), stack, profile, region)
    if isinstance(source, Path) and source.resolve() == path.resolve():
        raise InputError(f"--out: the report would overwrite the budgets in {source}.")
    evaluation = evaluate_source(source, asked, snapshots, company_for(source, company_file))

    if has_keys():
        with progress() as on_progress:
            history = fetched_history(evaluation, asked, connect(on_progress), snapshots)
    else:
        history = stored_history(evaluation, asked, "set DD_API_KEY and DD_APP_KEY for them")

    destination.write(render(evaluation, history))
    if count := len(evaluation.standing.warnings):
        warn(f"{evaluation.standing.warnings[0]}{_others(count - 1)}")
    for note in history.notes:
        warn(note)
    out().print(f"Wrote {printable(str(path))}", soft_wrap=True)


def _others(count: int) -> str:
    return f" (and {count:,} more, which the report lists)" if count else ""
