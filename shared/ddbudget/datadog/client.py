"""Datadog's cost and attribution endpoints, one month a request."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import product
from math import fsum
from typing import TypeVar

from ddbudget.datadog import attribution_replies, cost_replies
from ddbudget.datadog.attribution_replies import Configuration, Page, Row, TableBuilder, newest
from ddbudget.datadog.cost_replies import CostRow
from ddbudget.datadog.errors import BadRequestError, DatadogError, RefusedError, UnreachableError
from ddbudget.datadog.paging import Tally, pages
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
COST_ATTRIBUTION = "/api/v2/cost_by_tag/monthly_cost_attribution"
MONTHLY_ATTRIBUTION = "/api/v1/usage/monthly-attribution"
HOURLY_ATTRIBUTION = "/api/v1/usage/hourly-attribution"

T = TypeVar("T")
Sums = dict[str, float]

LONGEST_FIELDS = 3000
"""A longer list risks the limit on a URL, so we ask for all fields instead."""


@dataclass(frozen=True, slots=True)
class _Attribution:
    """How the two monthly endpoints differ."""

    path: str
    parse: Callable[[bytes], Page]
    suffix: str
    """Ends the names of the values that we keep."""
    endings: tuple[str, ...]
    """Make such a name into the fields to ask for."""


_USAGE = _Attribution(MONTHLY_ATTRIBUTION, attribution_replies.monthly_usage_page, "_usage", ("",))
_COST = _Attribution(
    COST_ATTRIBUTION,
    attribution_replies.cost_page,
    "",
    ("_total_cost", "_committed_cost", "_on_demand_cost"),
)


class Datadog:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport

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
        return _Query(self.transport, _USAGE, month, account).by_tag()

    def cost_attribution(
        self, month: Month, account: Account, products: Collection[str] = ()
    ) -> Breakdown | None:
        """A closed month's cost by every configured tag key, of these products or of all."""
        return _Query(self.transport, _COST, month, account).by_tag(products)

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
        } | _breakdown(keys)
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
        if (
            len({row["hour"] for row in rows}) != 24
        ):  # ForecastLine of a day would pass for a quiet one.
            return None
        table = TableBuilder(keys, ["total"])
        table.add(Configuration.among(rows, account).own(rows))
        return table.build([field])

    def _by_org(self, path: str, params: Mapping[str, str]) -> list[CostRow]:
        return self.transport.get(path, {"view": "sub-org", **params}, cost_replies.cost_rows)


@dataclass(frozen=True, slots=True)
class _Query:
    """Asks twice: unsplit, to learn the tag keys, the fields in use and the totals; then by tag."""

    transport: Transport
    kind: _Attribution
    month: Month
    account: Account

    def by_tag(self, names: Collection[str] = ()) -> Breakdown | None:
        unsplit = self._narrowly(names, self._unsplit)
        if not unsplit:
            return None
        configuration = Configuration.among(unsplit, self.account)
        own = configuration.own(unsplit)
        totals = self._sums(row.get("values") for row in own)
        if not totals:
            return None
        if configuration.keys:
            return self._narrowly(totals, partial(self._split, configuration, own, totals))
        table = TableBuilder((), list(totals))
        table.add(own)
        return self._built(table, totals)

    def _narrowly(self, names: Collection[str], fetch: Callable[[str], T]) -> T:
        """Naming the fields keeps replies small, but Datadog may report one that it refuses."""
        fields = ",".join(name + ending for name in sorted(names) for ending in self.kind.endings)
        if 0 < len(fields) <= LONGEST_FIELDS:
            with suppress(BadRequestError):
                return fetch(fields)
        return fetch("*")

    def _unsplit(self, fields: str) -> list[Row]:
        found = list(self._pages({"fields": fields}))
        rows = [row for page in found for row in page.rows]
        tally = Tally(len(rows), self._sums(row.get("values") for row in rows), self.kind is _COST)
        if tally.short_of_stated(self._sums([found[0].stated])):
            raise self._incomplete()
        return self._in_month(rows)

    def _split(
        self, configuration: Configuration, unsplit: list[Row], totals: Sums, fields: str
    ) -> Breakdown:
        builder, count, statements = TableBuilder(configuration.keys, list(totals)), 0, []
        others: Sums = {}
        for page in self._pages({"fields": fields} | _breakdown(configuration.keys)):
            own = configuration.own(self._in_month(page.rows))
            builder.add(own)
            if len(own) < len(page.rows):
                kept = set(map(id, own))
                left_out = (row.get("values") for row in page.rows if id(row) not in kept)
                others = self._sums([others, *left_out])
            count += len(page.rows)
            statements.append({n: v for n, v in self._sums([page.stated]).items() if n in totals})
        table = self._built(builder, totals)
        if table is None:
            raise self._incomplete()

        before = newest(row.get("updated_at") for row in unsplit)
        drifted = bool(before and table.updated_at and table.updated_at > before)
        sums = dict(zip(totals, map(fsum, table.columns.values()), strict=True))
        ours = Tally(count, sums, self.kind is _COST, drifted)
        served = replace(ours, sums=self._sums([sums, others]))
        stated = statements[0]
        steady = all(each == stated for each in statements)  # Else they are of single pages.
        # Stated sums are of these very rows, so they outrank the unsplit totals, which the rows
        # do not reach if the tag keys changed in mid-month.
        proven = served.matching(stated) if steady else set()
        unproven = {name: total for name, total in totals.items() if name not in proven}
        repeated = steady and statements[1:] and ours.exceeds(stated) and ours.exceeds(unproven)
        if repeated or served.short_of_stated(stated) or ours.short_of_unsplit(unproven):
            raise self._incomplete()
        return table

    def _pages(self, params: Mapping[str, str]) -> Iterable[Page]:
        params = {"start_month": self.month, **params}
        return pages(self.transport, self.kind.path, params, self.kind.parse)

    def _in_month(self, rows: Iterable[Row]) -> list[Row]:
        month = self.month
        return [row for row in rows if (row.get("month") or month).startswith(month)]

    def _sums(self, rows: Iterable[Mapping[str, float | None] | None]) -> Sums:
        sums: Sums = {}
        for values in rows:
            for name, value in (values or {}).items():
                if value and name.endswith(self.kind.suffix):
                    sums[name] = sums.get(name, 0.0) + value
        return dict(sorted(sums.items()))

    def _built(self, table: TableBuilder, totals: Sums) -> Breakdown | None:
        return table.build([name.removesuffix(self.kind.suffix) for name in totals])

    def _incomplete(self) -> DatadogError:
        return DatadogError(
            f"The rows of {self.kind.path} do not add up to Datadog's own totals: a page is "
            "missing or repeated. Try again later."
        )


def _breakdown(keys: Sequence[str]) -> dict[str, str]:
    return {"tag_breakdown_keys": ",".join(keys)} if keys else {}
