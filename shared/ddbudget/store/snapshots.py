"""One account's snapshots, by kind, the month covered and the day fetched."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import cached_property
from typing import Any
from urllib.parse import quote

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.feed import Feed, Fetched
from ddbudget.store import envelope
from ddbudget.store.blobs import Blobs
from ddbudget.store.envelope import Stored
from ddbudget.store.kinds import FetchReport, R, SnapshotKind

_CURRENT_ACCOUNT = "account/current.json.gz"


class Snapshots:
    def __init__(self, blobs: Blobs, account: Account) -> None:
        self.account = account
        self._blobs = blobs

    def save(self, kind: SnapshotKind[R], month: Month, data: R, now: datetime) -> None:
        envelope.write(self._blobs, self._key(kind, month, now.date()), data, now)

    def months(self, kind: SnapshotKind[R]) -> list[Month]:
        names = self._blobs.names(self._folder(kind))
        return [Month(name) for name in names if re.fullmatch(r"\d{4}-\d\d", name)]

    def days(self, kind: SnapshotKind[Any], month: Month) -> list[date]:
        """The days on which a snapshot was taken, oldest first."""
        names = self._blobs.names(f"{self._folder(kind)}/{month}")
        found = (re.fullmatch(r"(\d{4}-\d\d-\d\d)\.json\.gz", name) for name in names)
        return [date.fromisoformat(each[1]) for each in found if each]

    def load(self, kind: SnapshotKind[R], month: Month, day: date) -> Stored[R]:
        key = self._key(kind, month, day)
        stored = envelope.read(self._blobs, key, kind.model)
        if stored is None:
            raise DamagedError(f"The snapshot {key} has just been deleted. Run again.")
        return stored

    def latest(self, kind: SnapshotKind[R], month: Month) -> Stored[R] | None:
        days = self.days(kind, month)
        return self.load(kind, month, days[-1]) if days else None

    def get(self, kind: SnapshotKind[R], *months: Month) -> R | None:
        """The latest data for the first of these months that has any."""
        return next((found.data for m in months if (found := self.latest(kind, m))), None)

    def feed(self, kind: SnapshotKind[R], month: Month) -> Feed[R]:
        """Every day's snapshot, each read when it is asked for."""
        return Feed(_Days(self, kind, month), _Days(self, kind.absent, month))

    def note_reread(self, kind: SnapshotKind[Any], month: Month, now: datetime) -> None:
        """Datadog still has what we stored. Each such note replaces the last."""
        envelope.write(self._blobs, self._reread_key(kind, month), FetchReport(), now)

    def reread_at(self, kind: SnapshotKind[Any], month: Month) -> datetime | None:
        with suppress(DamagedError):
            if note := envelope.read(self._blobs, self._reread_key(kind, month), FetchReport):
                return note.stored_at
        return None

    def make_current(self, now: datetime) -> None:
        """Tell the functions that hold no Datadog keys which account to read."""
        envelope.write(self._blobs, _CURRENT_ACCOUNT, self.account, now)

    def _folder(self, kind: SnapshotKind[R]) -> str:
        parts = (self.account.site, self.account.public_id)
        return "/".join((kind.name, *(quote(part, safe="").strip(".") for part in parts)))

    def _reread_key(self, kind: SnapshotKind[Any], month: Month) -> str:
        return f"{self._folder(kind.fetches)}/{month}/reread.json.gz"

    def _key(self, kind: SnapshotKind[R], month: Month, day: date) -> str:
        return f"{self._folder(kind)}/{month}/{day}.json.gz"


class _Days(Mapping[date, Fetched[R]]):
    def __init__(self, snapshots: Snapshots, kind: SnapshotKind[R], month: Month) -> None:
        self._snapshots, self._kind, self._month = snapshots, kind, month

    def __getitem__(self, day: date) -> Fetched[R]:
        if day not in self._days:
            raise KeyError(day)
        stored = self._snapshots.load(self._kind, self._month, day)
        return Fetched(stored.data, stored.stored_at)

    def __iter__(self) -> Iterator[date]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)

    @cached_property
    def _days(self) -> list[date]:
        return self._snapshots.days(self._kind, self._month)


def current_snapshots(blobs: Blobs, site: str) -> Snapshots:
    """Those of the account that was fetched last, or of an unknown one before any fetch."""
    stored = envelope.read(blobs, _CURRENT_ACCOUNT, Account)
    return Snapshots(blobs, stored.data if stored else Account(site=site))
