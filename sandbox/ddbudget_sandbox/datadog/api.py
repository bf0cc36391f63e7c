"""Datadog's API without a socket: a path, a query and the time give a reply."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from .account import Account
from .behaviour import Behaviour
from .calendar import month_of
from .endpoints import (
    catalog,
    cost,
    cost_attribution,
    details,
    dimensions,
    summaries,
    timeseries,
    usage_attribution,
)
from .endpoints.call import Call, Json, RefusalError
from .timeline import Expected, Timeline
from .workloads import TagFilter

_USAGE = frozenset({"usage_read"})
_BILLING = _USAGE | {"billing_read"}
_CHILD_KEYS = "API called with non-parent org keys. Data is only available at the root level org"


@dataclass(frozen=True, slots=True)
class Endpoint:
    answer: Callable[[Call], Json]
    permissions: frozenset[str] = _USAGE
    parent_only: bool = True
    error_objects: bool = False
    """Whether ``errors`` holds objects rather than strings."""
    posted: bool = False


ENDPOINTS = {
    "/api/v2/usage/estimated_cost": Endpoint(cost.estimated_cost, _BILLING),
    "/api/v2/usage/historical_cost": Endpoint(cost.historical_cost, _BILLING),
    "/api/v2/usage/projected_cost": Endpoint(cost.projected_cost, _BILLING),
    "/api/v2/cost_by_tag/monthly_cost_attribution": Endpoint(
        cost_attribution.monthly_cost_attribution, _BILLING
    ),
    "/api/v2/cost_by_tag/active_billing_dimensions": Endpoint(
        dimensions.active_billing_dimensions, parent_only=False
    ),
    "/api/v2/usage/billing_dimension_mapping": Endpoint(
        dimensions.billing_dimension_mapping, error_objects=True
    ),
    "/api/v1/usage/monthly-attribution": Endpoint(
        usage_attribution.monthly_attribution, parent_only=False
    ),
    "/api/v1/usage/hourly-attribution": Endpoint(
        usage_attribution.hourly_attribution, parent_only=False
    ),
    "/api/v1/usage/billable-summary": Endpoint(summaries.billable_summary),
    "/api/v1/usage/summary": Endpoint(summaries.usage_summary),
    "/api/v2/usage/hourly_usage": Endpoint(details.hourly_usage, parent_only=False),
    "/api/v1/usage/logs_by_index": Endpoint(details.logs_by_index, parent_only=False),
    "/api/v1/usage/top_avg_metrics": Endpoint(details.top_avg_metrics, parent_only=False),
    "/api/v2/query/timeseries": Endpoint(
        timeseries.timeseries, frozenset({"timeseries_query"}), parent_only=False, posted=True
    ),
    "/api/v2/services/definitions": Endpoint(
        catalog.service_definitions, frozenset({"apm_service_catalog_read"}), parent_only=False
    ),
}


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: Json

    @classmethod
    def error(cls, status: int, message: str) -> "Reply":
        return cls(status, {"errors": [message]})


@dataclass
class Api:
    account: Account
    behaviour: Behaviour = field(default_factory=Behaviour)

    def reply(
        self, path: str, query: Mapping[str, str], now: datetime, body: bytes | None = None
    ) -> Reply:
        """A request with a body is a POST."""
        endpoint = ENDPOINTS.get(path)
        if endpoint is None:
            return Reply.error(404, "Not found")
        if endpoint.posted != (body is not None):
            return Reply.error(405, "Method not allowed")
        try:
            if not endpoint.permissions <= self.behaviour.permissions:
                raise RefusalError("Forbidden: failed permission authorization checks", 403)
            if endpoint.parent_only and self.behaviour.child_keys:
                raise RefusalError(_CHILD_KEYS)
            call = Call(self.account, self.behaviour, now, query, body)
            return Reply(200, endpoint.answer(call))
        except RefusalError as refusal:
            if not endpoint.error_objects:
                return Reply.error(refusal.status, str(refusal))
            error = {"status": str(refusal.status), "code": None, "detail": str(refusal)}
            return Reply(refusal.status, {"errors": [error]})

    def expected(
        self,
        now: datetime,
        month: date | str | None = None,
        *,
        tags: TagFilter | None = None,
        products: Sequence[str] | None = None,
        orgs: Sequence[str] | None = None,
    ) -> Expected:
        """What a correct client reports for a scope, given lag and what has been published."""
        timeline = Timeline(self.account, self.behaviour, now)
        chosen = month_of(month or timeline.month)
        return timeline.expected(chosen, tags=tags, products=products, orgs=orgs)
