"""`ddbudget chargeback`: a month's bill by tag, as plain CSV or in FOCUS."""

from enum import StrEnum
from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.chargeback import charge_back
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.report.chargeback import UNTAGGED, as_csv
from ddbudget_cli.report.focus import as_focus
from ddbudget_cli.sources.figures import MonthOption, SnapshotsOption, fetch_month, parse_month


class Format(StrEnum):
    CSV = "csv"
    FOCUS = "focus"


def chargeback(
    by: Annotated[
        str | None,
        typer.Option(metavar="KEY[,KEY]", help="The tag keys to split by. Needed for csv."),
    ] = None,
    month: MonthOption = None,
    output: Annotated[
        Format,
        typer.Option("--format", help="focus is FOCUS 1.2, by org, product and every tag key."),
    ] = Format.CSV,
    by_product: Annotated[bool, typer.Option("--by-product", help="Split by product too.")] = False,
    spread: Annotated[
        bool, typer.Option("--spread", help="Share out untagged and unallocated cost.")
    ] = False,
    snapshots: SnapshotsOption = None,
) -> None:
    """Print a month's bill by tag, as CSV. Needs DD_API_KEY, DD_APP_KEY and DD_SITE."""
    if output is Format.FOCUS and spread:
        raise InputError(
            "--spread is only for --format csv: FOCUS gives each cost the tags that it really has."
        )
    keys = [] if output is Format.FOCUS and by is None else _parse_keys(by)
    asked = parse_month(month)
    loader, warnings = fetch_month(asked, snapshots)
    spend = loader.spend(asked)
    for warning in (*warnings, *loader.snapshots.warnings, *spend.warnings):
        warn(warning)
    allocation = _allocation(spend, asked, keys)
    if output is Format.CSV:
        _print_csv(allocation, keys, by_product=by_product, spread=spread)
    else:
        print(as_focus(allocation, loader.snapshots.account), end="")
        if keys:
            warn("--by changes nothing in FOCUS, whose Tags column holds every configured key")
    if allocation.basis is Basis.ESTIMATED:
        warn(f"{asked} is not final: these are estimates through {allocation.through}")


def _print_csv(allocation: Allocation, keys: list[str], *, by_product: bool, spread: bool) -> None:
    rows = charge_back(allocation, keys, by_product=by_product, spread=spread)
    print(as_csv(rows, keys, allocation.basis, by_product=by_product), end="")
    if spread and any(None in payer.values for payer in rows):
        warn(f"some cost stays {UNTAGGED}, as there is no tagged cost to spread it over")


def _parse_keys(text: str | None) -> list[str]:
    if text is None:
        raise InputError("Give the tag keys to split by, such as --by team, or --format focus.")
    keys = [key.strip().lower() for key in text.split(",")]
    if not all(keys) or len(set(keys)) < len(keys):
        raise InputError("--by: name each tag key once, with commas between, such as team,env.")
    return keys


def _allocation(spend: MonthSpend, month: Month, keys: list[str]) -> Allocation:
    allocation, why = spend.allocation, spend.no_data and spend.no_data.reason
    if allocation is None:
        raise DdbudgetError(f"There is nothing to charge back: {why}")
    if allocation.table is None:
        raise DdbudgetError(f"The bill cannot be split by tag: {why}")
    configured = allocation.table.keys
    if unknown := [key for key in keys if key not in configured]:
        raise InputError(
            f"--by: Datadog does not attribute {month} by the tag key '{unknown[0]}'; "
            f"the configured keys are {', '.join(configured) or 'none'}."
        )
    return allocation
