"""A month's bill in the FinOps Foundation's FOCUS 1.2, by org, product and tags.

docs/reference/focus.md says what stands in the columns for which Datadog gives no figure.
"""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ddbudget.domain.calendar import DAY
from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.chargeback import apportion, unrounded
from ddbudget.domain.spend.products import label
from ddbudget.domain.spend.scope import Value
from ddbudget_cli.report.chargeback import as_cell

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


def as_focus(allocation: Allocation, account: Account) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    shared = _bill_columns(allocation, account)
    for charge in _charges(allocation, allocation.table.keys if allocation.table else ()):
        writer.writerow(shared | _charge_columns(charge, allocation.org_names.get(charge.org)))
    return text.getvalue()


def _charges(allocation: Allocation, keys: Sequence[str]) -> Iterator[_Charge]:
    """Rounded twice, so that each line of the bill adds up as well as the whole."""
    lines: dict[tuple[str, str], dict[tuple[Value, ...], Decimal]] = defaultdict(dict)
    for org in {pool.org for pool in allocation.pools}:
        own = replace(allocation, pools=[pool for pool in allocation.pools if pool.org == org])
        for (values, product), cost in unrounded(own, keys, by_product=True).items():
            assert product is not None
            lines[org, product][values] = cost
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
