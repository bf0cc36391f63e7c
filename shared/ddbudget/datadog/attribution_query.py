"""Fetches a month's usage or cost by tag, and proves that no page of it was lost."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from ddbudget.datadog import attribution_replies
from ddbudget.datadog.attribution_replies import Configuration, Page, Row, TableBuilder, newest
from ddbudget.datadog.completeness import Received, Sums, Tally, Unsplit
from ddbudget.datadog.errors import BadRequestError, DatadogError, RefusedError
from ddbudget.datadog.paging import pages
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.breakdown import Breakdown

COST_ATTRIBUTION = "/api/v2/cost_by_tag/monthly_cost_attribution"
MONTHLY_ATTRIBUTION = "/api/v1/usage/monthly-attribution"

T = TypeVar("T")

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


class _NoRowsError(DatadogError):
    """A reply by tag had none of a configuration's rows, and no sign that any were lost."""


@dataclass(frozen=True, slots=True)
class _Totals:
    """The reply to the request without tags."""

    rows: list[Row]
    unusable_fields: set[str]


@dataclass(frozen=True, slots=True)
class AttributionQuery:
    """Asks twice: unsplit, to learn the tag keys, the fields in use and the totals; then by tag."""

    transport: Transport
    kind: Endpoint
    month: Month
    account: Account
    memory_mb: int | None = None

    def by_tag(self, names: Collection[str] = ()) -> Breakdown | None:
        unsplit = self._narrowly(names, self._unsplit)
        if not unsplit.rows:
            return None
        *preferred, last = self._candidates(unsplit.rows, names)
        for configuration in preferred:
            with suppress(RefusedError, _NoRowsError):
                if (table := self._table(configuration, unsplit)) and table.keys:
                    return table
        return self._table(last, unsplit)

    def _candidates(self, rows: Sequence[Row], names: Collection[str]) -> list[Configuration]:
        """The configurations to try. Of two with one `updated_at`, last month's is the old one."""
        tied = Configuration.among(rows, self.account)
        if len(tied) == 1:
            return tied
        former: list[Configuration] = []
        with suppress(DatadogError):
            last_month = replace(self, month=self.month.shift(-1))
            if earlier := last_month._narrowly(names, last_month._unsplit).rows:
                former = Configuration.among(earlier, self.account)

        def order(each: Configuration) -> tuple[bool, bool]:
            return not each.keys, any(old.has_keys(each.keys) for old in former)

        return sorted(tied, key=order)

    def _table(self, configuration: Configuration, unsplit: _Totals) -> Breakdown | None:
        own = configuration.own(unsplit.rows)
        totals = self._totals(own)
        if not totals:
            return None
        if configuration.keys:
            split = partial(self._split, configuration, own)
            builder, unusable = self._narrowly(totals, split)
            unusable |= unsplit.unusable_fields - totals.keys()
        else:
            builder, unusable = TableBuilder((), list(totals)), unsplit.unusable_fields
            builder.add(own)
        return self._built(builder, totals, unusable)

    def _narrowly(self, names: Collection[str], fetch: Callable[[str], T]) -> T:
        """Naming the fields keeps replies small, but Datadog may report one that it refuses."""
        fields = ",".join(name + ending for name in sorted(names) for ending in self.kind.endings)
        if 0 < len(fields) <= LONGEST_FIELDS:
            with suppress(BadRequestError):
                return fetch(fields)
        return fetch("*")

    def _unsplit(self, fields: str) -> _Totals:
        rows: list[Row] = []
        received = Received()
        for page in self._pages({"fields": fields}):
            rows += page.rows
            self._count(received, page, self._sums([page.stated]))
        columns = {
            name: [(row.get("values") or {}).get(name) or 0.0 for row in rows]
            for name in self._totals(rows) | received.stated[0]
        }
        tally = Tally(columns, received, self.kind is COST)
        if tally.lost_a_page():
            raise self._incomplete()
        return _Totals(self._in_month(rows), tally.unusable_fields())

    def _split(
        self, configuration: Configuration, unsplit: list[Row], fields: str
    ) -> tuple[TableBuilder, set[str]]:
        """The rows by tag, and the fields in which they are of no use."""
        totals = self._totals(unsplit)
        builder = TableBuilder(configuration.keys, list(totals), self.memory_mb)
        received = Received()
        for page in self._pages({"fields": fields} | breakdown_params(configuration.keys)):
            own = configuration.own(self._in_month(page.rows))
            builder.add(own)
            received.left_out = self._sums([received.left_out, *_values_beyond(page.rows, own)])
            self._count(received, page, _only(self._sums([page.stated]), totals))
        if not builder.orgs:
            lost = not received.rows and any(received.stated)
            raise self._incomplete(DatadogError if lost else _NoRowsError)
        absent = [_untagged(row) for row in unsplit if row["public_id"] not in builder.orgs]
        before, after = newest(row.get("updated_at") for row in unsplit), builder.updated_at
        outdated = bool(before and after and after > before)
        expected = Unsplit(len(unsplit), totals, self._totals(absent), outdated)
        tally = Tally(builder.columns, received, self.kind is COST, expected)
        if tally.lost_a_page():
            raise self._incomplete()
        builder.add(absent)
        return builder, tally.unusable_fields()

    def _count(self, received: Received, page: Page, stated: Sums) -> None:
        received.rows += len(page.rows)
        received.stated.append(stated)
        if self.kind is COST and received.whole_units:
            received.whole_units = _all_whole(page.rows)

    def _pages(self, params: Mapping[str, str]) -> Iterable[Page]:
        params = {"start_month": self.month, **params}
        return pages(self.transport, self.kind.path, params, self.kind.parse)

    def _in_month(self, rows: Iterable[Row]) -> list[Row]:
        month = self.month
        return [row for row in rows if (row.get("month") or month).startswith(month)]

    def _totals(self, rows: Iterable[Row]) -> Sums:
        return self._sums(row.get("values") for row in rows)

    def _sums(self, rows: Iterable[Mapping[str, float | None] | None]) -> Sums:
        sums: Sums = {}
        for values in rows:
            for name, value in (values or {}).items():
                if value and name.endswith(self.kind.suffix):
                    sums[name] = sums.get(name, 0.0) + value
        return dict(sorted(sums.items()))

    def _built(self, builder: TableBuilder, totals: Sums, unusable: set[str]) -> Breakdown | None:
        suffix = self.kind.suffix
        table = builder.build([name.removesuffix(suffix) for name in totals])
        if table is None:
            return None
        left_out = tuple(sorted(name.removesuffix(suffix) for name in unusable))
        columns = {name: column for name, column in table.columns.items() if name not in left_out}
        faults = {"unusable_fields": left_out, "unsplit_orgs": tuple(builder.unsplit_orgs())}
        return table.model_copy(update={"columns": columns, **faults})

    def _incomplete(self, error: type[DatadogError] = DatadogError) -> DatadogError:
        return error(
            f"The rows of {self.kind.path} do not add up to Datadog's own totals: a page is "
            "missing or repeated. Try again later."
        )


def breakdown_params(keys: Sequence[str]) -> dict[str, str]:
    return {"tag_breakdown_keys": ",".join(keys)} if keys else {}


def _untagged(row: Row) -> Row:
    return {**row, "tags": None}


def _all_whole(rows: Iterable[Row]) -> bool:
    figures = (figure for row in rows for figure in (row.get("values") or {}).values())
    return all(map(float.is_integer, filter(None, figures)))


def _values_beyond(
    rows: Sequence[Row], kept: Sequence[Row]
) -> list[Mapping[str, float | None] | None]:
    if len(kept) == len(rows):
        return []
    known = set(map(id, kept))
    return [row.get("values") for row in rows if id(row) not in known]


def _only(sums: Sums, names: Collection[str]) -> Sums:
    return {name: total for name, total in sums.items() if name in names}
