"""Settles what each budget means in a month: its period, its members and its amount."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from ddbudget.domain.budgets.auto_amounts import AutoAmounts, auto_amounts, auto_candidates
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.families import families, with_members_routes
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import USD, ZERO
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.usage.months import Months


@dataclass(frozen=True, slots=True)
class Settlement:
    month: Month
    budgets: Sequence[PeriodBudget]
    invalid: Sequence[InvalidBudget] = ()
    warnings: Sequence[str] = ()
    auto_amounts: Mapping[Month, AutoAmounts] = field(default_factory=dict)
    """The records that have gained an amount, by their period's first month."""


class _InForce(NamedTuple):
    budget: Budget
    period: Period
    family: str | None


def settle(
    budgets: Sequence[Budget | InvalidBudget],
    months: Months,
    month: Month,
    fixed: Mapping[Month, AutoAmounts | NoData] | None = None,
) -> Settlement:
    """`fixed` has the `auto` amounts that earlier checks worked out, or why they are lost."""
    valid = [each for each in budgets if isinstance(each, Budget)]
    in_force = list(_in_force(valid, months, month))
    stopped = _stopped_by_company(in_force, months, month)
    working = [each for each in in_force if each.budget.name not in stopped]
    monthly, gained = _auto_amounts(working, months, fixed or {})
    monthly |= stopped
    return Settlement(
        month,
        [
            _for_period(each, monthly.get(each.budget.name), months.company).with_org_ids(
                months.orgs
            )
            for each in in_force
        ],
        [with_members_routes(b, months, month) for b in budgets if isinstance(b, InvalidBudget)],
        [f"budget '{b.name}' does not apply in {month}" for b in valid if not b.period_of(month)],
        gained,
    )


def months_needed(budgets: Iterable[Budget], month: Month) -> set[Month]:
    """The months whose spend these budgets add up, or take their amounts from."""
    needed = {month}
    for budget in budgets:
        if period := budget.period_of(month):
            needed.update(each for each in period.months if each < month)
            if any(terms.amount == "auto" for terms in (budget, *budget.overrides.values())):
                needed.update(auto_candidates(period))
    return needed


def _in_force(budgets: Sequence[Budget], months: Months, month: Month) -> Iterator[_InForce]:
    exceptions = {budget.name.lower() for budget in budgets if budget.period_of(month)}
    members = families(budgets, months, month)
    for budget in budgets:
        if period := budget.period_of(month):
            found = members.get(budget.name, {})
            for name in sorted(found):
                if name.lower() not in exceptions:
                    yield _InForce(found[name], period, budget.name)
            if not found or _lacks_its_key(budget, found, months, month):
                # The family itself is listed, to show why it has no members, or too few.
                yield _InForce(budget, period, None)


def _lacks_its_key(family: Budget, members: Collection[str], months: Months, month: Month) -> bool:
    """Whether Datadog does not split by its key, so that only its overrides are known."""
    if len(members) > len(family.overrides):
        return False
    spend = months.spend(month).of(family.scope)
    return isinstance(spend, NoData) and spend.availability is Availability.UNAVAILABLE


def _stopped_by_company(
    in_force: Iterable[_InForce], months: Months, month: Month
) -> dict[str, NoData]:
    """The budgets whose amounts need a company that cannot be read.

    An `auto` amount that was worked out without it would be wrong for its whole period.
    """
    budgets = [b for b, _, _ in in_force if b.amount == "auto" or b.currency != USD]
    if not (budgets and (fault := months.spend(month).company_fault)):
        return {}
    spends = months.spend(month), months.spend(month.shift(-1))
    return {
        budget.name: fault
        for budget in budgets
        if budget.currency != USD or any(each.of(budget.scope) is fault for each in spends)
    }


def _auto_amounts(
    in_force: Iterable[_InForce], months: Months, fixed: Mapping[Month, AutoAmounts | NoData]
) -> tuple[dict[str, Decimal | NoData], dict[Month, AutoAmounts]]:
    by_period = defaultdict(list)
    for budget, period, _ in in_force:
        if budget.amount == "auto" and not budget.amount_for(period):
            by_period[period].append(budget)
    monthly: dict[str, Decimal | NoData] = {}
    gained: dict[Month, AutoAmounts] = {}
    for period, group in by_period.items():
        known = gained.get(period.first) or fixed.get(period.first)
        if isinstance(known, NoData):  # Worked out again, an amount could change in mid-period.
            monthly |= {budget.name: known for budget in group}
            continue
        found, record = auto_amounts(group, period, months, known)
        monthly |= found
        if record:
            gained[period.first] = record
    return monthly, gained


def _for_period(
    in_force: _InForce, auto: Decimal | NoData | None, company: Company
) -> PeriodBudget:
    budget, period, family = in_force
    if isinstance(auto, NoData):
        return PeriodBudget.of(budget, period, None, family=family, unsettled=auto)
    amount, unsettled = budget.amount_for(period, auto), None
    if amount is None:
        unplanned = next(each for each in period.months if each not in budget.amounts)
        unsettled = NoData(
            availability=Availability.UNAVAILABLE,
            missing=Missing.PLANNED_AMOUNT,
            reason=f"no amount is planned for {unplanned}",
        )
    settled = PeriodBudget.of(budget, period, amount, family=family, unsettled=unsettled)
    if amount is None or budget.currency == USD:
        return settled
    if rate := company.rate(budget.currency, period.first):
        return settled.converted(budget.currency, rate, budget.amount_for(period, ZERO) or ZERO)
    no_rate = NoData(
        availability=Availability.UNAVAILABLE,
        missing=Missing.RATE,
        subject=budget.currency,
        reason=f"the company file has no rate for {budget.currency} in {period.first}",
    )
    return PeriodBudget.of(budget, period, None, family=family, unsettled=no_rate)
