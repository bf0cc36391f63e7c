"""Builds a month's history from its usage snapshots, holding only one old table at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import LAG_DAYS, Fetched
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.clock import Clock, Source
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.months import Months, MonthUsage
from ddbudget.domain.usage.scope_sums import ScopeRows, Sums, named_keys, rows_of
from ddbudget.domain.usage.spans import SHORTEST_SPAN, Reading

HISTORY_DAYS = 28
LARGE_ACCOUNT = 5_000
"""With more rows than this, reading every day's table would take too long."""
WORTH_SUMMING = 4
"""Rows for each value of a key."""
LARGE_ACCOUNT_DAYS, FORTNIGHT = 8, 14
"""A large account's last 8 days are read, and before them only every other Monday."""


def build_history(
    months: Months, month: Month, scopes: Sequence[Scope], hourly: DailyUsage, late: float
) -> History:
    """`hourly` has the days that were fetched singly. For `late`, see `History`."""
    clock = Clock(month)
    distinct = list(dict.fromkeys(map(rows_of, [Scope(), *scopes])))
    places = {scope: place for place, scope in enumerate(distinct)}
    this, last = months.usage(month), months.usage(month.shift(-1))
    newest = this.tables.newest()
    if newest is None:
        return History(clock, places, [], {}, months.catalogue)

    keys, sums = newest.data.keys, {}
    readings: list[Reading] = []
    for usage, days in _snapshots_to_read(this, last, newest, distinct):
        for reading, totals in _read_month(usage, days, keys, clock, distinct[1:], months.orgs):
            readings.append(reading)
            sums[reading.source] = totals

    own_keys, is_partial = newest.data.own_keys, this.dating.is_partial
    single_days = {
        name: [day for day in sorted(tables) if tables[day].keys == own_keys and not is_partial]
        for name, tables in hourly.fields.items()
    }
    for name, days in single_days.items():
        for day in days:
            table = months.company.derived(hourly.fields[name][day])
            sums[name, day, None] = ScopeRows.of(table, distinct[1:], months.orgs).sums(table)
    return History(
        clock,
        places,
        sorted(readings, key=lambda reading: reading.at),
        sums,
        months.catalogue,
        single_days,
        hourly.awaited,
        late,
        is_partial,
        table=partial(_table, months, hourly),
    )


def keys_to_sum_by(table: Breakdown) -> list[str]:
    """A large table is also stored summed by each of these keys, for later checks to read."""
    if table.size <= LARGE_ACCOUNT:
        return []
    return [
        key for key in table.keys if len(set(table.column_of(key))) < table.size / WORTH_SUMMING
    ]


def _snapshots_to_read(
    this: MonthUsage, last: MonthUsage, newest: Fetched[Breakdown], scopes: Sequence[Scope]
) -> Iterator[tuple[MonthUsage, list[date]]]:
    """Each month with its days, newest first. A partial month cannot be compared with another."""
    if this.dating.is_partial:
        yield this, [newest.at.date()]
        return
    today = min(newest.at.date(), this.dating.month.last_day + LAG_DAYS * DAY)
    is_large = newest.data.size > LARGE_ACCOUNT
    enough = _keys_that_suffice(scopes, newest.data) if is_large else ()
    for usage in (this, last):
        latest = usage.dating.usage.newest()
        if latest and not usage.dating.is_partial:
            # A month's newest is always read, as it holds the month's total.
            older = (day for day in reversed(usage.tables.days) if day < latest.at.date())
            wanted = (day for day in older if _is_wanted(day, today, is_large=is_large))
            tables = usage.summed_by(enough)
            yield replace(usage, tables=tables), [latest.at.date(), *wanted]


def _keys_that_suffice(scopes: Sequence[Scope], table: Breakdown) -> Sequence[str]:
    """Usage that is summed by any one of these has all that the scopes need."""
    roots = {table.derived.get(key, key) for key in named_keys(scopes, table)}
    return () if len(roots) > 1 else list(roots) or table.own_keys


def _is_wanted(day: date, today: date, *, is_large: bool) -> bool:
    age = (today - day).days
    if is_large and age > LARGE_ACCOUNT_DAYS and day.toordinal() % FORTNIGHT != 1:
        return False
    return age <= HISTORY_DAYS


def _read_month(
    usage: MonthUsage,
    days: Sequence[date],
    keys: tuple[str, ...],
    clock: Clock,
    scopes: Sequence[Scope],
    orgs: Orgs,
) -> Iterator[tuple[Reading, Sums]]:
    """Skips a table that is split by other tag `keys`: in it, every scope would seem empty."""
    month, rows, next_at = usage.dating.month, None, None
    opened = clock.at(month.start)
    for snapshot in usage.tables.among(days):
        day, table = snapshot.at.date(), snapshot.data
        if table.keys == keys:
            rows = rows or ScopeRows.of(table, scopes, orgs)
            at = clock.at(usage.dating.counted_until(day))
            too_close = next_at is not None and min(next_at - at, at - opened) < SHORTEST_SPAN
            if at > opened and not too_close:
                yield Reading((month, day), opened, at, table.unusable_fields), rows.sums(table)
                next_at = at
        del snapshot, table  # Or two large tables would be held while the next is read.


def _table(months: Months, hourly: DailyUsage, source: Source) -> Breakdown | None:
    if len(source) == 3:
        return months.company.derived(hourly.fields[source[0]][source[1]])
    snapshot = months.usage(source[0]).tables.on(source[1])
    return snapshot.data if snapshot else None
