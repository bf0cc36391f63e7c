"""Pages of attribution, as one table. The rows are many, so they stay plain dictionaries."""

from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import product
from operator import itemgetter
from typing import Any

from pydantic import ConfigDict, TypeAdapter, with_config
from typing_extensions import Required, TypedDict  # noqa: UP035 - pydantic needs these on 3.11

from ddbudget.datadog.fields import moment
from ddbudget.datadog.row_limit import most_rows, too_many_rows
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.breakdown import Breakdown, Label
from ddbudget.domain.spend.scope import Value

_UNTAGGED: list[Value] = [None]


@with_config(ConfigDict(allow_inf_nan=False))
class Row(TypedDict, total=False):
    public_id: Required[str]
    org_name: str | None
    month: str | None
    hour: str | None
    updated_at: str | None
    tag_config_source: str | None
    tags: dict[str, list[str | None] | None] | None
    values: dict[str, float | None] | None
    total_usage_sum: float | None


class _UsageReply(TypedDict, total=False):
    usage: Required[list[Row] | None]
    metadata: dict[str, Any] | None


class _CostResource(TypedDict):
    attributes: Row


class _CostReply(TypedDict, total=False):
    data: Required[list[_CostResource] | None]
    meta: dict[str, Any] | None


@dataclass(frozen=True, slots=True)
class Page:
    rows: list[Row]
    cursor: str | None
    stated: Mapping[str, float | None]
    """Datadog's own sum of each of the rows' values, where it gives one."""


def monthly_usage_page(body: bytes) -> Page:
    reply: _UsageReply = _adapter(_UsageReply).validate_json(body)
    meta = reply.get("metadata")
    return Page(reply["usage"] or [], cursor_in(meta), _stated_sums(meta))


def hourly_usage_page(body: bytes) -> Page:
    page = monthly_usage_page(body)
    for row in page.rows:
        row["values"] = {"total": row.get("total_usage_sum")}
    return page


def cost_page(body: bytes) -> Page:
    """Each row's values become its cost by product."""
    reply: _CostReply = _adapter(_CostReply).validate_json(body)
    rows = [each["attributes"] for each in reply["data"] or ()]
    for row in rows:
        row["values"] = _by_product(row.get("values") or {})
    meta = reply.get("meta")
    return Page(rows, cursor_in(meta), _by_product(_stated_sums(meta)))


def cursor_in(meta: dict[str, Any] | None) -> str | None:
    pagination = (meta or {}).get("pagination") or {}
    if not isinstance(pagination, dict):
        raise ValueError("pagination is not an object")
    return str(pagination.get("next_record_id") or "") or None


def newest(stamps: Iterable[str | None]) -> datetime | None:
    """The latest `updated_at`. No figure depends on one, so one that is unreadable is left out."""
    moments = []
    for stamp in set(stamps):
        with suppress(ValueError):
            moments.append(moment(stamp))
    return max(moments, default=None)


def _stated_sums(meta: dict[str, Any] | None) -> dict[str, float | None]:
    aggregates = (meta or {}).get("aggregates")
    return {
        str(each.get("field")): each["value"]
        for each in (aggregates if isinstance(aggregates, list) else ())
        if isinstance(each, dict)
        and each.get("agg_type") == "sum"
        and isinstance(each.get("value"), int | float)
    }


def _by_product(values: Mapping[str, float | None]) -> dict[str, float | None]:
    costs: dict[str, float | None] = {}
    totals: dict[str, float | None] = {}
    for name, cost in values.items():
        if cost is not None and name.endswith("_total_cost"):
            totals[name.removesuffix("_total_cost")] = cost
        elif cost and name.endswith(("_committed_cost", "_on_demand_cost")):
            item = name.removesuffix("_committed_cost").removesuffix("_on_demand_cost")
            costs[item] = (costs.get(item) or 0.0) + cost
    return costs | totals


