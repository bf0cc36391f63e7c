"""Metric queries, answered in buckets of an hour."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import ceil
from zlib import crc32

from ..calendar import HOUR
from ..estimates import Estimates
from ..metric_query import Group, Query, QueryError
from ..usage_metrics import METRICS, PREFIX, Metric
from .call import Call, Json, RefusalError

_HOUR_MS = 3_600_000
_MOST_POINTS = 1500
_POINTS_AN_HOUR = 60
_INVALID = "API input validation failed"

Points = list[float | None]


@dataclass(frozen=True, slots=True)
class _Asked:
    start: datetime
    end: datetime
    interval: object
    queries: Sequence[str]
    formulas_are_plain: bool
    """Whether it has none, or one for each query that is just its name."""

    @classmethod
    def of(cls, body: bytes) -> "_Asked":
        try:
            data = json.loads(body)["data"]
            if data["type"] != "timeseries_request":
                raise RefusalError(f'{_INVALID}: Invalid type. Expected "timeseries_request".')
            given = data["attributes"]
            start, end = (datetime.fromtimestamp(given[key] / 1000, UTC) for key in ("from", "to"))
            queries = [each["query"] for each in given["queries"]]
            names = [each.get("name") for each in given["queries"]]
            formulas = [each["formula"] for each in given.get("formulas") or ()]
            sources = {each["data_source"] for each in given["queries"]}
        except (ValueError, LookupError, TypeError) as error:
            raise RefusalError(f"{_INVALID}: {error!r}") from None
        if end <= start or sources != {"metrics"}:
            raise RefusalError(f"{_INVALID}: from must be before to, and data_source metrics.")
        return cls(start, end, given.get("interval"), queries, formulas in ([], names))


def timeseries(call: Call) -> Json:
    asked = _Asked.of(call.body or b"")
    first = asked.start.replace(minute=0, second=0, microsecond=0)
    reached = min(asked.end, call.now - timedelta(minutes=call.behaviour.metrics_late_minutes))
    hours = [first + HOUR * at for at in range(ceil((reached - first) / HOUR))]
    try:
        rows = [
            (number, group, points)
            for number, text in enumerate(asked.queries)
            for group, points in _series(call, _parsed(text, asked), hours, reached).items()
            if any(points)
        ]
    except QueryError as error:
        return _table([], []) | {"errors": str(error)}
    return _table(rows, hours)


def _parsed(text: str, asked: _Asked) -> Query:
    """Datadog takes far more. What the simulator cannot vouch for, it refuses."""
    query = Query.parse(str(text))
    if not asked.formulas_are_plain:
        raise QueryError("The simulator takes no formulas but the queries' names")
    if not query.rollup and asked.interval != _HOUR_MS:
        raise QueryError("The simulator has only buckets of an hour")
    if asked.end - asked.start > HOUR * _MOST_POINTS:
        raise QueryError(f"A series has at most {_MOST_POINTS} points")
    return query


def _series(
    call: Call, query: Query, hours: Sequence[datetime], reached: datetime
) -> dict[Group, Points]:
    metric = METRICS.get(query.metric.removeprefix(PREFIX))
    if not (metric and hours and query.metric.startswith(PREFIX)):
        return {}
    behaviour = call.behaviour
    summed = query.rollup == "sum" and (query.as_count or not metric.is_count)
    scales = [
        0.0 if hour in behaviour.missing_hours else _scale(metric, hour, reached, summed=summed)
        for hour in hours
    ]
    estimates = Estimates(call.account, hours[0], len(hours), behaviour.estimate_error)
    found = {}
    for group, values in sorted(estimates.of(metric, query).items()):
        points = _rounded(values, scales, digits=None if summed else 2)
        if behaviour.missing_points:
            points = _thinned(points, group, hours, behaviour.missing_points)
        found[_with_self(group) if behaviour.parent_is_self else group] = points
    return found


def _with_self(group: Group) -> Group:
    return tuple("child_org_name:self" if tag == "child_org_name:N/A" else tag for tag in group)


def _scale(metric: Metric, hour: datetime, reached: datetime, *, summed: bool) -> float:
    """From a whole hour's usage to its bucket: the mean of its points, or their sum so far."""
    mean = 1 / _POINTS_AN_HOUR if metric.is_count else 1.0
    return mean * _POINTS_AN_HOUR * min(1.0, (reached - hour) / HOUR) if summed else mean


def _rounded(values: Sequence[float], scales: Sequence[float], digits: int | None) -> Points:
    """Where nothing was used there is no point."""
    return [round(value * by, digits) or None for value, by in zip(values, scales, strict=True)]


def _thinned(points: Points, group: Group, hours: Sequence[datetime], odds: float) -> Points:
    """The same points are lost whenever they are asked for."""
    seed = crc32(repr(group).encode())
    return [
        None if crc32(f"{hour.timestamp()}".encode(), seed) < odds * 2**32 else point
        for point, hour in zip(points, hours, strict=True)
    ]


def _table(rows: Sequence[tuple[int, Group, Points]], hours: Sequence[datetime]) -> Json:
    """Times at which no series has a point are left out."""
    values = [points for _, _, points in rows]
    kept = [at for at in range(len(hours)) if any(points[at] for points in values)]
    attributes = {
        "series": [
            {"group_tags": list(group), "query_index": number, "unit": None}
            for number, group, _ in rows
        ],
        "times": [int(hours[at].timestamp()) * 1000 for at in kept],
        "values": [[points[at] for at in kept] for points in values],
    }
    return {"data": {"id": "0", "type": "timeseries_response", "attributes": attributes}}
