"""Estimated, historical and projected cost."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from random import Random
from statistics import fmean

from ..billing import Charge
from ..calendar import DAY, Span, add_months, month_of, months_between
from ..workloads import Org
from .call import Call, Json, RefusalError, identity, org_fields

_PROJECTION_DRIFT = Decimal("0.73")


def estimated_cost(call: Call) -> Json:
    _check_estimate_query(call)
    daily = "start_date" in call.query
    rows = []
    for day in _days(call) if daily else _months(call):
        month = month_of(day)
        span = call.cost(month)
        if call.is_final(month) or not span.hours or day > span.last_day:
            continue
        if daily and day < span.last_day:
            span = Span.through(month, day)
        rows += _rows(call, day, call.account.charges(span))
    return {"data": rows}


def historical_cost(call: Call) -> Json:
    months = [month for month in _months(call) if call.is_final(month)]
    if len(months) > call.behaviour.longest_history_months:
        raise RefusalError("The requested range is too long")
    bills = {month: call.account.charges(call.cost(month)) for month in months}
    return {"data": [row for month, bill in bills.items() for row in _rows(call, month, bill)]}


def projected_cost(call: Call) -> Json:
    known, whole = call.cost(call.month), Span.through(call.month)
    if call.today.day < call.behaviour.projection_day or not known.hours:
        return {"data": []}
    paths = {
        product: {org: _projected_usage(product, daily, known) for org, daily in orgs.items()}
        for product, orgs in call.account.paths(call.month).items()
    }
    charges = call.account.priced(paths, whole, prorated=False)
    return {"data": _rows(call, whole.last_day, charges, projected=True)}


def _check_estimate_query(call: Call) -> None:
    if ("start_month" in call.query) == ("start_date" in call.query):
        raise RefusalError("Specify either start_month or start_date, but not both")
    if call.query.get("cost_aggregation", "cumulative") != "cumulative":
        raise RefusalError("cost_aggregation must be cumulative")
    first = call.month_in("start_date" if "start_date" in call.query else "start_month")
    if first < add_months(call.month, -2):
        raise RefusalError("Estimated cost goes back two months at most")
    if call.behaviour.refuses_final_month and call.is_final(first):
        raise RefusalError("That month is final: use historical cost")


def _projected_usage(product: str, daily: list[float], known: Span) -> list[float]:
    """The rest of the month at the last week's mean, give or take a few percent."""
    error = Random(f"{product}/{known.month}").gauss(1, 0.04)
    seen = known.counted(daily)
    return seen + [fmean(seen[-7:]) * error] * (len(daily) - len(seen))


def _days(call: Call) -> list[date]:
    first, last = call.instant("start_date").date(), call.today
    if "end_date" in call.query:
        last = call.instant("end_date").date()
        if last < first:
            raise RefusalError("end_date is before start_date")
        if not call.behaviour.end_date_inclusive:
            last -= DAY
    return [first + DAY * offset for offset in range((last - first).days + 1)]


def _months(call: Call) -> list[date]:
    first, last = call.month_in("start_month"), call.month_in("end_month", call.month)
    if last < first:
        raise RefusalError("end_month is before start_month")
    if "end_month" in call.query and not call.behaviour.end_month_inclusive:
        last = add_months(last, -1)
    return list(months_between(first, last))


def _rows(
    call: Call, day: date, charges: Sequence[Charge], *, projected: bool = False
) -> list[Json]:
    view = call.query.get("view", "summary")
    if view == "summary":
        by_org = {call.account.parent: charges}
    elif view == "sub-org":
        by_org = {org: [each for each in charges if each.org == org] for org in call.account.orgs}
    else:
        raise RefusalError("view must be summary or sub-org")
    return [_row(call, day, org, own, projected=projected) for org, own in by_org.items() if own]


def _row(call: Call, day: date, org: Org, charges: Sequence[Charge], *, projected: bool) -> Json:
    parent = call.account.parent
    total = sum(each.total for each in charges) + (_PROJECTION_DRIFT if projected else 0)
    attributes = {
        **org_fields(org),
        "account_name": parent.name,
        "account_public_id": parent.public_id,
        "date": f"{day}T00:00:00Z",
        "projected_total_cost" if projected else "total_cost": float(total),
        "charges": _lines(call, charges, "projected_" if projected else ""),
    }
    if call.behaviour.novelties:
        attributes |= {"account_name": None, "billing_entity": {"tier": 2}}
    kind = "projected_cost" if projected else "cost_by_org"
    return {"type": kind, "id": identity(kind, org, day), "attributes": attributes}


def _lines(call: Call, charges: Sequence[Charge], prefix: str) -> list[Json]:
    lines: list[Json] = []
    by_product: dict[str, list[Charge]] = {}
    for each in charges:
        by_product.setdefault(each.product.name, []).append(each)
    for product, own in by_product.items():
        committed = sum((each.committed for each in own), Decimal(0))
        on_demand = sum((each.on_demand for each in own), Decimal(0))
        costs = {f"{prefix}committed": committed, f"{prefix}on_demand": on_demand}
        if call.behaviour.total_charges:
            costs["total"] = committed + on_demand
        lines += [
            {"product_name": product, "charge_type": kind, "cost": float(cost)}
            for kind, cost in costs.items()
        ]
    if call.behaviour.novelties:
        lines.append({"product_name": "quantum_tracing", "charge_type": "total", "cost": None})
    return lines
