"""`ddbudget explain`: the whole working behind one budget's figures."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result, Standing
from ddbudget_cli.explanation import account_wide, working
from ddbudget_cli.explanation.sections import say
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.output.names import as_spelt, unknown_budget
from ddbudget_cli.output.terminal import err, warn
from ddbudget_cli.sources.choice import (
    DEFAULT_FILE,
    FileOption,
    OptionalFileArgument,
    default_file,
    file_or_stack,
    named_file,
)
from ddbudget_cli.sources.company import CompanyOption, company_for
from ddbudget_cli.sources.figures import (
    MonthOption,
    SnapshotsOption,
    connect,
    evaluate_source,
    parse_month,
)
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, StackOption


def explain(
    budget: Annotated[str, typer.Argument(help="The budget's name.")],
    file: OptionalFileArgument = None,
    budgets: FileOption = None,
    month: MonthOption = None,
    snapshots: SnapshotsOption = None,
    company_file: CompanyOption = None,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Show how a budget's figures come about, and what changed. Reads a file, or the stack."""
    asked, path = parse_month(month), named_file(file, budgets)
    if snapshots and not path:
        if stack or profile or region or not DEFAULT_FILE.is_file():
            raise InputError("--snapshots goes with --budgets: a stack has its own.")
        path = default_file()
    source = file_or_stack(path, stack, profile, region)
    from_file = isinstance(source, Path)
    evaluation = evaluate_source(source, asked, snapshots, company_for(source, company_file))
    where = f"{source if from_file else 'the stack'} for {asked}"
    result = _result(evaluation.standing, budget, where)

    working.print_summary(result)
    _print_working(evaluation, result, fetched_here=from_file)
    _warn_about(result, evaluation.standing)


def _print_working(evaluation: Evaluation, result: Result, *, fetched_here: bool) -> None:
    allocation = evaluation.allocation if result.has_working else None
    spend = working.spend_by_product(evaluation, allocation, result) if allocation else {}
    if allocation and (spend or result.shared):
        drivers = working.changes(evaluation, result)
        working.print_products(evaluation, result, spend)
        working.print_estimates(evaluation, result)
        working.print_changes(evaluation, drivers)
        working.print_commitments(evaluation, spend)
        wanted = account_wide.relevant(spend, drivers, allocation.through, evaluation.months.now)
        if wanted:
            _print_account_wide(wanted, evaluation, fetched_here=fetched_here)


def _warn_about(result: Result, standing: Standing) -> None:
    for warning in standing.warnings:
        if not warning.startswith("budget '") or warning.startswith(f"budget '{result.name}':"):
            warn(warning)


def _result(standing: Standing, name: str, where: str) -> Result:
    results = {result.name: result for result in standing.results}
    name = as_spelt(name, {each.name: each.budget.family for each in standing.results})
    if name in results:
        return results[name]
    if members := [each.name for each in standing.results if each.budget.family == name]:
        raise InputError(f"{name!r} makes a budget for each value. Name one: {some_of(members)}.")
    for invalid in standing.invalid:
        if invalid.name == name:
            raise InputError(f"The budget {name!r} is not valid: {invalid.reason}")
    if (inactive := f"budget '{name}' does not apply in {standing.month}") in standing.warnings:
        raise InputError(f"The {inactive}. Pick a month within its `start` and `end`.")
    raise unknown_budget(name, results, where)


def _print_account_wide(
    wanted: dict[str, account_wide.Insight], evaluation: Evaluation, *, fetched_here: bool
) -> None:
    if not (os.environ.get("DD_API_KEY") and os.environ.get("DD_APP_KEY")):
        say(f"\nSet DD_API_KEY, DD_APP_KEY and DD_SITE to see also: {'; '.join(wanted)}.")
        return
    months = evaluation.months
    try:
        datadog = connect(lambda text: err().print(text, style="dim"))
        if not fetched_here:
            theirs, ours = datadog.account(months.now.date()), months.account
            if (theirs.site, theirs.public_id) != (ours.site, ours.public_id):
                raise InputError("DD_API_KEY and DD_SITE are not of the stack's Datadog account.")
    except DdbudgetError as error:
        warn(f"left out the account-wide figures: {error}")
    else:
        account_wide.print_insights(wanted, datadog.transport)
