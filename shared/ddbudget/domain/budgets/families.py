"""Expands a `for_each` budget, a family, into a member for each value of its tag."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ddbudget.domain.budgets.budget import Budget, InvalidBudget, Terms
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.routes import PLACEHOLDER, Route, filled
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.scope import accepts, matches
from ddbudget.domain.usage.months import Months

MOST_TOLD = 500
"""The most routes that are told that a family is invalid. Alert state keeps a mark for each."""
_ROUTING = ("slack", "notify")
_SCOPE_AND_ROUTING = (
    "name",
    "for_each",
    "tags",
    "products",
    "orgs",
    "exclude",
    "with_shared",
    "start",
    "end",
    *_ROUTING,
)


def families(
    budgets: Sequence[Budget], months: Months, month: Month
) -> dict[str, dict[str, Budget]]:
    """Each family's members, by name. A team that spent earlier in the period stays a member."""
    by_month = defaultdict(list)
    for budget in budgets:
        if budget.for_each and (period := budget.period_of(month)):
            for each in Period(period.first, month).months:
                by_month[each].append(budget)
    found: dict[str, dict[str, Budget]] = defaultdict(dict)
    for each, group in sorted(by_month.items()):
        # In a month's empty first days, or if the key was dropped, last month's teams stand in.
        choices = (each, each.shift(-1)) if each == month else (each,)
        for budget in group:
            allocation = _split_for(budget, months, choices)
            found[budget.name] |= {member.name: member for member in _members(budget, allocation)}
    for budget in budgets:
        for name in _spare_wildcards(budget, found.get(budget.name, ())):
            del found[budget.name][name]
    return found


def rerouted(then: PeriodBudget, now: Budget) -> PeriodBudget:
    """An earlier period's budget, with the routes that its definition has now."""
    if then.family and now.for_each:
        value = then.name.removeprefix(f"{then.family}/")
        now = _member(now, value, _override(now, value))
    today = PeriodBudget.of(now, Period.parse(then.period), None)
    return then.model_copy(
        update={"route": today.route, "notify": today.notify, "mention": today.mention}
    )


def with_members_routes(invalid: InvalidBudget, months: Months, month: Month) -> InvalidBudget:
    """An invalid family leaves its members' routes unwatched too, so they have to hear of it."""
    if not (family := _scope_and_routes(invalid)):
        return invalid
    members = families([family], months, month).get(family.name, {})
    theirs = (route for member in members.values() for route in member.routes)
    own = invalid.routes or (Route(route=PLACEHOLDER),)  # Which stands for the default route.
    routes = tuple(dict.fromkeys((*own, *theirs)))[:MOST_TOLD]
    return invalid.model_copy(update={"notify": routes}) if routes != own else invalid


def _scope_and_routes(invalid: InvalidBudget) -> Budget | None:
    """The family with only its scope and its routes, if those are valid."""
    fields = invalid.written
    kept = {name: fields[name] for name in _SCOPE_AND_ROUTING if name in fields}
    try:
        kept["overrides"] = {
            value: {name: terms[name] for name in _ROUTING if name in terms}
            for value, terms in dict(fields.get("overrides", {})).items()
        }
        return Budget.model_validate(kept | {"amount": 1})
    except (ValueError, TypeError):
        return None


def _split_for(family: Budget, months: Months, choices: Sequence[Month]) -> Allocation | None:
    """The first of these months that is split by the family's tag keys."""
    found = filter(None, (months.spend(each).allocation for each in choices))
    return next((each for each in found if not each.lacks(family.scope)), None)


def _members(family: Budget, allocation: Allocation | None) -> Iterator[Budget]:
    """One for each tag value with spend, and one for each override that matches none of those."""
    values = _values(family, allocation)
    named = {each.lower() for each in family.overrides}
    named -= {each for each in named if "*" in each and any(matches(each, v) for v in values)}
    for value in sorted(named | values):
        member = _member(family, value, _override(family, value))
        if value in named or (allocation and allocation.spend(member.scope)):
            yield member


def _spare_wildcards(family: Budget, members: Collection[str]) -> set[str]:
    """Placeholders for wildcard overrides that are not needed, as a real value matches."""
    wildcards = {f"{family.name}/{each.lower()}" for each in family.overrides if "*" in each}
    return {
        wildcard
        for wildcard in wildcards
        if wildcard in members and any(matches(wildcard, m) for m in members if m not in wildcards)
    }


def _override(family: Budget, value: str) -> Terms | None:
    """The value's own override, or else that of the longest wildcard that matches it."""
    taking = [each for each in family.overrides if matches(each.lower(), value)]
    best = max(taking, key=lambda each: (each.lower() == value, len(each)), default=None)
    return family.overrides[best] if best else None


def _values(family: Budget, allocation: Allocation | None) -> set[str]:
    table = allocation.table if allocation else None
    if allocation is None or table is None or family.for_each not in table.keys:
        return set()
    column = table.column_of(family.for_each)
    rows = table.within(family.scope, allocation.orgs)
    values = {value for row in rows if (value := column[row])}
    if family.with_shared and allocation.shared:  # Some may have no cost but what they are given.
        wanted = dict(family.scope.tags)[family.for_each]
        values.update(v for v in allocation.shared.receivers(family.for_each) if accepts(wanted, v))
    return values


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
        fields["slack"] = filled(fields["slack"], value)
    fields["notify"] = tuple(route.for_value(value) for route in fields["notify"])
    # Not validated again: a tag's value may make the name longer than people may write.
    return Budget.model_construct(**fields)
