"""Gathers the names that the snapshots have for each org."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, partial

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Bill
from ddbudget.domain.spend.orgs import Naming, Orgs
from ddbudget.store import kinds
from ddbudget.store.kinds import SnapshotKind
from ddbudget.store.snapshots import Snapshots

SEARCHED_MONTHS = 13
"""How far back every day's bill is read, for a name that was not found otherwise.
A name that was gone before the first fetch may stay unknown."""


def load_orgs(snapshots: Snapshots) -> Orgs:
    return Orgs(partial(_on_bills, snapshots), partial(_anywhere, snapshots))


def _on_bills(snapshots: Snapshots) -> Iterator[Naming]:
    if snapshots.account.name:
        yield snapshots.account.public_id, snapshots.account.name
    for kind in (kinds.ESTIMATED, kinds.HISTORICAL):
        for month in snapshots.months(kind):
            yield from _in_month(snapshots, kind, month)


def _in_month(snapshots: Snapshots, kind: SnapshotKind[Bill], month: Month) -> set[Naming]:
    """Renames are rare, so the days between two bills are read only if those differ."""
    on = cache(partial(_on_day, snapshots, kind, month))

    def over(days: Sequence[date]) -> set[Naming]:
        first, last, middle = on(days[0]), on(days[-1]), len(days) // 2
        if not days[1:-1] or (first and first == last):
            return first | last
        return over(days[: middle + 1]) | over(days[middle:])

    days = snapshots.days(kind, month)
    return over(days) if days else set()


def _on_day(snapshots: Snapshots, kind: SnapshotKind[Bill], month: Month, day: date) -> set[Naming]:
    bill = snapshots.load(kind, month, day)
    return {*bill.data.org_names.items(), *bill.data.former_names} if bill else set()


def _anywhere(snapshots: Snapshots) -> Iterator[Naming]:
    """A name may have been taken back within a month, or be only in a table by tag."""
    for month in snapshots.months(kinds.ESTIMATED)[-SEARCHED_MONTHS:]:
        for day in snapshots.days(kinds.ESTIMATED, month):
            yield from _on_day(snapshots, kinds.ESTIMATED, month, day)
    for kind in (kinds.USAGE, kinds.ATTRIBUTION):
        for month in snapshots.months(kind)[-SEARCHED_MONTHS:]:
            table = snapshots.get(kind, month)
            yield from table.org_names.items() if table else ()
