"""One account's snapshots, by kind, the month covered and the day fetched.

Every read of a snapshot comes through here, so this is the one policy for damage: a file that
cannot be read is treated as if it had never been stored, and a warning names it. The newest sound
file of its kind and month then takes its place.
"""

import re
from datetime import date, datetime
from functools import partial
from typing import Any
from urllib.parse import quote, unquote

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.fetched import Daily, Fetched, Latest, T
from ddbudget.store import envelope, kinds
from ddbudget.store.blobs import Blobs
from ddbudget.store.kinds import FetchReport, R, SnapshotKind

_CURRENT_ACCOUNT = "account/current.json.gz"


def account_path(account: Account) -> str:
    return "/".join(quote(part, safe="").strip(".") for part in (account.site, account.public_id))


class Snapshots:
    def __init__(self, blobs: Blobs, account: Account) -> None:
        self.account = account
        self._blobs = blobs
        self._damaged: set[str] = set()

    @classmethod
    def current(cls, blobs: Blobs, site: str) -> "Snapshots":
        """Those of the account that was fetched last, or of an unknown one before any fetch."""
        snapshots = cls(blobs, Account(site=site))
        if stored := snapshots._read(_CURRENT_ACCOUNT, Account):
            snapshots.account = stored.data
        elif snapshots._damaged:  # A bucket nearly always has one account, which its keys name.
            ids = blobs.names(f"{kinds.ESTIMATED.name}/{site}")
            if len(ids) == 1:
                snapshots.account = Account(site=site, public_id=unquote(ids[0]))
        return snapshots

    @property
    def warnings(self) -> list[str]:
        """One for each damaged file that has been met so far."""
        return [
            f"the snapshot {key} is damaged, so it is left out. Restore its earlier version, or "
            "delete it and fetch again"
            for key in sorted(self._damaged)
        ]

    def save(self, kind: SnapshotKind[R], month: Month, data: R, now: datetime) -> None:
        self._write(self._key(kind, month, now.date()), data, now)

    def months(self, kind: SnapshotKind[R]) -> list[Month]:
        names = self._blobs.names(self._folder(kind))
        return [Month(name) for name in names if re.fullmatch(r"\d{4}-\d\d", name)]

    def days(self, kind: SnapshotKind[Any], month: Month) -> list[date]:
        """The days on which a snapshot was taken, oldest first."""
        names = self._blobs.names(f"{self._folder(kind)}/{month}")
        found = (re.fullmatch(r"(\d{4}-\d\d-\d\d)\.json\.gz", name) for name in names)
        return [date.fromisoformat(each[1]) for each in found if each]

    def load(self, kind: SnapshotKind[R], month: Month, day: date) -> Fetched[R] | None:
        return self._read(self._key(kind, month, day), kind.model)

    def daily(self, kind: SnapshotKind[R], month: Month) -> Daily[R]:
        """Every day's snapshot, each read when it is asked for."""
        return Daily(self.days(kind, month), partial(self.load, kind, month))

    def latest(self, kind: SnapshotKind[R], month: Month) -> Fetched[R] | None:
        return self.daily(kind, month).newest()

    def get(self, kind: SnapshotKind[R], *months: Month) -> R | None:
        """The latest data for the first of these months that has any."""
        return next((found.data for m in months if (found := self.latest(kind, m))), None)

    def newest_of(self, kind: SnapshotKind[Any], month: Month, daily: Daily[T]) -> Latest[T]:
        """The newest of some snapshots of this kind and month, or why there is none."""
        if found := daily.newest():
            return Latest(found)
        if daily.days:
            return Latest(is_damaged=True)
        return Latest(absence=self.latest(kind.absent, month))

    def newest_is_damaged(self, kind: SnapshotKind[Any], month: Month) -> bool:
        """As far as this run has read. If so, an older file has stood in for it."""
        newest = self.days(kind, month)[-1:]
        return any(self._key(kind, month, day) in self._damaged for day in newest)

    def note_reread(self, kind: SnapshotKind[Any], month: Month, now: datetime) -> None:
        """Datadog still has what we stored. Each such note replaces the last."""
        self._write(self._reread_key(kind, month), FetchReport(), now)

    def reread_at(self, kind: SnapshotKind[Any], month: Month) -> datetime | None:
        note = self._read(self._reread_key(kind, month), FetchReport)
        return note.at if note else None

    def make_current(self, now: datetime) -> None:
        """Tell the functions that hold no Datadog keys which account to read."""
        self._write(_CURRENT_ACCOUNT, self.account, now)

    def _read(self, key: str, model: type[R]) -> Fetched[R] | None:
        try:
            stored = envelope.read(self._blobs, key, model)
        except DamagedError:
            self._damaged.add(key)
            return None
        return Fetched(stored.data, stored.stored_at) if stored else None

    def _write(self, key: str, data: Record, now: datetime) -> None:
        envelope.write(self._blobs, key, data, now)
        self._damaged.discard(key)

    def _folder(self, kind: SnapshotKind[R]) -> str:
        return f"{kind.name}/{account_path(self.account)}"

    def _reread_key(self, kind: SnapshotKind[Any], month: Month) -> str:
        return f"{self._folder(kind.fetches)}/{month}/reread.json.gz"

    def _key(self, kind: SnapshotKind[R], month: Month, day: date) -> str:
        return f"{self._folder(kind)}/{month}/{day}.json.gz"
