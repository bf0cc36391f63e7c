"""Works out `amount: auto` from closed months, once for each period."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.period_budget import scope_parts
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.no_data import Cause, NoData

AUTO_MONTHS = 3
_NO_SPEND = NoData(
    cause=Cause.LASTING,
    reason="the amount is `auto`, and no closed month has spend to work that out from",
)


class AutoAmounts(Record):
    """The monthly figure of each `auto` amount, as first worked out for its period."""

    monthly: dict[str, Decimal]


def auto_candidates(period: Period) -> list[Month]:
    """Newest first. There is one to spare, as the newest may not be final yet."""
    return [period.first.shift(-back) for back in range(1, AUTO_MONTHS + 2)]


def auto_monthly(spends: Sequence[Decimal], headroom: Decimal) -> Decimal | None:
    """The average of closed months, given oldest first, from the first that had spend."""
    first = next((place for place, spend in enumerate(spends) if spend > 0), len(spends))
    counted = spends[first:]
    total = sum(counted, ZERO)
    return total / len(counted) * (1 + headroom / 100) if total >= 1 else None


def auto_amounts(
    budgets: Sequence[Budget], period: Period, billing: BillingData, fixed: AutoAmounts | None
) -> tuple[dict[str, Decimal | NoData], AutoAmounts | None]:
    """Each budget's monthly figure by name, and the period's record if it has gained any."""
    known = fixed.monthly if fixed else {}
    ids = {budget.name: _identity(budget, period) for budget in budgets}
    new = [budget for budget in budgets if ids[budget.name] not in known]
    spends = _closed_spends(new, period, billing) if new else {}
    if isinstance(spends, NoData):
        return {name: known.get(identity, spends) for name, identity in ids.items()}, None
    added = {
        ids[budget.name]: amount
        for budget in new
        if (amount := auto_monthly(spends[budget.name], budget.headroom))
    }
    monthly = known | added
    found = {name: monthly.get(identity, _NO_SPEND) for name, identity in ids.items()}
    return found, AutoAmounts(monthly=monthly) if added else None


def _identity(budget: Budget, period: Period) -> str:
    return stable_id(budget.name, str(period), f"{budget.headroom:.4f}", *scope_parts(budget.scope))


def _closed_spends(
    budgets: Sequence[Budget], period: Period, billing: BillingData
) -> dict[str, list[Decimal]] | NoData:
    """Oldest first. No data if a month may yet come, as the amount could not be corrected."""
    spends: dict[str, list[Decimal]] = {budget.name: [] for budget in budgets}
    by_tag = any(budget.scope.tags for budget in budgets)
    for found in islice(_closed_months(period, billing, by_tag=by_tag), AUTO_MONTHS):
        if isinstance(found, NoData):
            return found
        for budget in budgets:
            if not found.lacks(budget.scope):
                spends[budget.name].insert(0, sum(found.spend(budget.scope).values(), ZERO))
    return spends


def _closed_months(
    period: Period, billing: BillingData, *, by_tag: bool
) -> Iterator[Allocation | NoData]:
    """Newest first, with no data for one that no fetch has yet asked about."""
    for month in auto_candidates(period):
        data, found = billing.month(month), billing.allocation(month)
        if data.final.unfetched:
            yield billing.why_missing(data.final, month, "final cost")
        elif isinstance(found, Allocation) and found.basis is not Basis.ESTIMATED:
            waiting = by_tag and found.table is None and data.usage.unfetched
            yield billing.no_usage(month) if waiting else found
