"""One scheduled fetch: find the account, fetch what the budgets need, and say how it went."""

from collections.abc import Callable, Sequence
from datetime import datetime

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month
from ddbudget.jobs.fetch import Fetch
from ddbudget.store import kinds
from ddbudget.store.blobs import Blobs
from ddbudget.store.kinds import FetchReport
from ddbudget.store.snapshots import Snapshots


def scheduled_fetch(
    name: str,
    step: Callable[[Fetch], None],
    datadog: Datadog,
    blobs: Blobs,
    budgets: Sequence[Budget | InvalidBudget],
    now: datetime,
) -> FetchReport:
    """Raises if anything failed that a figure depends on, after fetching all that it could."""
    month = Month.of(now)
    snapshots = Snapshots.current(blobs, datadog.transport.address.site)
    try:
        account = datadog.account(now.date())
        if account.name is None and snapshots.account.name is not None:
            raise DatadogError("Datadog has no cost for these keys in any recent month.")
    except DatadogError as error:
        report = FetchReport(failures=(f"fetch_{name} failed: {error}",))
    else:
        known, snapshots = snapshots.account, Snapshots(blobs, account)
        if account != known:
            snapshots.make_current(now)
        valid = [each for each in budgets if isinstance(each, Budget)]
        fetch = Fetch(
            datadog, snapshots, now, month, months_needed(valid, month) | {month.shift(-1)}
        )
        step(fetch)
        report = fetch.report()
    snapshots.save(kinds.FETCHES[name], month, report, now)
    if report.failures:
        raise DatadogError("\n".join(report.failures))
    return report


def abandon(name: str, reason: str, blobs: Blobs, site: str, now: datetime) -> None:
    """Record a fetch that was given up, so that the check's results say so."""
    report = FetchReport(failures=(f"fetch_{name} failed: {reason}",))
    Snapshots.current(blobs, site).save(kinds.FETCHES[name], Month.of(now), report, now)
