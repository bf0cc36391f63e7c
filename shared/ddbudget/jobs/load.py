"""Reads the snapshots, and hands the domain the values that it works on.

Small figures are kept for the whole run. A table by tag is kept only while something is using it,
so memory does not grow with the days or months that are stored.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import cache, cached_property, lru_cache, partial

from ddbudget.domain.budgets.auto_amounts import AutoAmounts, amounts_lost
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.age import Age, age_of
from ddbudget.domain.spend.bill import Bill, DailyUsage
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.comparable import SETTLES_IN, compare_splits
from ddbudget.domain.spend.correction import Correction
from ddbudget.domain.spend.fetched import Daily, Fetched, Latest
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.month_spend import (
    MonthSpend,
    corrections,
    spend_by_attribution,
    spend_by_usage,
)
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.split_comparison import SplitComparison
from ddbudget.domain.spend.split_score import SplitScore, score_split
from ddbudget.domain.standing.result import Standing
from ddbudget.domain.surges.catalog import Catalog
from ddbudget.domain.surges.log import SurgeLog
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.usage.building import build_history
from ddbudget.domain.usage.dating import UsageDating
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.months import Months, MonthUsage
from ddbudget.jobs.org_names import load_orgs
from ddbudget.store import kinds
from ddbudget.store.kinds import R, SnapshotKind
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.tables import Tables


class Loader:
    """One run's view of an account's snapshots. `snapshots.warnings` names any that are damaged."""

    def __init__(
        self,
        snapshots: Snapshots,
        now: datetime,
        usage_fields: Mapping[str, str] | None = None,
        company: Company | NoData = NO_COMPANY,
    ) -> None:
        """`company` is the company file, or why it cannot be read."""
        self.snapshots = snapshots
        self.now = now
        self.running = Month.of(now)
        self._usage_fields = usage_fields or {}
        self.company = company if isinstance(company, Company) else NO_COMPANY
        self.company_fault = company if isinstance(company, NoData) else None
        self._tables = Tables(snapshots, self.company)
        self.data = cache(self._data)
        self.usage = cache(self._usage)
        self.spend = lru_cache(maxsize=2)(self._spend)  # Each holds a table.
        self.history = lru_cache(maxsize=2)(self._history)

    @cached_property
    def months(self) -> Months:
        account = self.snapshots.account
        return Months(
            account,
            self.now,
            self.catalogue,
            self.orgs,
            self.data,
            self.spend,
            self.usage,
            self.company,
        )

    @cached_property
    def orgs(self) -> Orgs:
        return load_orgs(self.snapshots)

    @cached_property
    def untested_catalogue(self) -> Catalogue:
        return Catalogue(self._newest(kinds.MAPPING), self._usage_fields)

    @cached_property
    def catalogue(self) -> Catalogue:
        """With the usage fields that proved better on the latest attributed month."""
        score, catalogue = self.split_score, self.untested_catalogue
        return catalogue if isinstance(score, NoData) else replace(catalogue, proven=score.proven)

    @cached_property
    def split_score(self) -> SplitScore | NoData:
        """How near we come to Datadog's own split of the latest month that has one."""
        found = self.comparison(self.months_to_compare(1)[0])
        return found if isinstance(found, NoData) else score_split(found, self.untested_catalogue)

    def months_to_compare(self, count: int) -> list[Month]:
        """The latest attributed months. Without any, the latest that is sure to be due."""
        return self._attributed[-count:] or [self.running.shift(-2)]

    def comparison(self, month: Month) -> SplitComparison | NoData:
        """Our split of a closed month beside Datadog's, if both can be had."""
        attribution, usage = self.attribution(month), self.usage(month).tables
        settled = [day for day in usage.days if day >= month.last_day + SETTLES_IN]
        whole = replace(usage, days=settled if attribution.found else ())
        return compare_splits(
            month, attribution, self.snapshots.newest_of(kinds.USAGE, month, whole), self.now
        )

    def corrections(self, month: Month) -> list[str]:
        """The warnings to give if Datadog has changed a month's final bill."""
        data = self.data(month)
        return corrections(data, self.attribution(month).data) if data.correction else []

    def attribution(self, month: Month) -> Latest[Breakdown]:
        daily = self._tables.daily(kinds.ATTRIBUTION, month)
        return self.snapshots.newest_of(kinds.ATTRIBUTION, month, daily)

    def latest_usage(self, month: Month) -> Latest[Breakdown]:
        return self.snapshots.newest_of(kinds.USAGE, month, self.usage(month).tables)

    @cached_property
    def surge_log(self) -> SurgeLog:
        return self._newest(kinds.SURGES) or SurgeLog()

    def catalog(self) -> Catalog:
        return self._newest(kinds.CATALOG) or Catalog()

    def owners(self, catalog: Catalog) -> Owners:
        return Owners(self.months, self.recent_bills(), self.recent_usage(), catalog.teams)

    def recent_bills(self) -> list[Bill]:
        """This month's, then last month's."""
        months = self.running, self.running.shift(-1)
        return [bill for month in months if (bill := self.data(month).bill)]

    def recent_usage(self) -> Breakdown | None:
        return (
            self.latest_usage(self.running).data or self.latest_usage(self.running.shift(-1)).data
        )

    def ages(self) -> list[Age]:
        """How old our cost and usage are. In a month's empty first days, last month's serve."""
        months, newest_of = (self.running, self.running.shift(-1)), self.snapshots.newest_of
        cost = {month: self.data(month).estimated for month in months}
        usage = {m: newest_of(kinds.USAGE, m, self.usage(m).dating.usage) for m in months}
        bill = cost[self.running].data
        return [
            age_of("cost", cost, bill.through if bill else None, essential=True),
            age_of("usage", usage, self.usage(self.running).dating.through, essential=False),
        ]

    def auto_amounts(
        self, budgets: Iterable[Budget | InvalidBudget], month: Month
    ) -> dict[Month, AutoAmounts | NoData]:
        """Those already fixed for the budgets' periods, by each period's first month."""
        periods = (each.period_of(month) for each in budgets if isinstance(each, Budget))
        fixed: dict[Month, AutoAmounts | NoData] = {}
        for first in {period.first for period in periods if period}:
            # An older file cannot stand in for the newest: it lacks the amounts fixed since.
            for day in self.snapshots.days(kinds.AMOUNTS, first)[-1:]:
                found = self.snapshots.load(kinds.AMOUNTS, first, day)
                fixed[first] = found.data if found else amounts_lost(first)
        return fixed

    @cached_property
    def _attributed(self) -> list[Month]:
        return self.snapshots.months(kinds.ATTRIBUTION)

    def _newest(self, kind: SnapshotKind[R]) -> R | None:
        return self.snapshots.get(kind, self.running, self.running.shift(-1))

    def _history(self, month: Month, scopes: tuple[Scope, ...]) -> History:
        hourly = self.snapshots.get(kinds.HOURLY, month, month.shift(-1)) or DailyUsage()
        return build_history(self.months, month, scopes, hourly, self._late_part(month))

    def _late_part(self, month: Month) -> float:
        """The part of its newest day that the bill before the latest one lacked."""
        bill = self.data(month).estimated.found
        before = bill and self.snapshots.daily(kinds.ESTIMATED, month).newest(bill.at.date())
        return bill.data.late_part(before.data) if bill and before else 0.0

    def _data(self, month: Month) -> MonthData:
        snapshots = self.snapshots
        estimated, final = (snapshots.daily(k, month) for k in (kinds.ESTIMATED, kinds.HISTORICAL))
        return MonthData(
            month,
            snapshots.newest_of(kinds.ESTIMATED, month, estimated),
            snapshots.newest_of(kinds.HISTORICAL, month, final),
            Correction.of(final),
            snapshots.get(kinds.BILLABLE, month),
            snapshots.get(kinds.PROJECTED, month),
        )

    def _spend(self, month: Month) -> MonthSpend:
        return self._spend_before_sharing(month).for_company(self.company_fault or self.company)

    def _spend_before_sharing(self, month: Month) -> MonthSpend:
        data = self.data(month)
        if month in self._attributed and (attribution := self.attribution(month).data):
            return spend_by_attribution(
                data,
                attribution,
                lambda: self.latest_usage(month).data,
                self.untested_catalogue,
                self.orgs,
                self.now,
            )
        catalogue = self.catalogue  # Testing it reads two tables, so it comes before a third.
        before = max((each for each in self._attributed if each < month), default=None)
        last_attribution = cache(lambda: self.attribution(before).data if before else None)
        usage = self.latest_usage(month)
        spend = spend_by_usage(data, usage, last_attribution, catalogue, self.orgs, self.now)
        if spend.allocation is None:
            return spend
        return replace(spend, warnings=[*spend.warnings, *self._split_warnings])

    @cached_property
    def _split_warnings(self) -> list[str]:
        """What testing our split on the latest attributed month has shown."""
        score = self.split_score
        of_fields = () if isinstance(score, NoData) else score.warnings()
        return [*self.corrections(self.months_to_compare(1)[0]), *of_fields]

    def _usage(self, month: Month) -> MonthUsage:
        before, daily, tables = month.shift(-1), self.snapshots.daily, self._tables
        bills = daily(kinds.ESTIMATED, month)

        @cache
        def cost_through(day: date) -> Fetched[date] | None:
            bill = bills.on(day)
            return Fetched(bill.data.through, bill.at) if bill else None

        dating = UsageDating(
            month,
            tables.totals(month),
            Daily(bills.days, cost_through),
            daily(kinds.BILLABLE, month),
            tables.totals(before),
            daily(kinds.BILLABLE, before),
            self.untested_catalogue,
        )
        return MonthUsage(
            tables.daily(kinds.USAGE, month), dating, partial(tables.summed_usage, month)
        )


def fetch_warnings(snapshots: Snapshots, month: Month) -> list[str]:
    """What went wrong in each fetcher's latest run."""
    reports = filter(None, (snapshots.get(kind, month) for kind in kinds.FETCHES.values()))
    return [text for report in reports for text in (*report.failures, *report.warnings)]


def latest_standing(snapshots: Snapshots, now: datetime) -> Standing | None:
    month = Month.of(now)
    return snapshots.get(kinds.RESULTS, month, month.shift(-1))
