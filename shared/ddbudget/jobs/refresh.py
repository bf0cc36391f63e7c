"""Fetches, in one go, all that a month's check needs."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError
from ddbudget.domain.calendar import Month
from ddbudget.jobs.fetch import Fetch
from ddbudget.store import kinds
from ddbudget.store.blobs import Blobs
from ddbudget.store.kinds import SnapshotKind
from ddbudget.store.snapshots import Snapshots

FIRST_ANSWER = 60
"""The most requests that someone should wait for."""
AFTER_HISTORY = 3
"""Of those, one is for the projection, and two for the `check` that follows `init`."""


def refresh(
    datadog: Datadog,
    blobs: Blobs,
    now: datetime,
    month: Month,
    shown: Collection[Month],
    fresh_for: timedelta | None = None,
) -> tuple[Snapshots, list[str]]:
    """Returns the snapshots and warnings. Only the cost of `month` is essential."""
    snapshots = Snapshots(blobs, datadog.account(now.date(), month))
    fetch = Fetch(datadog, snapshots, now, month, shown, fresh_for, FIRST_ANSWER - AFTER_HISTORY)
    fetch.cost()
    if month == Month.of(now):
        _require_cost(fetch)  # Nothing that is left to fetch could stand in for it.
    fetch.attribution()
    _require_cost(fetch)
    fetch.projection()
    return snapshots, [failure.message for failure in fetch.failures]


def _require_cost(fetch: Fetch) -> None:
    failed = {each.kind: each.message for each in fetch.failures if each.month == fetch.month}
    sources: list[SnapshotKind[Any]] = [kinds.ESTIMATED, kinds.HISTORICAL, kinds.ATTRIBUTION]
    if any(k.name not in failed and fetch.snapshots.days(k, fetch.month) for k in sources):
        return
    # Final cost first: a month that has it loses its estimate, which is then not the cause.
    for kind in (kinds.HISTORICAL, kinds.ESTIMATED):
        if kind.name in failed:
            raise DatadogError(failed[kind.name])
