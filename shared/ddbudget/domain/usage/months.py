"""An account's months, as the loader hands them to the domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.bill import Account
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.fetched import Daily, Fetched
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.usage.dating import UsageDating


@dataclass(frozen=True, slots=True)
class MonthUsage:
    """One month's usage snapshots, and how far each one counts."""

    tables: Daily[Breakdown]
    dating: UsageDating
    summed_by: Callable[[Sequence[str]], Daily[Breakdown]]
    """The same tables, but summed by any one of some keys where that is stored: far smaller."""

    def days_counted(self, snapshot: Fetched[Breakdown]) -> float:
        """From the start of the month."""
        return (self.dating.counted_until(snapshot.at.date()) - self.dating.month.start) / DAY


@dataclass(frozen=True, slots=True)
class Months:
    """For rules that look at several months.

    A year's tables do not fit in memory, so such rules ask for one month at a time. They should
    finish with each before they ask for the next.
    """

    account: Account
    now: datetime
    catalogue: Catalogue
    orgs: Orgs
    data: Callable[[Month], MonthData]
    spend: Callable[[Month], MonthSpend]
    usage: Callable[[Month], MonthUsage]
    company: Company = field(default_factory=lambda: NO_COMPANY)
