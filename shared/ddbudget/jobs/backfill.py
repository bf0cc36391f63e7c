"""Fills a short history from hourly usage, so that a new install can forecast at once."""

import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from ddbudget.datadog.client import HOURLY_ATTRIBUTION, Datadog
from ddbudget.datadog.errors import OutOfTimeError, RefusedError
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation
from ddbudget.jobs.load import Loader
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots

DAYS = 14
FIRST_DAYS = 8
"""These show a weekend, and the newest day beside the same day of the week before."""
MOST_PRODUCTS = 4
MOST_REQUESTS = 80
MOST_SECONDS = 30
MOST_ROWS = 500
"""A day of hourly usage has 24 times as many rows as the monthly table."""

Stretch = tuple[str, list[date]]
"""A usage field, and some of its days."""


def backfill(
    datadog: Datadog, snapshots: Snapshots, now: datetime, most_in_run: int | None = None
) -> None:
    """Fetch the recent days that no pair of snapshots shows, newest first, within the bounds.

    `most_in_run` counts the requests that the run has made already.
    """
    month = _latest_month(snapshots, Month.of(now))
    unseen = _unseen_days(snapshots, now.date())
    stored = snapshots.latest(kinds.USAGE, month) if unseen else None
    if stored is None or stored.data.size > MOST_ROWS:
        return
    usage = stored.data
    lag = _lag(snapshots, month, stored.at.date(), now)
    days = [day - lag - DAY for day in unseen]
    known = daily = snapshots.get(kinds.HOURLY, month, month.shift(-1)) or DailyUsage()
    stretches = _wanted(list(_costliest(snapshots, month, usage)), days, known)
    waiting = _each_day(stretches)
    allowance = _Allowance(datadog.transport, most_in_run)
    try:
        for name, day in allowance.share_among(stretches):
            datadog.transport.on_progress(f"Fetching hourly usage of {name} for {day}")
            table = datadog.day_of_usage(name, day, usage.keys, snapshots.account, allowance.allows)
            if table:
                daily = daily.adding(name, day, table)
            elif allowance.spent:
                break
            waiting.remove((name, day))
    except OutOfTimeError:
        pass  # Not worth another run. Tomorrow's takes up the days that are left.
    except RefusedError:
        waiting.clear()
        raise
    finally:
        daily = DailyUsage(fields=daily.fields, awaited=_fields_of(waiting))
        if daily != known:
            snapshots.save(kinds.HOURLY, month, daily.since(now.date() - 2 * DAYS * DAY), now)


def _latest_month(snapshots: Snapshots, running: Month) -> Month:
    """Last month, until the running one has figures."""
    return running if snapshots.days(kinds.USAGE, running) else running.shift(-1)


def _lag(snapshots: Snapshots, month: Month, fetched_on: date, now: datetime) -> timedelta:
    """A snapshot shows the day that lies as far behind its fetch as today's does."""
    dating = Loader(snapshots, now).usage(month).dating
    return fetched_on - dating.counted_until(fetched_on).date()


def _each_day(stretches: Iterable[Stretch]) -> set[tuple[str, date]]:
    return {(name, day) for name, days in stretches for day in days}


def _fields_of(days: Iterable[tuple[str, date]]) -> tuple[str, ...]:
    return tuple(sorted({name for name, _ in days}))


def _wanted(fields: Sequence[str], days: Sequence[date], known: DailyUsage) -> list[Stretch]:
    """The first days of every field come before the older days of any."""
    return [
        (name, [day for day in stretch if day not in known.fields.get(name, ())])
        for stretch in (days[:FIRST_DAYS], days[FIRST_DAYS:])
        for name in fields
    ]


class _Allowance:
    """The requests and the time that one run may spend on hourly usage."""

    def __init__(self, transport: Transport, most_in_run: int | None) -> None:
        self.spent = False
        self._transport = transport
        self._first = transport.requests_sent
        self._last = most_in_run or self._first + MOST_REQUESTS
        self._deadline = time.monotonic() + MOST_SECONDS

    def allows(self) -> bool:
        """Whether there is room for one more request."""
        ready = time.monotonic() + self._transport.wait_for(HOURLY_ATTRIBUTION)
        self.spent = self._transport.requests_sent >= self._last or ready > self._deadline
        return not self.spent

    def share_among(self, stretches: Sequence[Stretch]) -> Iterator[tuple[str, date]]:
        """Each field and day to ask for. A field is begun only if its first days seem to fit."""
        days_asked, begun = 0, set()
        for name, days in stretches:
            sent = self._transport.requests_sent
            needed = len(days) * (sent - self._first) / max(days_asked, 1)
            if name in begun or sent + needed <= self._last:
                begun.add(name)
                days_asked += len(days)
                yield from ((name, day) for day in days)


def _unseen_days(snapshots: Snapshots, today: date) -> list[date]:
    """The recent days on which we did not both fetch and have the day before's to compare."""
    month = Month.of(today)
    fetched = sorted({d for m in (month.shift(-1), month) for d in snapshots.days(kinds.USAGE, m)})
    seen = {day for before, day in pairwise(fetched) if day - before == DAY}
    return [day for day in (today - back * DAY for back in range(DAYS)) if day not in seen]


def _costliest(snapshots: Snapshots, month: Month, usage: Breakdown) -> Iterator[str]:
    """Usage fields, summed products first: they move most, and a peak needs no trend."""
    last = month.shift(-1)
    bill = snapshots.get(kinds.HISTORICAL, last) or snapshots.get(kinds.ESTIMATED, last, month)
    catalogue = Catalogue(snapshots.get(kinds.MAPPING, month, last))
    weights = {Aggregation.SUM: 3, Aggregation.AVERAGE: 1, Aggregation.HIGH_WATER: 0}
    costs = {
        name: charge.total * weights[known_aggregation(product)]
        for product, charge in (bill.charges if bill else {}).items()
        for name in catalogue.usage_fields(product, usage.columns)[:1]
        if name in usage.columns
    }
    ranked = sorted(costs, key=costs.__getitem__, reverse=True)
    return (name for name in ranked[:MOST_PRODUCTS] if costs[name] > 0)
