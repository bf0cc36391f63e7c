"""Brings the snapshots up to date. A closed month is only watched for corrections."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import islice
from typing import Any

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError, RefusedError
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Absence
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.comparable import SETTLES_IN
from ddbudget.domain.spend.correction import lines
from ddbudget.domain.usage.building import keys_to_sum_by
from ddbudget.jobs.backfill import backfill
from ddbudget.jobs.recent import RecentFetches
from ddbudget.jobs.rereading import Rereading
from ddbudget.store import kinds
from ddbudget.store.kinds import FetchReport, R, SnapshotKind
from ddbudget.store.snapshots import Snapshots

_GONE = "Datadog returned nothing, though it had figures before."


@dataclass(frozen=True, slots=True)
class Failure:
    kind: str
    month: Month
    message: str
    optional: bool
    """Whether it costs only precision, or is a refusal that the account may always get."""


@dataclass
class Fetch:
    """One run's fetching. A failure is noted and the rest goes on."""

    datadog: Datadog
    snapshots: Snapshots
    now: datetime
    month: Month
    """The month to be checked."""
    shown: Collection[Month]
    """The months whose spend goes into a figure."""
    fresh_for: timedelta | None = None
    """How long an earlier fetch serves. With None, fetches are neither reused nor recorded."""
    most_requests: int | None = None
    """Hourly history stops once the run has made this many requests of any kind."""
    failures: list[Failure] = field(default_factory=list)

    def cost(self) -> None:
        for month in self._months():
            self._final_cost(month)
            if month >= self._running.shift(-1) and not self._has(kinds.HISTORICAL, month):
                self._keep(
                    kinds.ESTIMATED,
                    month,
                    "estimated cost",
                    lambda month: self.datadog.estimated_cost(month, self.now.date()),
                )
        self._corrected_bills(self._months())
        if self._open(self.month):
            for month in (self.month, self.month.shift(-1)):
                if not self._fetched_since_final(kinds.BILLABLE, month):
                    self._keep(
                        kinds.BILLABLE, month, "billable usage", self.datadog.billable_summary
                    )

    def projection(self) -> None:
        if self.month == self._running:
            self._keep(kinds.PROJECTED, self.month, "projected cost", self.datadog.projected_cost)

    def attribution(self) -> None:
        asked = set()
        self._corrected_attribution(self._months())
        for month in self._months():
            self._cost_attribution(month)
            if self._wants_usage(month):
                self._usage(month)
                asked.add(month)
        latest = max(self.snapshots.months(kinds.ATTRIBUTION), default=None)
        if latest and latest not in asked and not self._answered_for_whole_month(latest):
            self._usage(latest, optional=True)  # It serves only to test our split.
        self._mapping()
        # Hourly usage is asked for by the fields and keys of the latest month's usage.
        recent = (self.month, self.month.shift(-1))
        if self.month == self._running and any(self._has(kinds.USAGE, each) for each in recent):
            self._unless_fresh(kinds.HOURLY, self.month, self._hourly)

    def splits(self, months: Collection[Month], most: int) -> None:
        """Cost and usage by tag, for the first `most` of these months that have cost by tag."""
        self._corrected_bills(months)
        self._corrected_attribution(months)
        attributed = (month for month in months if self._cost_attribution(month))
        for month in islice(attributed, most):
            self._final_cost(month, optional=True)  # It serves only to notice a correction.
            if not self._since_settled(kinds.USAGE, month):
                self._usage(month)
        self._mapping()

    def report(self) -> FetchReport:
        optional = (each.message for each in self.failures if each.optional)
        return FetchReport(
            failures=tuple(each.message for each in self.failures if not each.optional),
            warnings=(*optional, *self.snapshots.warnings),
        )

    @property
    def _running(self) -> Month:
        return Month.of(self.now)

    def _months(self) -> Iterable[Month]:
        """Newest first. The two before give priors, and shares for products without usage."""
        return sorted({*self.shown, self.month.shift(-1), self.month.shift(-2)}, reverse=True)

    def _cost_attribution(self, month: Month) -> bool:
        """Fetch it if it is due. Returns whether we have it."""
        if month < self._running and not self._settled(kinds.ATTRIBUTION, month):
            self._keep(kinds.ATTRIBUTION, month, "cost attribution", self._cost_by_tag)
        return self._has(kinds.ATTRIBUTION, month)

    def _cost_by_tag(self, month: Month) -> Breakdown | None:
        return self.datadog.cost_attribution(month, self.snapshots.account, self._dimensions(month))

    def _final_cost(self, month: Month, *, optional: bool = False) -> None:
        if month < self._running and not self._settled(kinds.HISTORICAL, month):
            fetch = self.datadog.historical_cost
            self._keep(kinds.HISTORICAL, month, "final cost", fetch, optional=optional)

    @cached_property
    def _rereading(self) -> Rereading:
        return Rereading(self.snapshots, self.now)

    def _corrected_bills(self, needed: Iterable[Month]) -> None:
        for month in self._rereading.bills_due(needed):
            self._reread(kinds.HISTORICAL, month, "final cost", self.datadog.historical_cost, lines)

    def _corrected_attribution(self, needed: Iterable[Month]) -> None:
        for month in sorted({*self._rereading.watched(), *needed}, reverse=True):
            if self._rereading.attribution_is_due(month):
                self._reread(
                    kinds.ATTRIBUTION,
                    month,
                    "cost attribution",
                    self._cost_by_tag,
                    lambda table: (table.orgs, table.tags, table.columns),
                )

    def _reread(
        self,
        kind: SnapshotKind[R],
        month: Month,
        what: str,
        fetch: Callable[[Month], R | None],
        figures: Callable[[R], object],
    ) -> None:
        """If this fails, what is stored still serves, and the next run tries again."""
        self.datadog.transport.on_progress(f"Looking for corrections to {what} for {month}")
        try:
            if (data := fetch(month)) is None:
                raise DatadogError(_GONE)
        except DatadogError as error:
            self._note(kind.fetches, month, f"corrections to {what}", error, optional=True)
        else:
            self._rereading.keep(kind, month, data, figures)

    def _usage(self, month: Month, *, optional: bool = False) -> None:
        self._keep(
            kinds.USAGE,
            month,
            "usage attribution",
            lambda _: self.datadog.usage(month, self.snapshots.account),
            optional=optional,
        )

    def _mapping(self) -> None:
        self._keep(
            kinds.MAPPING,
            self._running,
            "dimension mapping",
            lambda _: self.datadog.dimension_mapping(),
        )

    def _hourly(self) -> bool:
        try:
            backfill(self.datadog, self.snapshots, self.now, self.most_requests)
        except DatadogError as error:
            self._note(kinds.HOURLY, self.month, "hourly usage", error, optional=True)
            return isinstance(error, RefusedError)
        return True

    def _wants_usage(self, month: Month) -> bool:
        if month in self.shown and not self._has(kinds.ATTRIBUTION, month):
            return not self._fetched_since_final(kinds.USAGE, month)
        if month != self.month.shift(-1) or not self._open(self.month):
            return False
        return not self._since_settled(kinds.USAGE, month)

    def _answered_for_whole_month(self, month: Month) -> bool:
        """Datadog gave the whole month's usage, or said that it has none."""
        return any(self._since_settled(kind, month) for kind in (kinds.USAGE, kinds.USAGE.absent))

    def _since_settled(self, kind: SnapshotKind[Any], month: Month) -> bool:
        """Whether it was fetched once the month was all in, and since any correction."""
        corrected = self.snapshots.days(kinds.HISTORICAL, month)[1:]
        settled = max([month.last_day + SETTLES_IN, *corrected])
        return any(day >= settled for day in self.snapshots.days(kind, month))

    def _dimensions(self, month: Month) -> set[str]:
        """The products to ask for by name, which keeps replies small. None asks for all."""
        active, bill = self._active, self.snapshots.get(kinds.HISTORICAL, month)
        return active if bill and bill.charges.keys() <= active else set()

    @cached_property
    def _active(self) -> set[str]:
        try:
            return set(self.datadog.active_dimensions())
        except DatadogError as error:
            what = "active billing dimensions"
            self._note(kinds.MAPPING, self._running, what, error, optional=True)
            return set()

    def _keep(
        self,
        kind: SnapshotKind[R],
        month: Month,
        what: str,
        fetch: Callable[[Month], R | None],
        *,
        optional: bool = False,
    ) -> None:
        self._unless_fresh(kind, month, partial(self._store, kind, month, what, fetch, optional))

    def _unless_fresh(self, kind: SnapshotKind[R], month: Month, ask: Callable[[], bool]) -> None:
        """Ask, or repeat a fresh fetch's warnings. `ask` returns whether its answer will hold."""
        if self.fresh_for is None:
            ask()
            return
        recent = RecentFetches(self.snapshots, self.now, self.fresh_for)
        if report := recent.reusable(kind, month):
            self.failures += [Failure(kind.name, month, text, True) for text in report.warnings]
            return
        earlier = len(self.failures)
        answered = ask()
        messages = [each.message for each in self.failures[earlier:]]
        recent.record(kind, month, messages, answered=answered)

    def _store(
        self,
        kind: SnapshotKind[R],
        month: Month,
        what: str,
        fetch: Callable[[Month], R | None],
        optional: bool,
    ) -> bool:
        """Store what Datadog has, or that it has nothing. Neither replaces earlier figures."""
        self.datadog.transport.on_progress(f"Fetching {what} for {month}")
        extra = optional or kind in (kinds.BILLABLE, kinds.PROJECTED, kinds.MAPPING)
        try:
            data = fetch(month)
        except DatadogError as error:
            # Some accounts may never have attribution, and no month has final cost at first.
            # We do not know if Datadog refuses those or answers with nothing, so both are accepted.
            never_had = isinstance(error, RefusedError) and not self._has(kind, month)
            if never_had:
                self.snapshots.save(kind.absent, month, Absence(refusal=str(error)), self.now)
            essential = kind is kinds.ESTIMATED and month == self._running
            self._note(kind, month, what, error, optional=extra or (never_had and not essential))
            return never_had and not essential
        if data is not None:
            self._save(kind, month, data)
        elif not self._has(kind, month):
            self.snapshots.save(kind.absent, month, Absence(), self.now)
        else:
            gone = DatadogError(_GONE)
            self._note(kind, month, what, gone, optional=extra or month < self._running)
            return False
        return True

    def _save(self, kind: SnapshotKind[R], month: Month, data: R) -> None:
        self.snapshots.save(kind, month, data, self.now)
        if isinstance(data, Breakdown) and kind is kinds.USAGE:
            for key in keys_to_sum_by(data):
                self.snapshots.save(kinds.usage_by(key), month, data.summed_by(key), self.now)

    def _note(
        self, kind: SnapshotKind[R], month: Month, what: str, error: Exception, *, optional: bool
    ) -> None:
        message = f"could not fetch {what} for {month}: {error}"
        self.failures.append(Failure(kind.name, month, message, optional))

    def _has(self, kind: SnapshotKind[R], month: Month) -> bool:
        return bool(self.snapshots.days(kind, month))

    def _open(self, month: Month) -> bool:
        return month >= self._running.shift(-1) and not self._has(kinds.HISTORICAL, month)

    def _settled(self, kind: SnapshotKind[R], month: Month) -> bool:
        """We have it, or Datadog had none long after it was due."""
        if self._has(kind, month):
            return True
        absent = self.snapshots.latest(kind.absent, month)
        return bool(absent and not absent.data.refusal and absent.at >= month.shift(3).start)

    def _fetched_since_final(self, kind: SnapshotKind[R], month: Month) -> bool:
        final, days = self.snapshots.days(kinds.HISTORICAL, month), self.snapshots.days(kind, month)
        return bool(final and days and days[-1] >= final[-1]) or self._settled_empty(month)

    def _settled_empty(self, month: Month) -> bool:
        return not self._has(kinds.HISTORICAL, month) and self._settled(kinds.HISTORICAL, month)
