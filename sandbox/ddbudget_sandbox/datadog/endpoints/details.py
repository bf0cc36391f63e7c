"""Usage that carries no tags: by product family, by log index and by custom metric."""

from datetime import date, datetime
from statistics import fmean

from ..calendar import HOUR, midnight
from ..products import LOGS_INDEXED, TIMESERIES
from ..usage_metrics import CUSTOM_METRICS
from .call import Call, Json, RefusalError, identity, org_fields
from .hours import published_hours


def hourly_usage(call: Call) -> Json:
    account, asked = call.account, call.required("filter[product_families]").split(",")
    start = call.instant("filter[timestamp][start]")
    hours = published_hours(call, start, _end(call, "filter[timestamp][end]", start))
    families = dict.fromkeys(each.family for each in account.products if each.family)
    cells = [
        (hour, org, family)
        for hour in hours
        for org in call.orgs("filter[include_descendants]", default=False)
        for family in families
        if family in asked or "all" in asked
    ]
    page, pagination = call.page(cells, call.limit("page[limit]", most=500))
    rows = []
    for hour, org, family in page:
        attributes = {
            **org_fields(org),
            "timestamp": hour.start.isoformat(),
            "product_family": family,
            "measurements": [
                {"usage_type": each.hourly_type, "value": round(hour.of_org(account, each, org))}
                for each in account.products
                if each.family == family
            ],
        }
        row_id = identity(hour.start, org, family)
        rows.append({"type": "usage_timeseries", "id": row_id, "attributes": attributes})
    return {"data": rows, "meta": {"pagination": pagination}}


def logs_by_index(call: Call) -> Json:
    """The parent org's logs, in an index for each environment."""
    account, start = call.account, call.instant("start_hr")
    indexes: dict[str, list[int]] = {}
    for at in account.meter.members[account.parent]:
        if LOGS_INDEXED.name in account.workloads[at].usage:
            indexes.setdefault(account.workloads[at].index, []).append(at)
    asked = call.names("index_name")
    rows = [
        {
            "hour": hour.start.isoformat(),
            "org_name": account.parent.name,
            "public_id": account.parent.public_id,
            "index_id": str(number),
            "index_name": name,
            "retention": 15,
            "event_count": round(hour.of(account, LOGS_INDEXED, positions)),
        }
        for hour in published_hours(call, start, _end(call, "end_hr", start))
        for number, (name, positions) in enumerate(indexes.items(), start=1001)
        if not asked or name in asked
    ]
    return {"usage": rows}


def top_avg_metrics(call: Call) -> Json:
    """The parent org's custom metrics: a few for each service."""
    if ("month" in call.query) == ("day" in call.query):
        raise RefusalError("Specify either month or day, but not both")
    period = "month" if "month" in call.query else "day"
    month = call.month_in(period)
    first = month if period == "month" else call.instant("day").date()
    days = slice(None) if period == "month" else slice(first.day - 1, first.day)
    services = _metric_counts(call, month, days)
    asked = call.names("names")
    rows: list[Json] = [
        {
            "metric_name": f"{service}.{metric}",
            "metric_category": "custom",
            "avg_metric_hour": round(fmean(daily) * part),
            "max_metric_hour": round(max(daily) * part),
        }
        for service, series in services.items()
        if (daily := [sum(day) for day in zip(*series, strict=True)])
        for metric, part in CUSTOM_METRICS.items()
        if not asked or f"{service}.{metric}" in asked
    ]
    rows.sort(key=lambda row: -row["avg_metric_hour"])
    limit = call.limit("limit", most=5000)
    page, pagination = call.page(rows, limit)
    pagination |= {"limit": limit, "total_number_of_records": len(rows)}
    return {
        "usage": page,
        "metadata": {period: midnight(first).isoformat(), "pagination": pagination},
    }


def _metric_counts(call: Call, month: date, days: slice) -> dict[str, list[list[float]]]:
    """By service, each workload's daily counts of custom metrics."""
    meter, span = call.account.meter, call.usage(month)
    services: dict[str, list[list[float]]] = {}
    for at in meter.members[call.account.parent]:
        workload = meter.workloads[at]
        if usage := workload.usage.get(TIMESERIES.name):
            counts = [each * workload.size for each in span.counted(meter.daily(usage, month))]
            services.setdefault(workload.namespace, []).append(counts[days])
    return services


def _end(call: Call, name: str, start: datetime) -> datetime:
    return call.instant(name) if name in call.query else start + HOUR * 24
