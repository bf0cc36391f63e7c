"""Reads closed months again, as Datadog may correct them. Only what has changed is stored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.correction import Correction
from ddbudget.store import kinds
from ddbudget.store.kinds import R, SnapshotKind
from ddbudget.store.snapshots import Snapshots

WATCHED_BILLS = 3


@dataclass(frozen=True, slots=True)
class Rereading:
    snapshots: Snapshots
    now: datetime

    def watched(self) -> list[Month]:
        """The last months that are final, newest first."""
        last = Month.of(self.now).shift(-1)
        newest = last if self.snapshots.days(kinds.HISTORICAL, last) else last.shift(-1)
        return [newest.shift(-back) for back in range(WATCHED_BILLS)]

    def bills_due(self, needed: Iterable[Month]) -> list[Month]:
        """The watched ones daily. An older one once more, if nobody watched it to the end."""
        watched, due = self.watched(), []
        for month in sorted({*watched, *needed}, reverse=True):
            if days := self.snapshots.days(kinds.HISTORICAL, month):
                reread = self.snapshots.reread_at(kinds.HISTORICAL, month)
                read = max(days[-1], reread.date()) if reread else days[-1]
                unfinished = read < month.shift(WATCHED_BILLS + 1).first_day
                if read < self.now.date() and (month in watched or unfinished):
                    due.append(month)
        return due

    def attribution_is_due(self, month: Month) -> bool:
        """Once after a correction, and daily while it has not caught up with a watched bill."""
        correction = Correction.of(self.snapshots.daily(kinds.HISTORICAL, month))
        if not (correction and (stored := self.snapshots.latest(kinds.ATTRIBUTION, month))):
            return False
        read = max(stored.at, self.snapshots.reread_at(kinds.ATTRIBUTION, month) or stored.at)
        again = read.date() < self.now.date() and month in self.watched()
        return (again and correction.is_missing_from(stored.data)) or read < correction.found_at

    def keep(
        self, kind: SnapshotKind[R], month: Month, data: R, figures: Callable[[R], Any]
    ) -> None:
        """Store it if its `figures` are new. Else only note that it was read."""
        stored = self.snapshots.get(kind, month)
        if stored and figures(stored) == figures(data):
            self.snapshots.note_reread(kind, month, self.now)
        else:
            self.snapshots.save(kind, month, data, self.now)
