"""Timeseries and service definition replies, as domain values."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pydantic import AliasChoices, AliasPath, ConfigDict, Field, FiniteFloat, TypeAdapter

from ddbudget.datadog.errors import DatadogError, said
from ddbudget.domain.record import Record
from ddbudget.domain.spend.hourly_series import HourlySeries

HOUR_MS = 3_600_000
ORG_TAG = "child_org_name"

_NO_VALUE = "N/A"
_PARENT = "self"
"""The parent's own usage has this as its org, or has no such tag."""
# Inside a JSON string every quote is escaped, so no tag value can be mistaken for this.
_VALUES_START = re.compile(rb'"values"\s*:\s*\[')
_ROW_START = re.compile(rb"\s*,?\s*\[")
_POINTS = TypeAdapter(list[FiniteFloat | None], config=ConfigDict(strict=True, defer_build=True))


class _Group(Record):
    group_tags: list[str] | None = None

    @property
    def tags(self) -> dict[str, str]:
        pairs = (tag.partition(":") for tag in self.group_tags or ())
        return {key.lower(): text.lower() for key, _, text in pairs if text not in ("", _NO_VALUE)}


class _Table(Record):
    series: list[_Group] | None
    times: list[int] | None
    values: list[Any] | None


class _Timeseries(Record):
    table: _Table = Field(validation_alias=AliasPath("data", "attributes"))


def hourly_series(body: bytes, query: str, hours: range) -> list[HourlySeries]:
    """`hours` holds the start of each hour that was asked for, in milliseconds."""
    rest, rows = _take_rows(body)
    reply = json.loads(rest)
    if isinstance(reply, dict) and reply.get("errors"):
        raise DatadogError(f"Datadog could not answer the query {query}: {said(rest)}")
    table = _Timeseries.model_validate(reply).table
    times = table.times or []
    if not _are_hourly(times, hours):
        raise DatadogError(f"Datadog's points for the query {query} are not an hour apart.")
    if table.values:
        raise ValueError("the values are not rows of points")
    found = []
    for group, row in zip(table.series or (), rows, strict=True):
        points = dict(zip(times, _POINTS.validate_json(body[row]), strict=True))
        tags = group.tags
        org = tags.pop(ORG_TAG, _PARENT)
        found.append(HourlySeries.of(tags, map(points.get, hours), None if org == _PARENT else org))
    return found


def _take_rows(body: bytes) -> tuple[bytes, list[slice]]:
    """The JSON without the rows of points, and where each is. They are too many to parse whole."""
    if not (values := _VALUES_START.search(body)):
        return body, []
    rows, at = [], values.end()
    while (row := _ROW_START.match(body, at)) and (end := body.find(b"]", row.end())) > 0:
        at = end + 1
        rows.append(slice(row.end() - 1, at))
    return body[: values.end()] + body[at:], rows


def _are_hourly(times: Sequence[int], hours: range) -> bool:
    """Hours without a point are left out, so a gap alone proves nothing."""
    gaps = {later - earlier for earlier, later in pairwise(times)}
    if any(time % HOUR_MS for time in times) or min(gaps, default=HOUR_MS) <= 0:
        return False
    if len(times) < 3 or len(gaps) > 1:
        return True
    # A wider interval fills the whole range with even buckets. A nightly job's are a day apart.
    gap = gaps.pop()
    fills = times[0] - gap < hours.start and times[-1] + gap >= hours.stop
    return not (HOUR_MS < gap < 24 * HOUR_MS and fills and times[0] % gap == 0)


class _Definition(Record):
    """Schemas v2 to v2.2 name things at the top, v1 in `info` and `org`, and v3 in `metadata`."""

    service: str | None = Field(
        default=None,
        validation_alias=AliasChoices(
            "dd-service", AliasPath("info", "dd-service"), AliasPath("metadata", "name")
        ),
    )
    team: str | None = Field(
        default=None,
        validation_alias=AliasChoices(
            "team", AliasPath("org", "team"), AliasPath("metadata", "owner")
        ),
    )
    handle: str | None = Field(default=None, validation_alias="dd-team")


class _Entry(Record):
    definition: _Definition | None = Field(
        default=None, validation_alias=AliasPath("attributes", "schema")
    )


class _Catalog(Record):
    data: list[_Entry] | None


def teams(body: bytes) -> tuple[dict[str, str], int]:
    """The team of each service that has one, and how many services the page lists."""
    entries = _Catalog.model_validate_json(body).data or []
    found = {
        each.service.strip().lower(): team.lower()
        for each in (entry.definition for entry in entries)
        if each and each.service and (team := (each.team or each.handle or "").strip())
    }
    return found, len(entries)
