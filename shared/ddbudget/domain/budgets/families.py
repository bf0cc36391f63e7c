"""Expands a `for_each` budget, a family, into a member for each value of its tag."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ddbudget.domain.budgets.budget import Budget, Terms
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.billing_data import BillingData


def families(
    budgets: Sequence[Budget], billing: BillingData, month: Month
) -> dict[str, dict[str, Budget]]:
    """Members by name. A team that spent earlier in the period stays, though it has gone quiet."""
    by_month = defaultdict(list)
    for budget in budgets:
        if budget.for_each and (period := budget.period_of(month)):
            for each in Period(period.first, month).months:
                by_month[each].append(budget)
    found: dict[str, dict[str, Budget]] = defaultdict(dict)
    for each, group in sorted(by_month.items()):
        # In a month's empty first days, last month's teams stand in.
        allocation = _with_tags(billing, each, *([month.shift(-1)] if each == month else []))
        for budget in group:
            found[budget.name] |= {member.name: member for member in _members(budget, allocation)}
    return found


def _with_tags(billing: BillingData, *months: Month) -> Allocation | None:
    found = map(billing.allocation, months)
    return next((each for each in found if isinstance(each, Allocation) and each.table), None)


def _members(family: Budget, allocation: Allocation | None) -> Iterator[Budget]:
    """One for each value with spend, and for each that is overridden."""
    overrides = {value.lower(): terms for value, terms in family.overrides.items()}
    for value in sorted({*overrides, *_values(family, allocation)}):
        member = _member(family, value, overrides.get(value))
        if value in overrides or (allocation and allocation.spend(member.scope)):
            yield member


def _values(family: Budget, allocation: Allocation | None) -> set[str]:
    table = allocation.table if allocation else None
    if table is None or family.for_each not in table.keys:
        return set()
    column = table.column_of(family.for_each)
    return {value for row in table.within(family.scope) if (value := column[row])}


def _member(family: Budget, value: str, override: Terms | None) -> Budget:
    assert family.for_each is not None
    fields: dict[str, Any] = {name: getattr(family, name) for name in Budget.model_fields}
    fields.update(
        name=f"{family.name}/{value}",
        tags=family.tags | {family.for_each: (value,)},
        for_each=None,
        overrides={},
    )
    if override:
        if override.amount is not None:
            fields["amounts"] = {}  # The value's own amount outranks the family's plan.
        fields |= {name: getattr(override, name) for name in override.model_fields_set}
    if fields["slack"]:
        fields["slack"] = fields["slack"].replace("{value}", re.sub(r"[^\w-]", "-", value))
    # Not validated again: a tag's value may make the name longer than people may write.
    return Budget.model_construct(**fields)
