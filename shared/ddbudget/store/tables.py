"""Reads the large snapshots, which are tables by tag, without piling them up in memory."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cache, partial
from weakref import WeakValueDictionary

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.fetched import Daily, Fetched
from ddbudget.domain.usage.totals import UsageTotals
from ddbudget.store import kinds
from ddbudget.store.kinds import SnapshotKind
from ddbudget.store.snapshots import Snapshots

_Key = tuple[SnapshotKind[Breakdown], Month, date]


class Tables:
    """A table is shared for as long as anyone holds it. After that, only its totals are kept."""

    def __init__(self, snapshots: Snapshots, company: Company) -> None:
        self._company = company
        self._snapshots = snapshots
        self._days = cache(snapshots.days)
        self._in_use: WeakValueDictionary[_Key, Breakdown] = WeakValueDictionary()
        self._fetched_at: dict[_Key, datetime] = {}
        self._totals: dict[tuple[Month, date], Fetched[UsageTotals]] = {}

    def daily(self, kind: SnapshotKind[Breakdown], month: Month) -> Daily[Breakdown]:
        return Daily(self._days(kind, month), partial(self._table, kind, month))

    def summed_usage(self, month: Month, keys: Sequence[str]) -> Daily[Breakdown]:
        """Each day's usage, summed by the first of these keys for which it is stored, or whole."""

        def on(day: date) -> Fetched[Breakdown] | None:
            choices = (*map(kinds.usage_by, keys), kinds.USAGE)
            stored = (kind for kind in choices if day in self._days(kind, month))
            return next(filter(None, (self._table(kind, month, day) for kind in stored)), None)

        return Daily(self._days(kinds.USAGE, month), on)

    def totals(self, month: Month) -> Daily[UsageTotals]:
        """Of each day's usage."""
        return Daily(self._days(kinds.USAGE, month), partial(self._totals_on, month))

    def _table(
        self, kind: SnapshotKind[Breakdown], month: Month, day: date
    ) -> Fetched[Breakdown] | None:
        key = kind, month, day
        if table := self._in_use.get(key):
            return Fetched(table, self._fetched_at[key])
        found = self._snapshots.load(kind, month, day)
        if found:
            found = Fetched(self._company.derived(found.data), found.at)
            self._in_use[key], self._fetched_at[key] = found.data, found.at
            if kind is not kinds.ATTRIBUTION and (month, day) not in self._totals:
                self._totals[month, day] = Fetched(UsageTotals.of(found), found.at)
        return found

    def _totals_on(self, month: Month, day: date) -> Fetched[UsageTotals] | None:
        if (month, day) not in self._totals:
            self._table(kinds.USAGE, month, day)
        return self._totals.get((month, day))
