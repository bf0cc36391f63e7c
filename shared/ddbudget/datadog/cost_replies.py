"""Cost, projection, billable usage and dimension replies, as domain values."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar

from ddbudget.datadog.fields import MaybeMoment, Moment
from ddbudget.domain.calendar import HOUR, Month
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Account, Bill, Billable, BillableSummary, Charge, Projection
from ddbudget.domain.spend.products import Aggregation, DimensionMapping

T = TypeVar("T")
_AGGREGATIONS = {
    "sum": Aggregation.SUM,
    "average": Aggregation.AVERAGE,
    "top99p": Aggregation.HIGH_WATER,
    "maximum": Aggregation.HIGH_WATER,
}


class _Resource(Record, Generic[T]):
    id: str | None = None
    attributes: T


class _Resources(Record, Generic[T]):
    data: list[_Resource[T]] | None


@dataclass(frozen=True, slots=True)
class _Charge:
    """Lighter than a Record: a reply has three for each org, product and day."""

    product_name: str | None = None
    charge_type: str | None = None
    cost: Decimal | None = None


class CostRow(Record):
    public_id: str
    org_name: str | None = None
    account_public_id: str | None = None
    account_name: str | None = None
    date: Moment
    charges: list[_Charge] | None = None
    projected_total_cost: Decimal | None = None

    def by_product(self) -> dict[str, Charge]:
        """The `total` charge is the sum of the other two, and stands in their place."""
        found: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for charge in self.charges or ():
            kind = (charge.charge_type or "").removeprefix("projected_")
            if charge.cost is not None and kind in ("committed", "on_demand", "total"):
                found[charge.product_name or "unnamed"][kind] += charge.cost
        return {
            product: Charge(
                committed=costs["committed"],
                total=costs.get("total", costs["committed"] + costs["on_demand"]),
            )
            for product, costs in found.items()
        }


def cost_rows(body: bytes) -> list[CostRow]:
    return [each.attributes for each in _Resources[CostRow].model_validate_json(body).data or ()]


def parent(rows: Sequence[CostRow], site: str) -> Account:
    """A summary has one org, the parent. Among several, the account's own fields point to it."""
    first = min(rows, key=lambda row: row.public_id)
    if all(row.public_id == first.public_id for row in rows):
        return Account(site=site, public_id=first.public_id, name=first.org_name)
    public_id = first.account_public_id or first.public_id
    return Account(site=site, public_id=public_id, name=first.account_name)


def bill(rows: Iterable[CostRow], month: Month, *, final: bool) -> Bill | None:
    """Rows are month-to-date totals. An org without one for a day keeps its last."""
    names: dict[str, str] = {}
    seen: set[tuple[str, str]] = set()
    by_day: dict[date, dict[str, dict[str, Charge]]] = defaultdict(dict)
    for row in sorted(rows, key=lambda row: row.date):
        if Month.of(row.date) == month and (charges := row.by_product()):
            names[row.public_id] = row.org_name or row.public_id
            seen.add((row.public_id, names[row.public_id]))
            by_day[month.last_day if final else row.date.date()][row.public_id] = charges
    if not by_day:
        return None
    latest: dict[str, dict[str, Charge]] = {}
    days = {}
    for day, orgs in by_day.items():
        latest |= orgs
        days[day] = _summed(latest.values())
    costs = {org: {p: c.total for p, c in charges.items()} for org, charges in latest.items()}
    former = tuple(sorted(seen - names.items()))
    return Bill(org_names=names, costs=costs, days=days, former_names=former)


def projection(rows: Iterable[CostRow], month: Month) -> Projection | None:
    orgs = [(row, row.by_product()) for row in rows if Month.of(row.date) == month]
    totals = [
        row.projected_total_cost or sum((charge.total for charge in charges.values()), ZERO)
        for row, charges in orgs
    ]
    if not any(totals):
        return None
    return Projection(total=sum(totals, ZERO), charges=_summed(charges for _, charges in orgs))


def _summed(orgs: Iterable[dict[str, Charge]]) -> dict[str, Charge]:
    charges = defaultdict(list)
    for org in orgs:
        for product, charge in org.items():
            charges[product].append(charge)
    return {
        product: Charge(
            committed=sum((part.committed for part in parts), ZERO),
            total=sum((part.total for part in parts), ZERO),
        )
        for product, parts in charges.items()
    }


class _Meter(Record):
    account_billable_usage: float | None = None
    account_committed_usage: float | None = None
    account_on_demand_usage: float | None = None
    elapsed_usage_hours: float | None = None
    first_billable_usage_hour: MaybeMoment = None
    last_billable_usage_hour: MaybeMoment = None
    usage_unit: str | None = None

    def billable(self, billing: Aggregation, month: Month) -> Billable:
        used, committed = self.account_billable_usage or 0, self.account_committed_usage or 0
        beyond = self.account_on_demand_usage
        return Billable(
            billing=billing,
            used=used,
            committed=committed,
            on_demand=max(0, used - committed) if beyond is None else beyond,
            stated=beyond is not None,
            unit=self.usage_unit,
            through=self._counted_until(month),
        )

    def _counted_until(self, month: Month) -> datetime | None:
        if self.last_billable_usage_hour:
            return self.last_billable_usage_hour + HOUR
        if self.elapsed_usage_hours:
            return (self.first_billable_usage_hour or month.start) + self.elapsed_usage_hours * HOUR
        return None


class _BillableRow(Record):
    start_date: MaybeMoment = None
    usage: dict[str, _Meter | None] | None = None


class _BillableReply(Record):
    usage: list[_BillableRow] | None


def billable_summary(body: bytes, month: Month) -> BillableSummary | None:
    """Every org's row repeats the account's figures, which are the ones that we want."""
    meters = {}
    for row in _BillableReply.model_validate_json(body).usage or ():
        if row.start_date and Month.of(row.start_date) != month:
            continue
        for name, meter in (row.usage or {}).items():
            billing = _AGGREGATIONS.get(name.rpartition("_")[2])
            if billing and meter and meter.account_billable_usage:
                meters[name] = meter.billable(billing, month)
    return BillableSummary(meters=meters) if meters else None


class _Endpoint(Record):
    id: str | None = None
    keys: list[str] | None = None
    status: str | None = None


class _Dimension(Record):
    endpoints: list[_Endpoint] | None = None

    def keys_for(self, path: str) -> list[str]:
        return [
            key
            for endpoint in self.endpoints or ()
            if (endpoint.id or "").endswith(path) and endpoint.status != "NOT_FOUND"
            for key in endpoint.keys or ()
        ]


def dimension_mapping(body: bytes) -> DimensionMapping | None:
    usage_fields, meters = {}, {}
    for each in _Resources[_Dimension].model_validate_json(body).data or ():
        if each.id:
            keys = each.attributes.keys_for("usage/monthly-attribution")
            names = (key.removesuffix("_usage").removesuffix("_percentage") for key in keys)
            usage_fields[each.id] = tuple(dict.fromkeys(names))
            meters[each.id] = tuple(each.attributes.keys_for("usage/billable-summary"))
    return DimensionMapping(usage_fields=usage_fields, meters=meters) if usage_fields else None


class _ActiveDimensions(Record):
    data: _Resource[dict[str, Any]] | None


def active_dimensions(body: bytes) -> list[str]:
    data = _ActiveDimensions.model_validate_json(body).data
    return [str(name) for name in data.attributes.get("values") or ()] if data else []
