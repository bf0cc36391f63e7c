"""A month's bill in the FinOps Foundation's FOCUS 1.2, by org, product and tags, after sharing.

docs/reference/focus.md says what stands in the columns for which Datadog gives no figure.
"""

import csv
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TextIO

from ddbudget.domain.calendar import DAY
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.chargeback import apportion, untagged_last
from ddbudget.domain.spend.chargeback_csv import as_cell
from ddbudget.domain.spend.products import label
from ddbudget.domain.spend.scope import Value

PROVIDER = "Datadog"
COLUMNS = (
    *("BillingAccountId", "BillingAccountName", "SubAccountId", "SubAccountName"),
    *("BillingPeriodStart", "BillingPeriodEnd", "ChargePeriodStart", "ChargePeriodEnd"),
    *("ProviderName", "PublisherName", "InvoiceIssuerName", "InvoiceId"),
    *("ServiceCategory", "ServiceSubcategory", "ServiceName"),
    *("ChargeCategory", "ChargeClass", "ChargeFrequency", "ChargeDescription"),
    *("BillingCurrency", "BilledCost", "EffectiveCost", "ContractedCost", "ListCost"),
    *("PricingQuantity", "PricingUnit", "Tags", "x_Basis"),
)
"""An empty cell is null, as InvoiceId and ChargeClass always are."""


class _Charge(NamedTuple):
    org: str
    product: str
    tags: dict[str, Value]
    cost: Decimal
    category: str


def write_focus(file: TextIO, allocation: Allocation, account: Account) -> None:
    writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
    writer.writeheader()
    common = _bill_columns(allocation, account)
    for charge in _charges(allocation):
        writer.writerow(common | _charge_columns(charge, allocation.org_names.get(charge.org)))


def _charges(allocation: Allocation) -> Iterator[_Charge]:
    """Rounded twice, so that each line of the bill adds up as well as the whole."""
    keys = allocation.keys
    lines: dict[tuple[str, str], dict[tuple[Value, ...], Decimal]] = defaultdict(dict)
    for pool, values, cost, _ in allocation.lines(keys):
        own = lines[pool.org, pool.product]
        own[values] = own.get(values, ZERO) + cost
    for line, own in lines.items():
        lines[line] = {values: own[values] for values in sorted(own, key=untagged_last)}
    totals = {line: sum(lines[line].values(), ZERO) for line in sorted(lines)}
    for line, total in apportion(totals, cents(allocation.total)).items():
        for values, cost in apportion(lines[line], total).items():
            if cost:
                tags = dict(zip(keys, values, strict=True))
                yield _Charge(*line, tags, cost, _category(cost, total))


def _category(cost: Decimal, line: Decimal) -> str:
    if line < 0:
        return "Credit"
    return "Usage" if cost > 0 else "Adjustment"


def _bill_columns(allocation: Allocation, account: Account) -> dict[str, str]:
    month = allocation.month
    return {
        "BillingAccountId": as_cell(account.public_id),
        "BillingAccountName": as_cell(account.name or account.public_id),
        "BillingPeriodStart": _start_of(month.first_day),
        "BillingPeriodEnd": _start_of(month.last_day + DAY),
        "ChargePeriodStart": _start_of(month.first_day),
        "ChargePeriodEnd": _start_of(allocation.through + DAY),
        **dict.fromkeys(("ProviderName", "PublisherName", "InvoiceIssuerName"), PROVIDER),
        "ServiceCategory": "Management and Governance",
        "ServiceSubcategory": "Observability",
        "BillingCurrency": "USD",
        "x_Basis": allocation.basis,
    }


def _charge_columns(charge: _Charge, org_name: str | None) -> dict[str, str]:
    costs = ("BilledCost", "EffectiveCost", "ContractedCost", "ListCost")
    return {
        "SubAccountId": as_cell(charge.org),
        "SubAccountName": as_cell(org_name or charge.org),
        "ServiceName": as_cell(charge.product),
        "ChargeCategory": charge.category,
        "ChargeFrequency": "Usage-Based" if charge.category == "Usage" else "One-Time",
        "ChargeDescription": as_cell(label(charge.product)),
        **dict.fromkeys(costs, f"{charge.cost:.2f}"),
        "PricingQuantity": "1.0",
        "PricingUnit": "Units",
        "Tags": json.dumps(charge.tags, separators=(",", ":")) if charge.tags else "",
    }


def _start_of(day: date) -> str:
    return f"{day}T00:00:00Z"
