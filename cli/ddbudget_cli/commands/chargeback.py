"""`ddbudget chargeback`: a month's bill by tag, after sharing, as plain CSV or in FOCUS."""

import sys
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.chargeback import ORG, chargeback_of
from ddbudget.domain.spend.chargeback_csv import UNTAGGED, as_csv
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.focus import write_focus
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget.jobs.load import Loader
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.sources.choice import named_stack
from ddbudget_cli.sources.company import CompanyOption, company_for
from ddbudget_cli.sources.figures import (
    MonthOption,
    SnapshotsOption,
    fetch_month,
    parse_month,
    stack_loader,
)
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack


class Format(StrEnum):
    CSV = "csv"
    FOCUS = "focus"


def chargeback(
    by: Annotated[
        str | None,
        typer.Option(metavar="KEY[,KEY]", help="The tag keys to split by, or org. Needed for csv."),
    ] = None,
    month: MonthOption = None,
    output: Annotated[
        Format,
        typer.Option("--format", help="focus is FOCUS 1.2, by org, product and every tag key."),
    ] = Format.CSV,
    by_product: Annotated[bool, typer.Option("--by-product", help="Split by product too.")] = False,
    spread: Annotated[
        bool, typer.Option("--spread", help="Share out the cost that is still untagged.")
    ] = False,
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="Add a column in this currency, such as EUR.")
    ] = None,
    company_file: CompanyOption = None,
    snapshots: SnapshotsOption = None,
    stack: Annotated[
        str | None, typer.Option(help="Read this stack. Without it, Datadog is asked.")
    ] = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Print a month's bill by tag, as CSV. Needs Datadog keys, or --stack."""
    if output is Format.FOCUS:
        _refuse_for_focus(spread=spread, currency=currency)
    keys = [] if output is Format.FOCUS and by is None else _parse_keys(by)
    asked = parse_month(month)
    source = named_stack(snapshots, stack, profile, region)
    loader, rates = _open(source, company_file, snapshots, asked, currency)
    spend = loader.spend(asked)
    for warning in (*loader.snapshots.warnings, *spend.warnings):
        warn(warning)
    allocation = _allocation(spend, keys, needs_tags=output is Format.FOCUS or keys != [ORG])
    if output is Format.CSV:
        _print_csv(allocation, keys, rates, by_product=by_product, spread=spread)
    else:
        write_focus(sys.stdout, allocation, loader.snapshots.account)
        if keys:
            warn("--by changes nothing in FOCUS, whose Tags column holds every configured key")
    if allocation.basis is Basis.ESTIMATED:
        warn(f"{asked} is not final: these are estimates through {allocation.through}")


def _refuse_for_focus(*, spread: bool, currency: str | None) -> None:
    if spread:
        raise InputError(
            "--spread is only for --format csv: FOCUS gives each cost the tags that it really has."
        )
    if currency is not None:
        raise InputError("--currency is only for --format csv: FOCUS is in the bill's currency.")


def _open(
    stack: Stack | None,
    company_file: Path | None,
    snapshots: Path | None,
    month: Month,
    currency: str | None,
) -> tuple[Loader, dict[str, Decimal]]:
    """Also returns the currency's rate. It is looked up first, so a bad one costs no request."""
    company = company_for(stack, company_file)
    if stack:
        loader = stack_loader(stack)
        if loader.company_fault:
            raise DdbudgetError(f"The bill cannot be charged back: {loader.company_fault.reason}")
        return loader, _rates(loader.company, currency, month)
    rates = _rates(company, currency, month)
    loader, warnings = fetch_month(month, snapshots, company=company)
    for warning in warnings:
        warn(warning)
    return loader, rates


def _rates(company: Company, currency: str | None, month: Month) -> dict[str, Decimal]:
    if currency is None:
        return {}
    code = currency.strip().upper()
    if (rate := company.rate(code, month)) is None:
        raise InputError(
            f"--currency: there is no rate for '{code}' in {month}. "
            "Give one under `currencies` in the company file."
        )
    return {code: rate}


def _print_csv(
    allocation: Allocation,
    keys: list[str],
    rates: dict[str, Decimal],
    *,
    by_product: bool,
    spread: bool,
) -> None:
    rows = chargeback_of(allocation, keys, by_product=by_product, spread=spread)
    print(as_csv(rows, allocation, keys, rates, by_product=by_product), end="")
    if spread and any(None in payer.values for payer in rows.costs):
        warn(f"some cost stays {UNTAGGED}, as there is no tagged cost to spread it over")


def _parse_keys(text: str | None) -> list[str]:
    if text is None:
        raise InputError("Give the tag keys to split by, such as --by team, or --format focus.")
    keys = [key.strip().lower() for key in text.split(",")]
    if not all(keys) or len(set(keys)) < len(keys):
        raise InputError("--by: name each tag key once, with commas between, such as team,env.")
    return keys


def _allocation(spend: MonthSpend, keys: list[str], *, needs_tags: bool) -> Allocation:
    allocation, why = spend.allocation, spend.no_data and spend.no_data.reason
    if allocation is None:
        raise DdbudgetError(f"There is nothing to charge back: {why}")
    if allocation.table is None and needs_tags:
        raise DdbudgetError(f"The bill cannot be split by tag: {why}")
    if unknown := [key for key in keys if key not in (*allocation.keys, ORG)]:
        raise InputError(
            f"--by: Datadog does not attribute {allocation.month} by the tag key '{unknown[0]}'; "
            f"the configured keys are {', '.join(allocation.keys) or 'none'}."
        )
    return allocation
