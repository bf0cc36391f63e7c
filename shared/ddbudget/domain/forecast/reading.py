"""Chooses the usage snapshots that a month's history is made from."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.age import LAG_DAYS
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.history import Clock, History, Source

HISTORY_DAYS = 28
LARGE_ACCOUNT = 5_000
LARGE_ACCOUNT_DAYS, FORTNIGHT = 8, 14
"""With more rows than that, only 8 days are read singly, and before them every other Monday."""


def read_history(billing: BillingData, month: Month, scopes: Sequence[Scope]) -> History:
    history = History(Clock(month), scopes, billing.catalogue, billing.orgs, _late(billing, month))
    latest = billing.month(month).usage.latest
    if latest is None:
        return history
    today = min(latest.at.date(), month.last_day + LAG_DAYS * DAY)
    large = latest.data.size > LARGE_ACCOUNT
    clocks = {each: billing.usage_clock(each) for each in (month, month.shift(-1))}
    if clocks[month].partial:
        history.partial = True
        history.add(month, latest.at.date(), latest.data, clocks[month].reach(latest))
        billing.warn(
            f"the tag keys changed during {month}, so its cost is split by the usage since then, "
            "and jumps are not looked for until next month"
        )
        return history
    for covered, clock in clocks.items():
        feed = billing.month(covered).usage
        for day in _days_to_read(() if clock.partial else feed.days, today, large=large):
            try:
                usage = feed.on(day)
                history.add(covered, day, usage.data, clock.reach(usage))
                del usage  # Or two large tables would be held while the next is read.
            except DamagedError as error:
                billing.warn(str(error))
    if daily := _hourly(billing, month):
        history.add_days(daily)
    _warn_of_loading(billing, month, history)
    return history


def _warn_of_loading(billing: BillingData, month: Month, history: History) -> None:
    bill = billing.month(month).bill
    charges = bill.charges if bill and month == billing.running else {}
    products = sorted(product for product, charge in charges.items() if charge.total > 0)
    if loading := [product for product in products if history.is_loading(product)]:
        billing.warn(
            f"daily history is still loading for {', '.join(loading)}, so jumps there are not "
            "looked for yet. Each fetch brings more"
        )


def source_table(billing: BillingData, month: Month, source: Source) -> Breakdown:
    """A table that went into a month's history."""
    if len(source) == 2:
        return billing.month(source[0]).usage.on(source[1]).data
    daily = _hourly(billing, month)
    assert daily is not None
    return daily.fields[source[0]][source[1]]


def _days_to_read(fetched: Iterable[date], today: date, *, large: bool) -> Iterator[date]:
    """Newest first. A month's newest is always read, as it holds the month's total."""
    for place, day in enumerate(sorted(fetched, reverse=True)):
        age = (today - day).days
        thinned = large and age > LARGE_ACCOUNT_DAYS and day.toordinal() % FORTNIGHT != 1
        if not place or (age <= HISTORY_DAYS and not thinned):
            yield day


def _hourly(billing: BillingData, month: Month) -> DailyUsage | None:
    return billing.month(month).hourly.data or billing.month(month.shift(-1)).hourly.data


def _late(billing: BillingData, month: Month) -> float:
    """The part of its newest day that the bill before this one lacked."""
    bills = billing.month(month).estimated
    if bills.data and len(bills.days) > 1:
        try:
            return bills.data.late_part(bills.on(sorted(bills.days)[-2]).data)
        except DamagedError as error:
            billing.warn(str(error))
    return 0.0
