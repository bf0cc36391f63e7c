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
    meter = call.account.meter
    units = billable(product, meter.org_usage(product, span))
    total = sum(units.values())
    entry = {
        "account_billable_usage": total,
        "account_committed_usage": product.commitment,
        "account_on_demand_usage": max(0, total - product.commitment),
        "org_billable_usage": units[org],
        "percentage_in_account": percentage(units[org], total),
        "elapsed_usage_hours": span.hours,
        "first_billable_usage_hour": midnight(span.month).isoformat(),
        "last_billable_usage_hour": (span.end - HOUR).isoformat(),
        "usage_unit": product.unit,
    }
    entries = {product.billable_key: entry}
    if product.kind is Kind.HIGH_WATER and call.behaviour.second_billable_key:
        hours = {
            each: round(24 * sum(span.counted(meter.org_daily(each, product.name, span.month))))
            for each in units
        }
        entries[f"{product.name}_sum"] = entry | {
            "account_billable_usage": sum(hours.values()),
            "account_committed_usage": 0,
            "account_on_demand_usage": 0,
            "org_billable_usage": hours[org],
            "usage_unit": "host hours",
        }
    return entries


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
