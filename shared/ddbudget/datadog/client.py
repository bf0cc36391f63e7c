"""Datadog's cost and attribution endpoints, one month a request."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import product

from ddbudget.datadog import attribution_replies, cost_replies
from ddbudget.datadog.attribution_query import COST, USAGE, AttributionQuery, breakdown_params
from ddbudget.datadog.attribution_replies import Configuration, TableBuilder
from ddbudget.datadog.cost_replies import CostRow
from ddbudget.datadog.errors import DatadogError, RefusedError, UnreachableError
from ddbudget.datadog.metrics import Metrics
from ddbudget.datadog.paging import pages
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import Account, Bill, BillableSummary, Projection
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import DimensionMapping

ESTIMATED_COST = "/api/v2/usage/estimated_cost"
HISTORICAL_COST = "/api/v2/usage/historical_cost"
PROJECTED_COST = "/api/v2/usage/projected_cost"
BILLABLE_SUMMARY = "/api/v1/usage/billable-summary"
DIMENSION_MAPPING = "/api/v2/usage/billing_dimension_mapping"
ACTIVE_DIMENSIONS = "/api/v2/cost_by_tag/active_billing_dimensions"
HOURLY_ATTRIBUTION = "/api/v1/usage/hourly-attribution"


class Datadog:
    def __init__(self, transport: Transport, memory_mb: int | None = None) -> None:
        """With a function's `memory_mb`, a table that would be too large for it is refused."""
        self.transport = transport
        self.metrics = Metrics(transport)
        self._memory_mb = memory_mb

    def account(self, today: date, month: Month | None = None) -> Account:
        """The parent org, as the first cost reply that has a row names it."""
        now = Month.of(today)
        closed = dict.fromkeys((min(month or now, now.shift(-1)), now.shift(-2)))
        sources = [(ESTIMATED_COST, now), (ESTIMATED_COST, now.shift(-1))]
        sources += [(HISTORICAL_COST, each) for each in closed]
        site = self.transport.address.site
        failures: dict[str, DatadogError] = {}
        answered = False
        for view, (path, asked) in product(("summary", "sub-org"), sources):
            if path in failures:
                continue
            params = {"view": view, "start_month": asked}
            if asked < now:
                params["end_month"] = asked.shift(1)
            try:
                rows = self.transport.get(path, params, cost_replies.cost_rows)
            except UnreachableError:
                raise
            except DatadogError as error:
                failures[path] = error
                continue
            if rows:
                return cost_replies.parent(rows, site)
            answered = True
        refused = all(isinstance(error, RefusedError) for error in failures.values())
        if not (answered and refused):
            raise next(iter(failures.values()))
        # Without any cost there is no name, and no history for rotated keys to lose.
        return Account(site=site, public_id=f"unnamed-{self.transport.fingerprint}")

    def estimated_cost(self, month: Month, today: date) -> Bill | None:
        # Whether `end_date` is included is not known, so we ask a day beyond, short of the future.
        params = {"start_date": str(month.first_day), "cost_aggregation": "cumulative"}
        if today > month.first_day:
            params["end_date"] = str(min(today, month.last_day + DAY))
        return cost_replies.bill(self._by_org(ESTIMATED_COST, params), month, final=False)

    def historical_cost(self, month: Month) -> Bill | None:
        params = {"start_month": month, "end_month": month.shift(1)}
        return cost_replies.bill(self._by_org(HISTORICAL_COST, params), month, final=True)

    def projected_cost(self, month: Month) -> Projection | None:
        rows = self.transport.get(PROJECTED_COST, {"view": "summary"}, cost_replies.cost_rows)
        return cost_replies.projection(rows, month)

    def billable_summary(self, month: Month) -> BillableSummary | None:
        parse = partial(cost_replies.billable_summary, month=month)
        return self.transport.get(BILLABLE_SUMMARY, {"month": month}, parse)

    def dimension_mapping(self) -> DimensionMapping | None:
        return self.transport.get(DIMENSION_MAPPING, {}, cost_replies.dimension_mapping)

    def active_dimensions(self) -> list[str]:
        return self.transport.get(ACTIVE_DIMENSIONS, {}, cost_replies.active_dimensions)

    def usage(self, month: Month, account: Account) -> Breakdown | None:
        """Month-to-date usage by every configured tag key."""
        return AttributionQuery(self.transport, USAGE, month, account, self._memory_mb).by_tag()

    def cost_attribution(
        self, month: Month, account: Account, products: Collection[str] = ()
    ) -> Breakdown | None:
        """A closed month's cost by every configured tag key, of these products or of all."""
        query = AttributionQuery(self.transport, COST, month, account, self._memory_mb)
        return query.by_tag(products)

    def day_of_usage(
        self,
        field: str,
        day: date,
        keys: Sequence[str],
        account: Account,
        may_ask: Callable[[], bool],
    ) -> Breakdown | None:
        """One field's usage summed over a day's hours. `may_ask` is asked before each request."""
        params = {
            "start_hr": f"{day}T00",
            "end_hr": f"{day + DAY}T00",
            "usage_type": f"{field}_usage",
        } | breakdown_params(keys)
        parse = attribution_replies.hourly_usage_page
        found, rows = pages(self.transport, HOURLY_ATTRIBUTION, params, parse), []
        while True:
            if not may_ask():
                return None
            page = next(found)
            rows += page.rows
            if not page.cursor:
                break
        rows = [row for row in rows if (row.get("hour") or "").startswith(str(day))]
        rows = Configuration.among(rows, account, keys)[0].own(rows) if rows else []
        if len({row["hour"] for row in rows}) != 24:  # Part of a day would pass for a quiet one.
            return None
        table = TableBuilder(keys, ["total"])
        table.add(rows)
        return table.build([field])

    def _by_org(self, path: str, params: Mapping[str, str]) -> list[CostRow]:
        return self.transport.get(path, {"view": "sub-org", **params}, cost_replies.cost_rows)
