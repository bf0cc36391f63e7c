"""Remembers how each fetch from the command line went, so that a repeat can do without it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ddbudget.domain.calendar import HOUR, Month
from ddbudget.store import kinds
from ddbudget.store.kinds import FetchReport, SnapshotKind
from ddbudget.store.snapshots import Snapshots

FRESH_FOR = HOUR


@dataclass(frozen=True, slots=True)
class RecentFetches:
    snapshots: Snapshots
    now: datetime
    fresh_for: timedelta

    def reusable(self, kind: SnapshotKind[Any], month: Month) -> FetchReport | None:
        """The last fetch's report, if it is fresh, did not fail, and what it stored still opens."""
        last = self.snapshots.latest(kind.fetches, month)
        if not last or last.data.failures or not last.at <= self.now < last.at + self.fresh_for:
            return None
        stored = (self.snapshots.latest(each, month) for each in (kind, kind.absent))
        kept = any(each and each.at >= last.at for each in stored)
        return last.data if kept or kind is kinds.HOURLY else None  # It may have had nothing to do.

    def record(
        self, kind: SnapshotKind[Any], month: Month, messages: Sequence[str], *, answered: bool
    ) -> None:
        """`answered` says that Datadog would only say the same if it were asked again."""
        said = tuple(messages)
        report = FetchReport(warnings=said) if answered else FetchReport(failures=said)
        self.snapshots.save(kind.fetches, month, report, self.now)