@dataclass(frozen=True, slots=True)
class Configuration:
    """The org that set the tag keys, and those keys: `org:::key1///key2`."""

    text: str

    @classmethod
    def among(
        cls, rows: Sequence[Row], parent: Account, keys: Collection[str] = ()
    ) -> list["Configuration"]:
        """The parent's that has these keys, or else its newest: several, if they are equally new.

        A child may have its own, whose rows count the same usage again.
        """
        groups: dict[str, list[Row]] = {}
        for row in rows:
            groups.setdefault(row.get("tag_config_source") or "", []).append(row)

        def rank(each: Configuration) -> tuple[bool, bool, bool, int, float]:
            orgs = {row["public_id"] for row in groups[each.text]}
            updated = newest(row.get("updated_at") for row in groups[each.text])
            named = each.owner == parent.name
            asked_for = bool(keys) and each.has_keys(keys)
            reach = 0 if named else len(orgs)
            stamp = updated.timestamp() if updated else 0.0
            return named, parent.public_id in orgs, asked_for, reach, stamp

        ranks = {each: rank(each) for each in map(cls, sorted(groups))}
        best = max(ranks, key=ranks.__getitem__)
        return [each for each in ranks if (ranks[each], each.owner) == (ranks[best], best.owner)]

    @property
    def owner(self) -> str:
        return self.text.rpartition(":::")[0]

    @property
    def keys(self) -> list[str]:
        _, found, keys = self.text.rpartition(":::")
        return [key.strip() for key in keys.split("///") if found and key.strip()]

    def has_keys(self, keys: Iterable[str]) -> bool:
        return set(map(str.lower, self.keys)) == set(map(str.lower, keys))

    def own(self, rows: Iterable[Row]) -> list[Row]:
        return [row for row in rows if (row.get("tag_config_source") or "") == self.text]


class TableBuilder:
    """Adds pages of rows straight into the columns that the finished table will hold."""

    def __init__(
        self, keys: Sequence[str], fields: Sequence[str], memory_mb: int | None = None
    ) -> None:
        self.columns = {name: array("d") for name in fields}
        self._keys = [key.lower() for key in keys]
        self._memory_mb = memory_mb
        self._most_rows = most_rows(len(fields), memory_mb)
        self._positions: dict[Label, int] = {}
        self._names: dict[str, str] = {}
        self._stamps: set[str | None] = set()
        self._split_orgs: set[str] = set()

    @property
    def is_split(self) -> bool:
        return bool(self._split_orgs)

    @property
    def orgs(self) -> Collection[str]:
        return self._names.keys()

    @property
    def updated_at(self) -> datetime | None:
        return newest(self._stamps)

    def unsplit_orgs(self) -> list[str]:
        """Those that have figures but never came with tags, though others did."""
        if not self.is_split:
            return []
        untagged = (None,) * len(self._keys)
        return [
            org
            for org in sorted(self._names.keys() - self._split_orgs)
            if any(column[self._positions[(org, *untagged)]] for column in self.columns.values())
        ]

    def add(self, rows: Sequence[Row]) -> None:
        self._names |= {row["public_id"]: row.get("org_name") or row["public_id"] for row in rows}
        self._stamps |= {row.get("updated_at") for row in rows}
        self._split_orgs |= {row["public_id"] for row in rows if row.get("tags")}
        placed = list(self._placed(rows))
        for name, column in self.columns.items():
            column.extend(array("d", [0.0]) * (len(self._positions) - len(column)))
            for place, figures in placed:
                if figure := figures.get(name):
                    column[place] += figure

    def build(self, names: Sequence[str]) -> Breakdown | None:
        """The table, with `names` for its columns. It has no keys if Datadog split nothing."""
        if not self._positions:
            return None
        orgs, *tags = ([*map(itemgetter(at), self._positions)] for at in range(len(self._keys) + 1))
        return Breakdown.model_validate(
            {
                "keys": self._keys if self.is_split else (),
                "updated_at": self.updated_at,
                "org_names": self._names,
                "orgs": orgs,
                "tags": tags if self.is_split else [],
                "columns": dict(zip(names, self.columns.values(), strict=True)),
            }
        )

    def _placed(self, rows: Sequence[Row]) -> Iterator[tuple[int, Mapping[str, float | None]]]:
        """Each row's position in the table, and its figures. A new label gets the next position."""
        known = self._positions
        for row in rows:
            labels, figures = self._labels(row), row.get("values") or {}
            if len(labels) > 1:
                figures = {name: (each or 0.0) / len(labels) for name, each in figures.items()}
            for label in labels:
                yield known.setdefault(label, len(known)), figures
            if len(known) > self._most_rows:
                raise too_many_rows(len(self.columns), self._memory_mb)

    def _labels(self, row: Row) -> list[Label]:
        """One for each mix of a row's values. Nearly every row has just one."""
        org, tags = row["public_id"], row.get("tags") or {}
        if list(tags) != self._keys:
            tags = {key.lower(): values for key, values in tags.items()}
        label: list[Value] = [org]
        for key in self._keys:
            values = tags.get(key) or _UNTAGGED
            if len(values) > 1:
                return list(product([org], *(_distinct(tags.get(each)) for each in self._keys)))
            label.append(_value(values[0]))
        return [tuple(label)]


@cache
def _adapter(reply: type) -> TypeAdapter[Any]:
    return TypeAdapter(reply)


def _distinct(values: list[Value] | None) -> Iterable[Value]:
    return dict.fromkeys(map(_value, values or _UNTAGGED))


def _value(text: str | None) -> Value:
    return text.lower() if text and text != "<empty>" else None
