"""Opens the snapshots as the values that the domain works on. It decides nothing."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from ddbudget.domain.budgets.auto_amounts import AutoAmounts
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.org_names import load_orgs
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots


def load_billing(
    snapshots: Snapshots, now: datetime, usage_fields: Mapping[str, str] | None = None
) -> BillingData:
    def month_data(month: Month) -> MonthData:
        return MonthData(
            month,
            estimated=snapshots.feed(kinds.ESTIMATED, month),
            final=snapshots.feed(kinds.HISTORICAL, month),
            billable=snapshots.feed(kinds.BILLABLE, month),
            projection=snapshots.feed(kinds.PROJECTED, month),
            usage=snapshots.feed(kinds.USAGE, month),
            hourly=snapshots.feed(kinds.HOURLY, month),
            attribution=snapshots.feed(kinds.ATTRIBUTION, month),
        )

    running = Month.of(now)
    mapping = snapshots.get(kinds.MAPPING, running, running.shift(-1))
    catalogue = Catalogue(mapping, usage_fields or {})
    attributed = snapshots.months(kinds.ATTRIBUTION)
    orgs = load_orgs(snapshots)
    return BillingData(snapshots.account, now, month_data, catalogue, attributed, orgs)


def load_auto_amounts(
    snapshots: Snapshots, budgets: Iterable[Budget | InvalidBudget], month: Month
) -> dict[Month, AutoAmounts]:
    """Those already fixed for the budgets' periods, by each period's first month."""
    periods = (each.period_of(month) for each in budgets if isinstance(each, Budget))
    firsts = {period.first for period in periods if period}
    return {first: found for first in firsts if (found := snapshots.get(kinds.AMOUNTS, first))}


def fetch_warnings(snapshots: Snapshots, month: Month) -> list[str]:
    """What went wrong in each fetcher's latest run."""
    reports = filter(None, (snapshots.get(kind, month) for kind in kinds.FETCHES.values()))
    return [text for report in reports for text in (*report.failures, *report.warnings)]


def past_standings(snapshots: Snapshots, month: Month) -> Iterator[Standing]:
    """Oldest first."""
    for day in snapshots.days(kinds.RESULTS, month):
        try:
            yield snapshots.load(kinds.RESULTS, month, day).data
        except DamagedError:
            continue  # One day less in the record is better than no record.


def latest_standing(snapshots: Snapshots, now: datetime) -> Standing | None:
    month = Month.of(now)
    return snapshots.get(kinds.RESULTS, month, month.shift(-1))
