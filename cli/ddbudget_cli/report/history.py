"""Each product's cost beside its usage in past months. Both are optional, and may be partial."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.products import label
from ddbudget.jobs.fetch import Fetch
from ddbudget.jobs.load import load_billing
from ddbudget.jobs.recent import FRESH_FOR
from ddbudget.store.snapshots import Snapshots
from ddbudget_cli.datadog.usage_summary import Measure, UsageSummary, measure_of, usage_summary
from ddbudget_cli.sources.figures import local_blobs

MONTHS = 6


@dataclass(frozen=True, slots=True)
class ProductMonth:
    month: Month
    cost: Decimal | None
    usage: float | None
    price: Decimal | None
    """Cost over usage, so it also rises when a commitment goes unused."""


@dataclass(frozen=True, slots=True)
class ProductHistory:
    name: str
    measure: Measure | None
    months: Sequence[ProductMonth]


@dataclass(frozen=True, slots=True)
class History:
    products: Sequence[ProductHistory]
    estimated: Sequence[Month]
    """The months that have ended, but whose cost is not final."""
    notes: Sequence[str]
    """What is missing, and why, and which bills were corrected."""


def stored_history(billing: BillingData, month: Month, why: str) -> History:
    """Cost alone, from the snapshots that there are, with `why` Datadog is not asked for more."""
    note = f"past usage, and past cost that is not stored, are left out: {why}"
    return _history(_past_months(billing, month), [billing], {}, [note])


def fetched_history(
    billing: BillingData, month: Month, datadog: Datadog, folder: Path | None
) -> History:
    """Months that `billing` lacks are kept in `folder`, so a stack's bucket is only read."""
    account, months = billing.account, _past_months(billing, month)
    try:
        if datadog.account(billing.now.date(), month).public_id != account.public_id:
            return stored_history(billing, month, "the Datadog keys are another account's")
    except DatadogError as error:
        return stored_history(billing, month, str(error))

    kept = Snapshots(local_blobs(folder), account)
    lacking = [each for each in months if not _whole_bill([billing], each)]
    # A fetch also covers the two months before its own, so this one reaches no further back.
    fetch = Fetch(datadog, kept, billing.now, months[2], lacking, FRESH_FOR)
    fetch.cost()
    notes = [failure.message for failure in fetch.failures[:1]]  # The rest would say the same.

    usage: UsageSummary = {}
    try:
        datadog.transport.on_progress("Fetching the usage summary")
        usage = usage_summary(datadog.transport, months[0], months[-1], billing.running)
    except DatadogError as error:
        notes.append(f"could not fetch the usage summary: {error}")
    else:
        if not usage:
            notes.append("Datadog has no usage summary for these months")
    return _history(months, [billing, load_billing(kept, billing.now)], usage, notes)


def _past_months(billing: BillingData, month: Month) -> list[Month]:
    """Oldest first. A running month is left out: part of one would pass for a fall."""
    last = min(month, billing.running.shift(-1))
    return [last.shift(-back) for back in reversed(range(MONTHS))]


def _whole_bill(stores: Sequence[BillingData], month: Month) -> Bill | None:
    """A final one before any estimate."""
    found = [store.month(month) for store in stores]
    bills = [*(each.final.data for each in found), *(each.whole_bill for each in found)]
    return next(filter(None, bills), None)


def _history(
    months: Sequence[Month],
    stores: Sequence[BillingData],
    usage: UsageSummary,
    notes: Sequence[str],
) -> History:
    bills = {month: bill for month in months if (bill := _whole_bill(stores, month))}
    shown = _first_to_last(months, known={*bills, *usage})
    products = [_product(group, shown, bills, usage) for group in _product_groups(bills.values())]
    return History(
        sorted((each for each in products if _total(each)), key=_total, reverse=True),
        [month for month in bills if not any(s.month(month).final.days for s in stores)],
        [*notes, *_corrections(stores, bills)],
    )


def _corrections(stores: Sequence[BillingData], months: Iterable[Month]) -> list[str]:
    """Those that the report's own warnings do not name."""
    found = (store.month(month) for month in months for store in stores)
    said = dict.fromkeys(each.correction.warning(each.month) for each in found if each.correction)
    return [text for text in said if text not in stores[0].warnings]


def _first_to_last(months: Sequence[Month], *, known: Container[Month]) -> list[Month]:
    """From the first known month to the last, with any gaps between them."""
    found = [month for month in months if month in known]
    return [month for month in months if found and found[0] <= month <= found[-1]]


def _product_groups(bills: Iterable[Bill]) -> list[list[str]]:
    """The billed products, together where the usage summary counts them as one."""
    groups: dict[Measure | str, list[str]] = defaultdict(list)
    for product in sorted({product for bill in bills for product in bill.charges}):
        groups[measure_of(product) or product].append(product)
    return list(groups.values())


def _product(
    group: Sequence[str], months: Sequence[Month], bills: Mapping[Month, Bill], usage: UsageSummary
) -> ProductHistory:
    """`group` holds the products that the summary counts as one."""
    measure = measure_of(group[0])

    def in_month(month: Month) -> ProductMonth:
        cost = used = price = None
        if bill := bills.get(month):
            cost = Decimal(sum(bill.charges[each].total for each in group if each in bill.charges))
        if measure:
            used = usage.get(month, {}).get(measure)
            if used and cost is not None:
                price = cost * measure.size / Decimal(used)
        return ProductMonth(month, cost, used, price)

    return ProductHistory(" + ".join(map(label, group)), measure, list(map(in_month, months)))


def _total(product: ProductHistory) -> Decimal:
    return Decimal(sum(abs(each.cost) for each in product.months if each.cost))
