"""A month's usage by org: as it is billed, and as it is metered."""

from collections import Counter
from collections.abc import Sequence

from ..billing import billable
from ..calendar import HOUR, Span, midnight, months_between
from ..products import Kind, Product
from ..workloads import Org
from .breakdown import percentage
from .call import Call, Json, RefusalError, org_fields


def billable_summary(call: Call) -> Json:
    account = call.account
    if len(call.query.get("month", "")) > 7 and not call.behaviour.billable_takes_timestamp:
        raise RefusalError("month must have the form YYYY-MM")
    span = call.cost(call.month_in("month", call.month))
    if not call.has(call.behaviour.billable_summary, "Billable summary") or not span.hours:
        return {"usage": []}
    rows = [
        {
            **org_fields(org),
            "account_name": account.parent.name,
            "account_public_id": account.parent.public_id,
            "billing_plan": "Enterprise",
            "num_orgs": len(account.orgs),
            "start_date": midnight(span.month).isoformat(),
            "end_date": (span.end - HOUR).isoformat(),
            "ratio_in_month": round(span.hours / span.month_hours, 6),
            "usage": {
                key: entry
                for product in account.products
                if product.usage_field
                for key, entry in _billable_entries(call, product, org, span).items()
            },
        }
        for org in account.orgs
    ]
    return {"usage": rows}


def usage_summary(call: Call) -> Json:
    months = months_between(call.month_in("start_month"), call.month_in("end_month", call.month))
    spans = [span for month in months if (span := call.usage(month)).hours]
    if not spans:
        return {"usage": []}
    rows = []
    totals: Counter[str] = Counter()
    for span in spans:
        metered = _metered(call, span, call.account.orgs)
        totals.update({_total_field(field): value for field, value in metered.items()})
        row: Json = {"date": midnight(span.month).isoformat(), **metered}
        if call.flag("include_org_details", default=False):
            row["orgs"] = [
                {"name": org.name, "id": org.public_id, "public_id": org.public_id, "region": "us"}
                | _metered(call, span, [org])
                for org in call.account.orgs
            ]
        rows.append(row)
    return {
        "start_date": midnight(spans[0].month).isoformat(),
        "end_date": (spans[-1].end - HOUR).isoformat(),
        "last_updated": spans[-1].end.isoformat(),
        **totals,
        "usage": rows,
    }


def _billable_entries(call: Call, product: Product, org: Org, span: Span) -> Json:
    account = call.account
    units = billable(product, account.meter.org_usage(product, span))
    committed, beyond = product.commitment, account.beyond(product, account.paths(span.month), span)
    if product.by_the_hour and product.kind is not Kind.SUM:
        units, beyond = _hours(call, product, span), beyond * span.month_hours
        committed *= span.month_hours if call.behaviour.committed_in_hours else 1
    entries = {product.billable_key: _entry(call, units, org, span, committed, round(beyond))}
    if product.kind is Kind.HIGH_WATER and call.behaviour.second_billable_key:
        unbilled = _entry(call, _hours(call, product, span), org, span, 0, 0)
        entries.setdefault(f"{product.name}_sum", unbilled | {"usage_unit": "host hours"})
    return {key: {"usage_unit": product.unit} | entry for key, entry in entries.items()}


def _entry(
    call: Call, units: dict[Org, int], org: Org, span: Span, committed: int, on_demand: int
) -> Json:
    total = sum(units.values())
    terms = {"account_committed_usage": committed, "account_on_demand_usage": on_demand}
    return {
        "account_billable_usage": total,
        **(terms if call.behaviour.billable_terms else {}),
        "org_billable_usage": units[org],
        "percentage_in_account": percentage(units[org], total),
        "elapsed_usage_hours": span.hours,
        "first_billable_usage_hour": midnight(span.month).isoformat(),
        "last_billable_usage_hour": (span.end - HOUR).isoformat(),
    }


def _hours(call: Call, product: Product, span: Span) -> dict[Org, int]:
    levels = call.account.paths(span.month)[product.name]
    return {org: round(24 * sum(span.counted(daily))) for org, daily in levels.items()}


def _metered(call: Call, span: Span, orgs: Sequence[Org]) -> Json:
    return {
        product.summary_field: sum(round(usage[org]) for org in orgs)
        for product in call.account.products
        if product.summary_field and (usage := call.account.meter.org_usage(product, span))
    }


def _total_field(field: str) -> str:
    """What a month's field is called when it is summed over the months."""
    if field.endswith("_sum"):
        return f"{field.removesuffix('_sum')}_agg_sum"
    return "custom_ts_sum" if field == "custom_ts_avg" else f"{field}_sum"
