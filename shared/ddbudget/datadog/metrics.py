"""Estimated usage metrics by the hour, and the Software Catalog's team for each service."""

from datetime import UTC, datetime, timedelta
from functools import partial

from ddbudget.datadog import metric_replies
from ddbudget.datadog.errors import OutOfTimeError, RequestLimit
from ddbudget.datadog.metric_replies import HOUR_MS
from ddbudget.datadog.transport import Access, Transport
from ddbudget.domain.spend.hourly_series import HourlySeries

TIMESERIES = "/api/v2/query/timeseries"
SERVICE_DEFINITIONS = "/api/v2/services/definitions"

MOST_HOURS = 1500
"""Beyond this many points, Datadog widens the interval."""
PAGE_SIZE = 100
KEPT_FOR_ALERTS = 150
"""The last seconds of a run, in which no request begins. Pricing and sending need them."""
SHORT_WAIT = 5

_EPOCH = datetime.fromtimestamp(0, UTC)


class _AllowanceSpentError(Exception):
    pass


class Metrics:
    """Every request counts against `limit`, as the org's other tools share Datadog's own."""

    def __init__(self, transport: Transport, limit: int = 20) -> None:
        self.limit = limit
        self.requests_made = 0
        self._transport = transport

    def hourly(self, query: str, start: datetime, end: datetime) -> list[HourlySeries]:
        """Each of a query's groups, from one whole hour up to but excluding another."""
        hours = range(_milliseconds(start), _milliseconds(end), HOUR_MS)
        if hours.start % HOUR_MS or hours.stop % HOUR_MS or not 0 < len(hours) <= MOST_HOURS:
            raise ValueError(f"{start} to {end} is not 1 to {MOST_HOURS} whole hours.")
        attributes = {
            "from": hours.start,
            "to": hours.stop,
            "interval": HOUR_MS,
            "queries": [{"data_source": "metrics", "name": "usage", "query": query}],
            "formulas": [{"formula": "usage"}],
        }
        return self._transport.post(
            TIMESERIES,
            {"data": {"type": "timeseries_request", "attributes": attributes}},
            partial(metric_replies.hourly_series, query=query, hours=hours),
            access=Access("timeseries_query", self._count_query),
        )

    def teams(self, most_requests: int, first_page: int = 0) -> tuple[dict[str, str], int | None]:
        """Each service's team, both in lower case, and the page to go on from, if any is left."""
        allowed = self.requests_made + most_requests

        def count() -> None:
            if self.requests_made >= allowed or not self._has_time_for(SERVICE_DEFINITIONS):
                raise _AllowanceSpentError
            self._count()

        teams: dict[str, str] = {}
        page = first_page
        while True:
            try:
                found, listed = self._transport.get(
                    SERVICE_DEFINITIONS,
                    {"page[size]": str(PAGE_SIZE), "page[number]": str(page)},
                    metric_replies.teams,
                    access=Access("apm_service_catalog_read", count),
                )
            except _AllowanceSpentError:
                return teams, page
            teams |= found
            if listed < PAGE_SIZE:
                return teams, None
            page += 1

    def can_spare_a_query(self) -> bool:
        """For detail that an alert can do without, and must not wait for."""
        return self._transport.wait_for(TIMESERIES) <= SHORT_WAIT and self._has_time_for(TIMESERIES)

    def _has_time_for(self, path: str) -> bool:
        return self._transport.seconds_left - self._transport.wait_for(path) > KEPT_FOR_ALERTS

    def _count_query(self) -> None:
        if not self._has_time_for(TIMESERIES):
            raise OutOfTimeError
        self._count()

    def _count(self) -> None:
        if self.requests_made >= self.limit:
            raise RequestLimit(
                f"This run has made the {self.limit} requests to Datadog that it may. "
                "Try again later."
            )
        self.requests_made += 1


def _milliseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)
