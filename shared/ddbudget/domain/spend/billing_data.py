"""An account's months of spend: the best figures for each, or why there are none."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.age import LAG_DAYS, Age
from ddbudget.domain.spend.allocation import Allocation, allocate, attribute
from ddbudget.domain.spend.bill import Account, Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.dating import UsageClock
from ddbudget.domain.spend.feed import Feed
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.split_comparison import SplitComparison
from ddbudget.domain.spend.split_score import SplitScore, score_split
from ddbudget.domain.spend.unsplit import split_omitted

SETTLES_IN = 4 * DAY
"""After a month's last day, by when Datadog has all of its usage."""


class BillingData:
    """All that Datadog has told us about an account, as it stands at one moment."""

    def __init__(
        self,
        account: Account,
        now: datetime,
        months: Callable[[Month], MonthData],
        catalogue: Catalogue,
        attributed: Collection[Month] = (),
        orgs: Orgs | None = None,
    ) -> None:
        """`attributed` names the months that have Datadog's own cost attribution."""
        self.account = account
        self.now = now
        self.orgs = orgs or Orgs()
        self.untested_catalogue = catalogue
        self.warnings: list[str] = []
        self.attributed = sorted(attributed)
        # Tables are large, so few months are held at once.
        self.month = lru_cache(maxsize=3)(months)
        self.usage_clock = lru_cache(maxsize=2)(self._usage_clock)
        self.allocation = lru_cache(maxsize=2)(self._allocation)

    @property
    def running(self) -> Month:
        return Month.of(self.now)

    @cached_property
    def catalogue(self) -> Catalogue:
        """With the fields proven on the latest attributed month. Its first use adds warnings."""
        score = self.split_score
        if isinstance(score, NoData):
            return self.untested_catalogue
        self.warnings += score.warnings()
        return replace(self.untested_catalogue, proven=score.proven)

    @cached_property
    def split_score(self) -> SplitScore | NoData:
        """How near we come to Datadog's own split of the latest month that has one."""
        found = self.comparison(self.months_to_compare(1)[0])
        return found if isinstance(found, NoData) else score_split(found, self.untested_catalogue)

    def months_to_compare(self, count: int) -> list[Month]:
        """The latest attributed months. Without any, the latest that is sure to be due."""
        return self.attributed[-count:] or [self.running.shift(-2)]

    def comparison(self, month: Month) -> SplitComparison | NoData:
        """Our split of a closed month beside Datadog's, if both can be had."""
        try:
            return self._comparison(month)
        except DamagedError as error:
            self.warn(str(error))
            return NoData(
                availability=Availability.UNFETCHED,
                missing=Missing.READABLE_SNAPSHOT,
                reason=f"a snapshot of {month} is damaged",
            )

    def no_usage(self, month: Month) -> NoData:
        return self.why_missing(self.month(month).usage, month, "usage attribution")

    def why_missing(self, feed: Feed[Any], month: Month, what: str) -> NoData:
        if feed.absence is None:
            availability, missing = Availability.UNFETCHED, Missing.DATASET
            reason = f"{what} for {month} could not be fetched yet"
        elif refusal := feed.absence.data.refusal:
            availability, missing = Availability.UNAVAILABLE, Missing.ACCESS
            reason = f"{what} for {month} is not available. {refusal}"
        elif self.now < month.start + LAG_DAYS * DAY:
            availability, missing = Availability.NOT_PUBLISHED, Missing.DATASET
            reason = f"the month is too young: Datadog has no {what} for {month} yet"
        else:
            availability, missing = Availability.UNAVAILABLE, Missing.DATASET
            reason = f"Datadog has no {what} for {month}"
        return NoData(availability=availability, missing=missing, subject=what, reason=reason)

    def spend(self, month: Month, scope: Scope) -> dict[str, Decimal] | NoData:
        """A scope's cost by product. A scope with tags needs the month split by its keys."""
        found = self.allocation(month)
        if isinstance(found, NoData):
            return found
        if not (key := found.lacks(scope)):
            return found.spend(scope)
        if found.table is None:
            return self.no_usage(month)
        reason = (
            f"Datadog does not attribute {month} by the tag key '{key}'; "
            f"the configured keys are {', '.join(found.table.keys) or 'none'}"
        )
        return NoData(
            availability=Availability.UNAVAILABLE,
            missing=Missing.TAG_KEY,
            subject=key,
            reason=reason,
        )

    def ages(self) -> list[Age]:
        """How old our cost and usage are. In a month's empty first days, last month's serve."""
        months = [self.month(self.running), self.month(self.running.shift(-1))]
        bill = months[0].estimated.data
        cost = {each.month: each.estimated for each in months}
        usage = {each.month: each.usage for each in months}
        return [
            _age("cost", cost, bill.through if bill else None, essential=True),
            _age("usage", usage, self.usage_clock(self.running).through, essential=False),
        ]

    def _usage_clock(self, month: Month) -> UsageClock:
        return UsageClock(self.month(month), self.month(month.shift(-1)), self.untested_catalogue)

    def _allocation(self, month: Month) -> Allocation | NoData:
        """By the best basis that Datadog has returned."""
        data = self.month(month)
        table = data.attribution.data or data.usage.data
        for caveat in table.caveats() if table else ():
            self.warn(f"in {month}, {caveat}")
        factors = self._corrected(data)
        if attribution := data.attribution.data:
            theirs = attribute(month, attribution, data.final.data, factors)
            usage_of = partial(self._usage_if_sound, month)
            whole = split_omitted(theirs, self.untested_catalogue, usage_of, self.warn)
            return replace(whole, orgs=self.orgs)
        if data.bill is None:
            recent = month >= self.running.shift(-1)
            return self.why_missing(data.estimated if recent else data.final, month, "cost")
        if usage := data.usage.data:
            self._warn_of_unreported_corrections(data.bill, usage)
        allocation = allocate(
            month,
            Basis.HISTORICAL if data.final.data else Basis.ESTIMATED,
            data.bill,
            data.usage.data,
            self.catalogue,
            lambda: self._attribution_before(month),
        )
        return replace(allocation, orgs=self.orgs)

    def _usage_if_sound(self, month: Month) -> Breakdown | None:
        try:
            return self.month(month).usage.data
        except DamagedError as error:
            self.warn(str(error))
            return None

    def _corrected(self, data: MonthData) -> dict[tuple[str, str], Decimal]:
        """Warn if the final bill moved. Returns the factors that its attribution still needs."""
        if not data.correction:
            return {}
        self.warn(data.correction.warning(data.month))
        attribution = data.attribution.data
        factors = data.correction.factors(attribution) if attribution else {}
        if factors:
            self.warn(
                f"our copy of Datadog's cost attribution for {data.month} has not caught up with "
                "the corrected bill, which is split in the old proportions until it does"
            )
        return factors

    def _attribution_before(self, month: Month) -> Breakdown | None:
        earlier = max((each for each in self.attributed if each < month), default=None)
        try:
            return self.month(earlier).attribution.data if earlier else None
        except DamagedError as error:
            self.warn(str(error))
            return None

    def _comparison(self, month: Month) -> SplitComparison | NoData:
        if month >= self.running:
            return NoData(
                availability=Availability.NOT_PUBLISHED,
                missing=Missing.DATASET,
                subject="cost attribution",
                reason=f"{month} has not closed",
            )
        data = self.month(month)
        attribution = data.attribution.data
        if attribution is None:
            return self.why_missing(data.attribution, month, "cost attribution")
        self._corrected(data)
        if not attribution.keys:
            return NoData(
                availability=Availability.UNAVAILABLE,
                missing=Missing.TAG_KEY,
                reason=f"no tag key was configured in {month}",
            )
        whole = any(day >= month.last_day + SETTLES_IN for day in data.usage.days)
        usage = data.usage.data if whole else None
        if usage is None:
            return self.why_missing(data.usage, month, "whole-month usage attribution")
        if set(usage.keys) != set(attribution.keys):
            reason = f"Datadog splits the cost and the usage of {month} by different tag keys"
            return NoData(
                availability=Availability.UNAVAILABLE, missing=Missing.TAG_KEY, reason=reason
            )
        return SplitComparison(month, attribution, usage)

    def _warn_of_unreported_corrections(self, bill: Bill, usage: Breakdown) -> None:
        for product, name in self.untested_catalogue.corrections.items():
            if product in bill.charges and name not in usage.columns:
                self.warn(
                    f"your usage field for {product} is ignored: Datadog reports no usage "
                    f"in {name}. Correct DDBUDGET_USAGE_FIELDS (in the stack, UsageFields)"
                )

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def _age(
    subject: str, feeds: Mapping[Month, Feed[Any]], through: date | None, *, essential: bool
) -> Age:
    """Data that is refused, and that we can do without, is not waited for."""
    for month, feed in feeds.items():
        if feed.latest:
            return Age(subject, feed.latest.at, through)
        if feed.absence:
            expected = essential or not feed.absence.data.refusal
            return Age(subject, feed.absence.at, month.first_day - DAY if expected else None)
    return Age(subject, None, None)
