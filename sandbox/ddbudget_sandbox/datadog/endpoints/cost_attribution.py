"""A closed month's cost by tag."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import fsum

from ..account import Account, Correction
from ..calendar import Span
from ..workloads import Org
from .breakdown import Breakdown, Group, attribution_months, percentage, sums
from .call import Call, Json, RefusalError, identity

_COSTS = ("committed_cost", "on_demand_cost", "total_cost")
_PERCENTAGES = ("percentage_in_org", "percentage_in_account")


@dataclass(frozen=True, slots=True)
class _Month:
    span: Span
    groups: list[Group]
    costs: dict[str, Sequence[float]]
    """By field, each workload's cost."""
    totals: dict[str, float]
    """By field, the sum over all rows."""
    org_costs: dict[str, dict[Org, float]]
    """By product."""

    def values(self, group: Group) -> dict[str, float]:
        values = {field: round(group.total(costs), 10) for field, costs in self.costs.items()}
        for product, by_org in self.org_costs.items():
            cost = values[f"{product}_total_cost"]
            values[f"{product}_percentage_in_org"] = percentage(cost, by_org.get(group.org, 0))
            values[f"{product}_percentage_in_account"] = percentage(cost, sum(by_org.values()))
        return values


def monthly_cost_attribution(call: Call) -> Json:
    fields = _asked_fields(call)
    months = _attributed_months(call)
    if not months:
        return {"data": []}

    def asked(values: dict[str, float]) -> dict[str, float]:
        return values if "*" in fields else {k: v for k, v in values.items() if k in fields}

    page, pagination = call.page(range(sum(len(month.groups) for month in months)))
    rows = []
    for index in page:
        month, group = _locate(months, index)
        attributes = {
            **group.fields(),
            "month": call.month_text(month.span.month),
            "updated_at": call.stamp_text(month.span.end),
            "values": asked(month.values(group)),
        }
        row_id = identity(month.span.month, index)
        rows.append({"type": "cost_by_tag", "id": row_id, "attributes": attributes})
    meta: Json = {"pagination": pagination} if pagination else {}
    if call.behaviour.aggregates:
        totals = {field: fsum(each.totals[field] for each in months) for field in months[0].totals}
        meta["aggregates"] = sums(asked(totals))
    return {"data": rows, "meta": meta} if meta else {"data": rows}


def _asked_fields(call: Call) -> set[str]:
    fields = set(call.required("fields").split(","))
    for field in fields - {"*"}:
        if not field.endswith(_COSTS + _PERCENTAGES):
            raise RefusalError(f"Invalid field: {field}")
    return fields


def _attributed_months(call: Call) -> list[_Month]:
    spans = [call.cost(each) for each in attribution_months(call) if call.is_attributed(each)]
    call.has(call.behaviour.cost_attribution, "Cost attribution")
    fixes = tuple(each for each in call.account.corrections if each.attributed)
    return [_month(call.account, Breakdown.of(call), span, fixes) for span in spans if span.hours]


def _locate(months: Sequence[_Month], index: int) -> tuple[_Month, Group]:
    first, *later = months
    count = len(first.groups)
    return (first, first.groups[index]) if index < count else _locate(later, index - count)


@lru_cache(maxsize=3)
def _month(
    account: Account, breakdown: Breakdown, span: Span, fixes: tuple[Correction, ...]
) -> _Month:
    costs, org_costs = _split_charges(account, span, fixes)
    groups = breakdown.groups(span.last_day)
    served = [at for group in groups for at in group.positions]
    totals = {field: round(fsum(map(each.__getitem__, served)), 6) for field, each in costs.items()}
    return _Month(span, groups, costs, totals, org_costs)


def _split_charges(
    account: Account, span: Span, fixes: Sequence[Correction]
) -> tuple[dict[str, Sequence[float]], dict[str, dict[Org, float]]]:
    """Each workload's cost by field, and each org's by product."""
    products = [each.name for each in account.products if each.usage_field]
    costs = {
        f"{product}_{kind}": array("d", [0]) * len(account.workloads)
        for product in products
        for kind in _COSTS
    }
    org_costs: dict[str, dict[Org, float]] = {product: {} for product in products}
    for charge in account.charges(span, fixes):
        if not (shares := account.shares(charge, span)):
            continue
        org_costs[charge.product.name][charge.org] = float(charge.total)
        amounts = map(float, (charge.committed, charge.on_demand, charge.total))
        for kind, amount in zip(_COSTS, amounts, strict=True):
            column = costs[f"{charge.product.name}_{kind}"]
            for at, share in shares.items():
                column[at] += amount * share
    return dict(costs), org_costs
