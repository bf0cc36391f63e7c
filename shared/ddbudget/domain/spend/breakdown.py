"""Figures by org and tag: a month's usage, or Datadog's own attribution of its cost."""

from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from itertools import chain, repeat, takewhile
from math import fsum
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from ddbudget.domain.calendar import DAY, midnight
from ddbudget.domain.record import Record
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope, TagFilter, Value, accepts, matches

Label = tuple[Value, ...]
"""What identifies a row: its org's public id, then its value for each tag key."""


def packed(figures: Sequence[float]) -> Sequence[float]:
    """The figures as an array, which takes 8 bytes for each where a list takes 32."""
    return figures if isinstance(figures, array) else array("d", figures)


def sums_by_group(column: Iterable[float], groups: Sequence[int], count: int) -> list[float]:
    """`groups` has each row's group, as a number under `count`."""
    sums = [0.0] * count
    for group, figure in zip(groups, column, strict=True):
        sums[group] += figure
    return sums


Column = Annotated[
    Sequence[float], PlainValidator(packed), PlainSerializer(list, return_type=list[float])
]
"""A figure for each row. It is an array in memory, so it never equals a list."""


class Breakdown(Record):
    """A table stored by column, because an account can have hundreds of thousands of rows.

    No two rows have the same label. A row has one value for each tag key: where Datadog's row had
    several, its figures were divided equally among them.
    """

    keys: tuple[str, ...]
    updated_at: datetime | None
    org_names: dict[str, str]
    orgs: list[str]
    tags: list[list[Value]]
    """A column of values for each key."""
    columns: dict[str, Column]
    """Usage by usage field, or dollars by product."""
    unusable_fields: tuple[str, ...] = ()
    """Fields or products that have no column, because their rows do not add up to their total."""
    unsplit_orgs: tuple[str, ...] = ()
    """Orgs that Datadog did not split while it split others. Each has one row, untagged."""
    derived: dict[str, str] = Field({}, exclude=True)
    """Those of `keys` that the company derives, each with the key of Datadog's that it rests on."""

    @classmethod
    def of(
        cls,
        rows: Mapping[Label, Sequence[float]],
        *,
        keys: Sequence[str],
        fields: Sequence[str],
        org_names: Mapping[str, str],
        updated_at: datetime | None = None,
    ) -> "Breakdown":
        orgs, *tags = zip(*rows, strict=True)
        columns = dict(zip(fields, zip(*rows.values(), strict=True), strict=True))
        table = {"keys": keys, "org_names": org_names, "orgs": orgs, "tags": tags}
        return cls.model_validate(table | {"updated_at": updated_at, "columns": columns})

    @property
    def size(self) -> int:
        return len(self.orgs)

    @property
    def own_keys(self) -> tuple[str, ...]:
        """Those that Datadog attributes by."""
        return tuple(key for key in self.keys if key not in self.derived)

    def with_derived(
        self, columns: Mapping[str, list[Value]], roots: dict[str, str]
    ) -> "Breakdown":
        """`columns` has one for every key. The figures are not copied."""
        return self._changed(keys=tuple(columns), tags=list(columns.values()), derived=roots)

    def _changed(self, **changes: Any) -> "Breakdown":
        """`model_copy` would keep the cached indexes of the old rows and keys."""
        fields = {name: getattr(self, name) for name in Breakdown.model_fields}
        return Breakdown.model_construct(**fields | changes)

    def counted_until(self, fetched_at: datetime) -> datetime:
        """The latest time that the figures can cover. An `updated_at` of 23:00 means midnight."""
        stamp = self.updated_at or fetched_at
        if stamp.hour == 23:
            stamp = midnight(stamp.date() + DAY)
        return min(stamp, fetched_at)

    def caveats(self) -> list[str]:
        """A warning for each field and each org that is not split by tag."""
        orgs = sorted(self.org_names.get(org, org) for org in self.unsplit_orgs)
        return [
            *(f"Datadog gives no usable split of {name} by tag" for name in self.unusable_fields),
            *(
                f"Datadog does not split the org {org} by tag: it counts as untagged"
                for org in orgs
            ),
        ]

    def summed_by(self, key: str) -> "Breakdown":
        """With one row for each org and value of this key. Every other key is left untagged."""
        places: dict[tuple[str, Value], int] = {}
        labels = zip(self.orgs, self.column_of(key), strict=True)
        groups = [places.setdefault(label, len(places)) for label in labels]
        orgs, values = map(list, zip(*places, strict=True))
        tags = [values if each == key else [None] * len(places) for each in self.keys]
        columns = {
            name: packed(sums_by_group(column, groups, len(places)))
            for name, column in self.columns.items()
        }
        return self._changed(orgs=orgs, tags=tags, columns=columns)

    def labels(self) -> list[Label]:
        return list(zip(self.orgs, *self.tags, strict=True))

    def values_of(self, keys: Sequence[str]) -> Iterator[tuple[Value, ...]]:
        """Each row's values for these keys. For a key that the table lacks, all are untagged."""
        columns = (self.column_of(key) if key in self.keys else [None] * self.size for key in keys)
        return zip(*columns, strict=True) if keys else repeat((), self.size)

    def values(self, key: str) -> list[str]:
        """Every value that the key has, sorted."""
        return self._indexes[key].values if key in self.keys else []

    def column_of(self, key: str) -> list[Value]:
        return self.tags[self.keys.index(key)]

    def tagged(self, tags: TagFilter) -> Sequence[int]:
        """The rows that a filter accepts. For a key that the table lacks, all are untagged."""
        match tags:
            case [(key, [str(value)])] if key in self.keys and "*" not in value:
                return self._indexes[key].rows.get(value, ())  # By far the commonest filter.
        accepted, found = {}, {}
        for key, patterns in tags:
            if key in self.keys:
                accepted[key] = self.matching(key, patterns)
                found[key] = list(map(self._indexes[key].rows.__getitem__, accepted[key]))
            elif None not in patterns:
                return ()
        if not accepted:
            return range(self.size)
        narrowest = min(found, key=lambda key: sum(map(len, found[key])))
        rows = sorted(chain.from_iterable(found[narrowest]))
        for key in accepted.keys() - {narrowest}:
            column, values = self.column_of(key), accepted[key]
            rows = [row for row in rows if column[row] in values]
        return rows

    def by_tags(self, scope: Scope) -> Sequence[int]:
        """The rows that match a scope's tags, except those that match its excluded tags."""
        rows = self.tagged(scope.tags)
        if not (scope.exclude and scope.exclude.tags):
            return rows
        # Only the scope's own rows are looked at: a family has many scopes with one exclusion.
        excluded = rows
        for key, patterns in scope.exclude.tags:
            if key in self.keys:
                column = self.column_of(key)
                values = {v for v in {column[row] for row in excluded} if accepts(patterns, v)}
                excluded = [row for row in excluded if column[row] in values]
            elif None not in patterns:
                return rows
        return sorted(set(rows).difference(excluded))

    def within(self, scope: Scope, orgs: Orgs) -> Sequence[int]:
        """The rows that match a scope's tags and orgs."""
        rows = self.by_tags(scope)
        if not scope.limits_orgs:
            return rows
        taken = orgs.within(self.org_names, scope)
        return [row for row in rows if self.orgs[row] in taken]

    def matching(self, key: str, patterns: Sequence[Value]) -> set[Value]:
        """The key's values in this table that match any of the patterns."""
        found: set[Value] = set()
        for pattern in patterns:
            if pattern is not None and "*" in pattern:
                found.update(self._wildcard(key, pattern))
            elif pattern in self._indexes[key].rows:
                found.add(pattern)
        return found

    def by_org(self, rows: Sequence[int]) -> Mapping[str, Sequence[int]]:
        if self._only_org and rows:
            return {self._only_org: rows}
        grouped = defaultdict(list)
        for row in rows:
            grouped[self.orgs[row]].append(row)
        return grouped

    def org_total(self, column: Sequence[float], org: str) -> float:
        if org == self._only_org:
            return fsum(column)
        return fsum(map(column.__getitem__, self.org_rows.get(org, ())))

    @cached_property
    def org_rows(self) -> Mapping[str, Sequence[int]]:
        return self.by_org(range(self.size))

    @cached_property
    def _only_org(self) -> str | None:
        return self.orgs[0] if len(set(self.orgs)) == 1 else None

    def _wildcard(self, key: str, pattern: str) -> list[str]:
        values, prefix = self.values(key), pattern.partition("*")[0]
        onward = map(values.__getitem__, range(bisect_left(values, prefix), len(values)))
        candidates = takewhile(lambda value: value.startswith(prefix), onward)
        return [value for value in candidates if matches(pattern, value)]

    @cached_property
    def _indexes(self) -> dict[str, "_Index"]:
        return {key: _Index(column) for key, column in zip(self.keys, self.tags, strict=True)}


class _Index:
    """The rows that have each value of one key. Built when first asked for."""

    def __init__(self, column: Sequence[Value]) -> None:
        self._column = column

    @cached_property
    def rows(self) -> dict[Value, list[int]]:
        rows = defaultdict(list)
        for row, value in enumerate(self._column):
            rows[value].append(row)
        return dict(rows)

    @cached_property
    def values(self) -> list[str]:
        return sorted(filter(None, self.rows))
