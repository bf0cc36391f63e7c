"""One month's spend by the best figures that Datadog has given, or why there are none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation, allocate, attribute
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import Company, Sharing
from ddbudget.domain.spend.fetched import Latest, why_missing
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.unsplit import split_omitted


@dataclass(frozen=True, slots=True)
class MonthSpend:
    allocation: Allocation | None
    """None without a bill."""
    no_data: NoData | None = None
    """Why there is no allocation, or why it is not split by tag."""
    warnings: Sequence[str] = ()
    company_fault: NoData | None = None
    """Set if the company file cannot be read."""

    def for_company(self, company: Company | NoData) -> "MonthSpend":
        """With its sharing. The tables have its derived tags already."""
        if isinstance(company, NoData):
            return replace(self, company_fault=company)
        if self.allocation is None or company.sharing is None:
            return self
        allocation = replace(self.allocation, company=company)
        warnings = [*self.warnings, *about_sharing(allocation, company.sharing)]
        return replace(self, allocation=allocation, warnings=warnings)

    def received(self, scope: Scope) -> Decimal:
        """The part of a scope's cost that came by sharing."""
        shared = self.allocation.shared if self.allocation and scope.with_shared else None
        return sum(shared.of(scope).received.values(), ZERO) if shared else ZERO

    def of(self, scope: Scope) -> dict[str, Decimal] | NoData:
        """A scope's cost by product. A scope with tags needs the month split by its keys."""
        allocation = self.allocation
        key = allocation.lacks(scope) if allocation else None
        if self.company_fault and (scope.with_shared or (key and not self.no_data)):
            return self.company_fault
        if allocation and key is None:
            return allocation.spend(scope)
        if self.no_data:
            return self.no_data
        assert allocation and allocation.table and key  # noqa: PT018
        return NoData(
            availability=Availability.UNAVAILABLE,
            missing=Missing.TAG_KEY,
            subject=key,
            reason=f"Datadog does not attribute {allocation.month} by the tag key '{key}'; "
            f"the configured keys are {', '.join(allocation.table.keys) or 'none'}",
        )


def spend_by_attribution(
    data: MonthData,
    attribution: Breakdown,
    usage: Callable[[], Breakdown | None],
    catalogue: Catalogue,
    orgs: Orgs,
    now: datetime,
) -> MonthSpend:
    """By Datadog's own split. The month's `usage` is asked for only if that omits a product."""
    if data.final.is_damaged:  # Only the bill shows the cost that the split leaves out.
        return MonthSpend(None, why_missing(data.final, "cost", data.month, now))
    factors = data.correction.factors(attribution) if data.correction else {}
    theirs = attribute(data.month, attribution, data.final.data, factors)
    allocation, omitted = split_omitted(theirs, catalogue, usage)
    warnings = [*_caveats(data, attribution), *corrections(data, attribution), *omitted]
    return MonthSpend(replace(allocation, orgs=orgs), warnings=warnings)


def spend_by_usage(
    data: MonthData,
    usage: Latest[Breakdown],
    last_attribution: Callable[[], Breakdown | None],
    catalogue: Catalogue,
    orgs: Orgs,
    now: datetime,
) -> MonthSpend:
    """By our own split. `last_attribution` is asked for only if a product has no usage."""
    month, bill, table = data.month, data.bill, usage.data
    if bill is None:
        is_recent = month >= Month.of(now).shift(-1) and not data.final.is_damaged
        wanted = data.estimated if is_recent else data.final
        return MonthSpend(None, why_missing(wanted, "cost", month, now))
    basis = Basis.HISTORICAL if data.final.data else Basis.ESTIMATED
    allocation = replace(
        allocate(month, basis, bill, table, catalogue, last_attribution), orgs=orgs
    )
    if table is None:
        why = why_missing(usage, "usage attribution", month, now)
        return MonthSpend(allocation, why, corrections(data))
    warnings = [*_caveats(data, table), *corrections(data), *_unreported(catalogue, bill, table)]
    return MonthSpend(allocation, warnings=warnings)


def corrections(data: MonthData, attribution: Breakdown | None = None) -> list[str]:
    """The warnings to give if Datadog has changed the month's final bill."""
    return list(data.correction.warnings(data.month, attribution)) if data.correction else []


def about_sharing(allocation: Allocation, sharing: Sharing) -> list[str]:
    """The warnings that the company's rules give in one month."""
    month, keys = allocation.month, allocation.table.keys if allocation.table else None
    if allocation.shared:
        return [f"in {month}, {warning}" for warning in allocation.shared.warnings()]
    missing = sorted(sharing.keys.difference(keys)) if keys and sharing.rules else []
    return [f"nothing is shared in {month}, which is not split by the key '{k}'" for k in missing]


def _caveats(data: MonthData, table: Breakdown) -> list[str]:
    return [f"in {data.month}, {caveat}" for caveat in table.caveats()]


def _unreported(catalogue: Catalogue, bill: Bill, usage: Breakdown) -> Iterator[str]:
    """A warning for each usage field that the user named and Datadog does not report."""
    for product, name in catalogue.corrections.items():
        if product in bill.charges and name not in usage.columns:
            yield (
                f"your usage field for {product} is ignored: Datadog reports no usage "
                f"in {name}. Correct DDBUDGET_USAGE_FIELDS (in the stack, UsageFields)"
            )
