"""Works out `amount: auto` from closed months, once for each period."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import dropwhile, islice

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.first_month import partial_first_months
from ddbudget.domain.budgets.period_budget import scope_parts, scope_spellings
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.fetched import why_missing
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.months import Months

AUTO_MONTHS = 3
FINAL_AFTER = 16 * DAY
"""About how long after a month's last day Datadog publishes its bill."""
_NO_SPEND = NoData(
    availability=Availability.UNAVAILABLE,
    missing=Missing.PAST_SPEND,
    reason="the amount is `auto`, and no closed month has spend to work that out from",
)


class AutoAmounts(Record):
    """The monthly figure of each `auto` amount. Once worked out, it is fixed for its period."""

    monthly: dict[str, Decimal]


def amounts_lost(first: Month) -> NoData:
    """For a period that begins in this month, whose record cannot be read."""
    return NoData(
        availability=Availability.UNAVAILABLE,
        missing=Missing.READABLE_SNAPSHOT,
        subject="amounts",
        reason=f"the amount is `auto`, and our snapshot of the amounts for {first} is damaged",
    )


def auto_candidates(period: Period) -> list[Month]:
    """Newest first. There is one to spare, as the newest may not be final yet."""
    return [period.first.shift(-back) for back in range(1, AUTO_MONTHS + 2)]


def auto_monthly(
    spends: Mapping[Month, Decimal], partial: Month | None, headroom: Decimal
) -> Decimal | None:
    """The average of closed months, from the first whole one that had spend."""
    whole = [spends[month] for month in sorted(spends) if month != partial]
    counted = list(dropwhile(lambda spend: spend <= 0, whole))
    total = sum(counted, ZERO)
    return total / len(counted) * (1 + headroom / 100) if total >= 1 else None


def auto_amounts(
    budgets: Sequence[Budget], period: Period, months: Months, fixed: AutoAmounts | None
) -> tuple[dict[str, Decimal | NoData], AutoAmounts | None]:
    """Each budget's monthly figure by name, and the period's record if it has gained any."""
    stored = fixed.monthly if fixed else {}
    known = stored | _under_other_names(budgets, period, months.orgs, stored)
    ids = {budget.name: _identity(budget, period, budget.scope) for budget in budgets}
    new = [budget for budget in budgets if ids[budget.name] not in known]
    spends = _closed_spends(new, period, months)
    if isinstance(spends, NoData):
        return {name: known.get(identity, spends) for name, identity in ids.items()}, None
    worked_out = _from_spends(new, period, months, spends)
    added = {ids[name]: each for name, each in worked_out.items() if isinstance(each, Decimal)}
    monthly = known | added
    monthly |= _under_other_names(new, period, months.orgs, monthly)
    found = {name: monthly.get(identity) or worked_out[name] for name, identity in ids.items()}
    return found, AutoAmounts(monthly=monthly) if monthly != stored else None


def _from_spends(
    budgets: Sequence[Budget],
    period: Period,
    months: Months,
    spends: Mapping[str, Mapping[Month, Decimal]],
) -> dict[str, Decimal | NoData]:
    partial = partial_first_months(months, {each.name: each.scope for each in budgets}, spends)
    found: dict[str, Decimal | NoData] = {}
    for budget in budgets:
        first, own = partial.get(budget.name), spends[budget.name]
        why_not = _no_whole_month(first, period) if first and first == max(own) else _NO_SPEND
        found[budget.name] = auto_monthly(own, first, budget.headroom) or why_not
    return found


def _no_whole_month(partial: Month, period: Period) -> NoData:
    """If the first whole month is within this period, only the next period gets an amount."""
    whole = partial.shift(1)
    due = whole.last_day + FINAL_AFTER
    if whole >= period.first:
        due = max(due, period.last.last_day + DAY)
    reason = (
        f"the amount is `auto`, and there is none yet: spend began during {partial}, which does "
        f"not count as a whole month. Expect one about {due}, or set an amount until then"
    )
    return NoData(availability=Availability.UNAVAILABLE, missing=Missing.WHOLE_MONTH, reason=reason)


def _identity(budget: Budget, period: Period, scope: Scope) -> str:
    return stable_id(budget.name, str(period), f"{budget.headroom:.4f}", *scope_parts(scope))


def _under_other_names(
    budgets: Sequence[Budget], period: Period, orgs: Orgs, fixed: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """Amounts that were fixed while a budget's orgs had other names.

    Each is returned under two ids: with the orgs as they are written now, and by public id.
    """
    found = {}
    for budget in budgets:
        if by_id := orgs.by_id(budget.scope):
            scopes = scope_spellings(budget.scope, by_id, orgs.spellings(by_id.orgs))
            ids = (_identity(budget, period, scope) for scope in scopes)
            if amount := next(filter(None, map(fixed.get, ids)), None):
                found[_identity(budget, period, budget.scope)] = amount
                found[_identity(budget, period, by_id)] = amount
    return found


def _closed_spends(
    budgets: Sequence[Budget], period: Period, months: Months
) -> dict[str, dict[Month, Decimal]] | NoData:
    """No data while any month may yet come, since an amount is never corrected once it is fixed."""
    spends: dict[str, dict[Month, Decimal]] = {budget.name: {} for budget in budgets}
    if not budgets:
        return spends
    by_tag = any(budget.scope.all_tags for budget in budgets)
    for found in islice(_closed_months(period, months, by_tag=by_tag), AUTO_MONTHS):
        if isinstance(found, NoData):
            return found
        for budget in budgets:
            if not found.lacks(budget.scope):
                spends[budget.name][found.month] = sum(found.spend(budget.scope).values(), ZERO)
    return spends


def _closed_months(
    period: Period, months: Months, *, by_tag: bool
) -> Iterator[Allocation | NoData]:
    """Newest first. A month that may yet get its figures gives the reason why it has none."""
    for month in auto_candidates(period):
        final, spend = months.data(month).final, months.spend(month)
        if final.is_unknown:
            yield why_missing(final, "final cost", month, months.now)
        elif spend.allocation and spend.allocation.basis is not Basis.ESTIMATED:
            no_tags = spend.no_data
            yield no_tags if by_tag and no_tags and no_tags.may_be_recovered else spend.allocation
