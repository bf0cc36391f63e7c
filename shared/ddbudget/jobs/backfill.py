"""Fills a short history from hourly usage, so that a new install can forecast at once."""

import time
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from itertools import count, pairwise

from ddbudget.datadog.client import HOURLY_ATTRIBUTION, Datadog
from ddbudget.datadog.errors import OutOfTimeError
from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.feed import Fetched
from ddbudget.domain.spend.products import Aggregation, Catalogue, known_aggregation
from ddbudget.jobs.load import load_billing
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots

DAYS = 14
MOST_PRODUCTS = 4
MOST_REQUESTS = 80
MOST_SECONDS = 30
MOST_ROWS = 500
"""A day of hourly usage has 24 times as many rows as the monthly table."""


def backfill(datadog: Datadog, snapshots: Snapshots, now: datetime) -> None:
    """Fetch the recent days that no pair of snapshots shows, newest first, within the bounds."""
    month = Month.of(now)
    unseen = _unseen_days(snapshots, now.date())
    stored = snapshots.latest(kinds.USAGE, month) if unseen else None
    if stored is None or stored.data.size > MOST_ROWS:
        return
    usage = stored.data
    # A snapshot shows the day that lies as far behind its fetch as today's does.
    clock = load_billing(snapshots, now).usage_clock(month)
    lag = stored.stored_at.date() - clock.reach(Fetched(usage, stored.stored_at)).date()
    days = [day - lag - DAY for day in unseen]
    known = daily = snapshots.get(kinds.HOURLY, month, month.shift(-1)) or DailyUsage()
    may_ask = _allowance(datadog)
    try:
        for name, day in _wanted(list(_costliest(snapshots, month, usage)), days, known):
            datadog.transport.on_progress(f"Fetching hourly usage of {name} for {day}")
            if table := datadog.day_of_usage(name, day, usage.keys, snapshots.account, may_ask):
                daily = daily.adding(name, day, table)
    except OutOfTimeError:
        pass  # Not worth another run. Tomorrow's takes up the days that are left.
    finally:
        if daily is not known:
            snapshots.save(kinds.HOURLY, month, daily.since(now.date() - 2 * DAYS * DAY), now)


def _wanted(
    fields: Sequence[str], days: Sequence[date], known: DailyUsage
) -> list[tuple[str, date]]:
    return [
        (name, day)
        for week in (days[:7], days[7:])  # One week of each product shows its weekend.
        for name in fields
        for day in week
        if day not in known.fields.get(name, ())
    ]


def _allowance(datadog: Datadog) -> Callable[[], bool]:
    """Says before each request whether there are requests and time left for it."""
    requests, deadline = count(1), time.monotonic() + MOST_SECONDS

    def may_ask() -> bool:
        ready = time.monotonic() + datadog.transport.wait_for(HOURLY_ATTRIBUTION)
        return next(requests) <= MOST_REQUESTS and ready <= deadline

    return may_ask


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
