"""`ddbudget chargeback`: a month's bill by tag, as CSV."""

from typing import Annotated

import typer

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.no_data import NoData
from ddbudget_cli.output.terminal import warn
from ddbudget_cli.report.chargeback import UNTAGGED, as_csv, charge_back
from ddbudget_cli.sources.figures import MonthOption, SnapshotsOption, fetched_billing, parse_month


def chargeback(
    by: Annotated[str, typer.Option(metavar="KEY[,KEY]", help="The tag keys to split by.")],
    month: MonthOption = None,
    by_product: Annotated[bool, typer.Option("--by-product", help="Split by product too.")] = False,
    spread: Annotated[
        bool, typer.Option("--spread", help="Share out untagged and unallocated cost.")
    ] = False,
    snapshots: SnapshotsOption = None,
) -> None:
    """Print a month's bill by tag, as CSV. Needs DD_API_KEY, DD_APP_KEY and DD_SITE."""
    keys, asked = _parse_keys(by), parse_month(month)
    billing = fetched_billing(asked, snapshots)
    for warning in billing.warnings:
        warn(warning)
    allocation = _allocation(billing, asked, keys)
    rows = charge_back(allocation, keys, by_product=by_product, spread=spread)
    print(as_csv(rows, keys, allocation.basis, by_product=by_product), end="")
    if allocation.basis is Basis.ESTIMATED:
        warn(f"{asked} is not final: these are estimates through {allocation.through}")
    if spread and any(None in payer.values for payer in rows):
        warn(f"some cost stays {UNTAGGED}, as there is no tagged cost to spread it over")


def _parse_keys(text: str) -> list[str]:
    keys = [key.strip().lower() for key in text.split(",")]
    if not all(keys) or len(set(keys)) < len(keys):
        raise InputError("--by: name each tag key once, with commas between, such as team,env.")
    return keys


def _allocation(billing: BillingData, month: Month, keys: list[str]) -> Allocation:
    allocation = billing.allocation(month)
    if isinstance(allocation, NoData):
        raise DdbudgetError(f"There is nothing to charge back: {allocation.reason}")
    if allocation.table is None:
        gap = billing.no_usage(month)
        raise DdbudgetError(f"The bill cannot be split by tag: {gap.reason}")
    configured = allocation.table.keys
    if unknown := [key for key in keys if key not in configured]:
        raise InputError(
            f"--by: Datadog does not attribute {month} by the tag key '{unknown[0]}'; "
            f"the configured keys are {', '.join(configured) or 'none'}."
        )
    return allocation
