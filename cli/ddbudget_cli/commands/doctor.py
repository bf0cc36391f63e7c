"""`ddbudget doctor`: test the set-up, and say how to mend what is wrong."""

from collections import Counter
from functools import partial
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import NO_COMPANY
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.files import read_budgets
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import progress
from ddbudget_cli.sources.choice import DEFAULT_FILE, FileOption, OptionalFileArgument, named_file
from ddbudget_cli.sources.company import CompanyOption, or_the_stacks, read_company
from ddbudget_cli.sources.figures import now
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, find_stack


def doctor(
    file: OptionalFileArgument = None,
    budgets: FileOption = None,
    company_file: CompanyOption = None,
    stack: Annotated[
        str | None, typer.Option(help="Also examine this stack. Without it, AWS is left alone.")
    ] = None,
    send_test: Annotated[
        bool, typer.Option("--send-test", help="Post a message to each of its Slack routes.")
    ] = False,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Test the keys, the tag keys, the products and a stack, and say how to mend each fault."""
    from ddbudget_cli.diagnosis.examination import Examination  # Powertools is slow to import.

    if send_test and not stack:
        raise InputError("--send-test posts to a stack's routes. Name it with --stack.")
    company = read_company(company_file) if company_file or not stack else NO_COMPANY
    find = partial(find_stack, stack, profile, region)
    findings, wanted = [], []
    if path := named_file(file, budgets):
        rates = or_the_stacks(company, find) if stack else company
        read = read_budgets(path, rates, Month.of(now()))
        wanted = read.budgets
        text = f"{path} is valid, with {counted(len(wanted), 'budget')}."
        findings.append(Finding(Verdict.OK, "Budgets", text))
        findings += [Finding(Verdict.WARN, "Budgets", warning) for warning in read.warnings]
    elif not stack and DEFAULT_FILE.is_file():
        text = f"Run `ddbudget doctor {DEFAULT_FILE}` to examine that file too."
        findings.append(Finding(Verdict.SKIP, "Budgets", text))
    with progress() as on_progress:
        examination = Examination(wanted, now(), on_progress, company)
        if stack:
            findings += examination.with_stack(find, send_test=send_test)
        else:
            findings += examination.without_stack()
            findings.append(Finding(Verdict.SKIP, "Stack", "Add --stack NAME to examine one."))
    _conclude(findings)


def _conclude(findings: list[Finding]) -> None:
    for finding in findings:
        finding.show()
    tally = Counter(finding.verdict for finding in findings)
    failures, warnings = tally[Verdict.FAIL], tally[Verdict.WARN]
    typer.echo(f"\n{counted(failures, 'failure')}, {counted(warnings, 'warning')}.")
    if failures:
        raise typer.Exit(1)
