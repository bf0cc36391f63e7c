"""Fetches a month's usage or cost by tag, and proves that no page of it was lost."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import fsum
from typing import TypeVar

from ddbudget.datadog import attribution_replies
from ddbudget.datadog.attribution_replies import Configuration, Page, Row, TableBuilder, newest
from ddbudget.datadog.errors import BadRequestError, DatadogError
from ddbudget.datadog.paging import Tally, pages
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.breakdown import Breakdown

COST_ATTRIBUTION = "/api/v2/cost_by_tag/monthly_cost_attribution"
MONTHLY_ATTRIBUTION = "/api/v1/usage/monthly-attribution"

T = TypeVar("T")
Sums = dict[str, float]

LONGEST_FIELDS = 3000
"""A longer list risks the limit on a URL, so we ask for all fields instead."""


@dataclass(frozen=True, slots=True)
class Endpoint:
    """How the two monthly endpoints differ."""

    path: str
    parse: Callable[[bytes], Page]
    suffix: str
    """Ends the names of the values that we keep."""
    endings: tuple[str, ...]
    """Make such a name into the fields to ask for."""


USAGE = Endpoint(MONTHLY_ATTRIBUTION, attribution_replies.monthly_usage_page, "_usage", ("",))
COST = Endpoint(
    COST_ATTRIBUTION,
    attribution_replies.cost_page,
    "",
    ("_total_cost", "_committed_cost", "_on_demand_cost"),
)


@dataclass(slots=True)
class _Received:
    """What the pages of a query by tag held, beside the rows that went into the table."""

    rows: int = 0
    left_out: Sums = field(default_factory=dict)
    """The sums of other tag configurations' rows."""
    stated: list[Sums] = field(default_factory=list)
    """Datadog's own sums, from each page."""


@dataclass(frozen=True, slots=True)
class AttributionQuery:
    """Asks twice: unsplit, to learn the tag keys, the fields in use and the totals; then by tag."""

    transport: Transport
    kind: Endpoint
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
        tally = Tally(len(rows), self._sums(row.get("values") for row in rows), self.kind is COST)
        if tally.short_of_stated(self._sums([found[0].stated])):
            raise self._incomplete()
        return self._in_month(rows)

    def _split(
        self, configuration: Configuration, unsplit: list[Row], totals: Sums, fields: str
    ) -> Breakdown:
        builder, received = TableBuilder(configuration.keys, list(totals)), _Received()
        for page in self._pages({"fields": fields} | breakdown_params(configuration.keys)):
            own = configuration.own(self._in_month(page.rows))
            builder.add(own)
            received.rows += len(page.rows)
            received.left_out = self._sums([received.left_out, *_values_beyond(page.rows, own)])
            received.stated.append(_only(self._sums([page.stated]), totals))
        table = self._built(builder, totals)
        if table is None:
            raise self._incomplete()
        before = newest(row.get("updated_at") for row in unsplit)
        drifted = bool(before and table.updated_at and table.updated_at > before)
        sums = dict(zip(totals, map(fsum, table.columns.values()), strict=True))
        if not self._adds_up(
            Tally(received.rows, sums, self.kind is COST, drifted), received, totals
        ):
            raise self._incomplete()
        return table

    def _adds_up(self, ours: Tally, received: _Received, totals: Sums) -> bool:
        served = replace(ours, sums=self._sums([ours.sums, received.left_out]))
        stated, *later = received.stated
        steady = all(each == stated for each in later)  # Else they are of single pages.
        # Stated sums are of these very rows, so they outrank the unsplit totals, which the rows
        # do not reach if the tag keys changed in mid-month.
        proven = served.matching(stated) if steady else set()
        unproven = _only(totals, totals.keys() - proven)
        repeated = steady and later and ours.exceeds(stated) and ours.exceeds(unproven)
        return not (repeated or served.short_of_stated(stated) or ours.short_of_unsplit(unproven))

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


def breakdown_params(keys: Sequence[str]) -> dict[str, str]:
    return {"tag_breakdown_keys": ",".join(keys)} if keys else {}


def _values_beyond(
    rows: Sequence[Row], kept: Sequence[Row]
) -> list[Mapping[str, float | None] | None]:
    if len(kept) == len(rows):
        return []
    known = set(map(id, kept))
    return [row.get("values") for row in rows if id(row) not in known]


def _only(sums: Sums, names: Collection[str]) -> Sums:
    return {name: total for name, total in sums.items() if name in names}
