"""Each product's cost beside its usage in past months. Both are optional, and may be partial."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.month_spend import corrections
from ddbudget.domain.spend.products import label
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.jobs.fetch import Fetch
from ddbudget.jobs.load import Loader
from ddbudget.jobs.recent import FRESH_FOR
from ddbudget.store.snapshots import Snapshots
from ddbudget_cli.datadog.usage_summary import Measure, UsageSummary, measure_of, usage_summary
from ddbudget_cli.sources.figures import local_blobs

MONTHS = 6

_Store = Callable[[Month], MonthData]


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


def stored_history(evaluation: Evaluation, month: Month, why: str) -> History:
    """Cost alone, from the snapshots that there are, with `why` Datadog is not asked for more."""
    note = f"past usage, and past cost that is not stored, are left out: {why}"
    return _history(
        evaluation, _past_months(evaluation, month), [evaluation.months.data], {}, [note]
    )


def fetched_history(
    evaluation: Evaluation, month: Month, datadog: Datadog, folder: Path | None
) -> History:
    """Months that the snapshots lack are kept in `folder`, so a stack's bucket is only read."""
    account, now = evaluation.months.account, evaluation.months.now
    months, stored = _past_months(evaluation, month), evaluation.months.data
    try:
        if datadog.account(now.date(), month).public_id != account.public_id:
            return stored_history(evaluation, month, "the Datadog keys are another account's")
    except DatadogError as error:
        return stored_history(evaluation, month, str(error))

    kept = Snapshots(local_blobs(folder), account)
    lacking = [each for each in months if not _whole_bill([stored], each)]
    # A fetch also covers the two months before its own, so this one reaches no further back.
    fetch = Fetch(datadog, kept, now, months[2], lacking, FRESH_FOR)
    fetch.cost()
    notes = [failure.message for failure in fetch.failures[:1]]  # The rest would say the same.

    usage: UsageSummary = {}
    try:
        datadog.transport.on_progress("Fetching the usage summary")
        usage = usage_summary(datadog.transport, months[0], months[-1], Month.of(now))
    except DatadogError as error:
        notes.append(f"could not fetch the usage summary: {error}")
    else:
        if not usage:
            notes.append("Datadog has no usage summary for these months")
    return _history(evaluation, months, [stored, Loader(kept, now).data], usage, notes)


def _past_months(evaluation: Evaluation, month: Month) -> list[Month]:
    """Oldest first. A running month is left out: part of one would pass for a fall."""
    last = min(month, Month.of(evaluation.months.now).shift(-1))
    return [last.shift(-back) for back in reversed(range(MONTHS))]


def _whole_bill(stores: Sequence[_Store], month: Month) -> Bill | None:
    """A final one before any estimate."""
    found = [store(month) for store in stores]
    bills = [*(each.final.data for each in found), *(each.whole_bill for each in found)]
    return next(filter(None, bills), None)


def _history(
    evaluation: Evaluation,
    months: Sequence[Month],
    stores: Sequence[_Store],
    usage: UsageSummary,
    notes: Sequence[str],
) -> History:
    bills = {month: bill for month in months if (bill := _whole_bill(stores, month))}
    shown = _first_to_last(months, known={*bills, *usage})
    products = [_product(group, shown, bills, usage) for group in _product_groups(bills.values())]
    return History(
        sorted((each for each in products if _total(each)), key=_total, reverse=True),
        [month for month in bills if not any(store(month).final.found for store in stores)],
        [*notes, *_corrections(evaluation, stores, bills)],
    )


def _corrections(
    evaluation: Evaluation, stores: Sequence[_Store], months: Iterable[Month]
) -> list[str]:
    """Those that the report's own warnings do not name."""
    found = (store(month) for month in months for store in stores)
    said = dict.fromkeys(text for each in found for text in corrections(each))
    return [text for text in said if text not in evaluation.standing.warnings]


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
