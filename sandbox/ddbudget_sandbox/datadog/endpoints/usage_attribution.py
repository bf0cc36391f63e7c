"""Usage by tag, for a month to date and by the hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import fsum
from typing import NamedTuple

from ..calendar import DAY, Span
from ..products import Product
from ..workloads import Org
from .breakdown import Breakdown, Group, attribution_months, percentage, sums
from .call import Call, Json, RefusalError
from .hours import published_hours
from .usage_fields import USAGE_FIELDS


class _Field(NamedTuple):
    name: str
    stem: str
    is_usage: bool
    """False for a percentage."""


@dataclass(frozen=True, slots=True)
class _Table:
    """What all the pages of one query share."""

    rows: list[tuple[Span, Group]]
    totals: dict[str, float]
    org_totals: dict[tuple[Span, Org, str], float]

    def values(
        self, span: Span, org: Org, used: dict[str, float], fields: Sequence[_Field]
    ) -> Json:
        """One row's figures, given what it `used` of each product."""
        values: Json = {}
        for name, stem, is_usage in fields:
            amount = used.get(stem, 0.0)
            if is_usage:
                values[name] = int(amount) if amount.is_integer() else round(amount, 2)
            else:
                values[name] = percentage(amount, self.org_totals.get((span, org, stem), 0))
        return values

    def aggregates(self, fields: Sequence[_Field]) -> dict[str, float]:
        return {each.name: self.totals.get(each.stem, 0.0) for each in fields if each.is_usage}


def monthly_attribution(call: Call) -> Json:
    products = _attributable(call)
    fields = _asked_fields(call, products)
    spans = _published_spans(call)
    rounded = call.behaviour.rounded_rows
    summed_rounded = rounded and not call.behaviour.aggregates_before_rounding
    table = _table(Breakdown.of(call), spans, tuple(products.values()), summed_rounded)
    page, pagination = call.page(table.rows)
    readings = {
        span: {name: call.account.meter.readings(each, span) for name, each in products.items()}
        for span in spans
    }
    dates = {
        span: {
            "month": call.month_text(span.month),
            "updated_at": call.stamp_text(call.updated_at(span)),
        }
        for span in spans
    }
    rows = []
    for span, group in page:
        used = {name: _served(group, each, rounded) for name, each in readings[span].items()}
        values = table.values(span, group.org, used, fields)
        if call.behaviour.novelties:
            values = {field: value or None for field, value in values.items()}
            values["quantum_tracing_usage"] = None
        rows.append({**group.fields(), **dates[span], "region": "us", "values": values})
    metadata: Json = {"pagination": pagination}
    if call.behaviour.aggregates:
        metadata["aggregates"] = sums(table.aggregates(fields))
    return {"usage": rows, "metadata": metadata}


def hourly_attribution(call: Call) -> Json:
    products, usage_type = _attributable(call), call.required("usage_type")
    name, is_usage = _parse(usage_type, products)
    if not is_usage:
        raise RefusalError(f"Invalid usage_type: {usage_type}")
    start, end = call.instant("start_hr"), call.instant("end_hr")
    if end - start > DAY:
        raise RefusalError("Hourly attribution covers 24 hours a request at most")
    hours = published_hours(call, start, end)
    available = call.has(call.behaviour.usage_attribution, "Usage attribution")
    if not (available and hours and name in products):
        return {"usage": [], "metadata": {"pagination": call.page([])[1]}}
    groups = Breakdown.of(call).groups(hours[-1].start.date())
    page, pagination = call.page(range(len(hours) * len(groups)))
    rows = []
    for index in page:
        hour, group = hours[index // len(groups)], groups[index % len(groups)]
        rows.append(
            {
                **group.fields(),
                **({} if "tag_breakdown_keys" in call.query else {"tags": {}}),
                "hour": hour.start.isoformat(),
                "region": "us",
                "updated_at": f"{call.updated_at(hour.span):%Y-%m-%dT%H}",
                "usage_type": usage_type,
                "total_usage_sum": round(hour.of(call.account, products[name], group.positions), 4),
            }
        )
    return {"usage": rows, "metadata": {"pagination": pagination}}


def _attributable(call: Call) -> dict[str, Product]:
    return {each.usage_field: each for each in call.account.products if each.usage_field}


def _asked_fields(call: Call, products: dict[str, Product]) -> list[_Field]:
    names = call.required("fields").split(",")
    if "*" in names:
        names = [f"{stem}_{measure}" for stem in products for measure in ("usage", "percentage")]
    return [_Field(name, *_parse(name, products)) for name in names]


def _published_spans(call: Call) -> tuple[Span, ...]:
    spans = tuple(
        span for each in attribution_months(call) if (span := call.tagged_usage(each)).hours
    )
    return spans if call.has(call.behaviour.usage_attribution, "Usage attribution") else ()


def _parse(field: str, products: dict[str, Product]) -> tuple[str, bool]:
    """A field's stem, and whether it asks for usage rather than a percentage."""
    name, _, measure = field.rpartition("_")
    if measure not in ("usage", "percentage") or not (name in USAGE_FIELDS or name in products):
        raise RefusalError(f"Invalid field: {field}")
    return name, measure == "usage"


def _served(group: Group, readings: Sequence[float], rounded: bool) -> float:
    return round(group.total(readings), 0) if rounded else group.total(readings)


@lru_cache(maxsize=3)
def _table(
    breakdown: Breakdown, spans: Sequence[Span], products: Sequence[Product], rounded: bool
) -> _Table:
    table, meter = _Table([], {}, {}), breakdown.meter
    for span in spans:
        groups = breakdown.groups(span.last_day)
        table.rows.extend((span, group) for group in groups)
        served = [at for group in groups for at in group.positions]
        for product in products:
            name, readings = str(product.usage_field), meter.readings(product, span)
            total = fsum(map(readings.__getitem__, served))
            if rounded:
                total = fsum(_served(group, readings, rounded) for group in groups)
            table.totals[name] = round(table.totals.get(name, 0.0) + total, 2)
            for org, members in meter.members.items():
                table.org_totals[span, org, name] = fsum(map(readings.__getitem__, members))
    return table
