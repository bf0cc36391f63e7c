"""What the forecast may ask about one product's usage, however the product is billed.

`flow.py` answers for products that are billed on a sum or an average, and `high_water.py` for
those billed on a peak. A scope is given by its place in the history.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.long_mean import NOTHING_HIDDEN, Hidden
from ddbudget.domain.usage.clock import Clock, UsageSpan
from ddbudget.domain.usage.history import ACCOUNT
from ddbudget.domain.usage.month_to_date import MonthToDate
from ddbudget.domain.usage.pace import Pace
from ddbudget.domain.usage.surges import Surges, SurgeUsage, surge_usage


class UsageForecast(NamedTuple):
    """One scope's usage, in the quantity that is billed: a sum, an average or a high-water mark."""

    now: float
    """The month to date."""
    end: float
    """What is expected at the end of the month."""
    spread: float
    """The standard deviation of `end`."""
    typical: float
    """A typical month at the present level."""
    last_month: float | None = None
    """A typical month at last month's level. None if last month is not known."""
    jumps: Sequence[Jump] = ()
    """Their `before` and `after` are for a typical month too."""
    long_run: float | None = None
    """A typical month at the level that later months will have, if that was worked out apart."""
    idle_days: float | None = None
    """How long it has been without usage. None for a peak above zero, which cannot show that."""
    surge: SurgeUsage | None = None
    """Set if the hourly watch has seen surges in it."""
    hidden: Hidden = NOTHING_HIDDEN
    """How far `end` may also be off, because the newest days are known only as one mean."""

    @property
    def later(self) -> float:
        """What to expect of each later month."""
        return self.typical if self.long_run is None else self.long_run

    @property
    def at_least(self) -> float:
        """The month's end, were usage a standard deviation lower, and any surge to stop."""
        return self.end - self.spread - (self.surge.may_stop if self.surge else 0.0)

    def with_unseen_surges(self) -> "UsageForecast":
        """With the surge usage that the daily figures do not have yet."""
        if (surge := self.surge) is None:
            return self
        return self._replace(
            end=self.end + surge.unseen + surge.unbilled,
            typical=self.typical + surge.lasting,
            long_run=self.later + surge.lasting,
        )


@dataclass(frozen=True, eq=False)
class Usage(ABC):
    """One product's usage through time, for every scope."""

    aggregation: Aggregation
    clock: Clock
    totals: MonthToDate
    spans: Sequence[UsageSpan]
    """The `span` of a jump is an index into these."""
    surges: Mapping[int, Surges]
    """Of the few scopes that have any."""

    @abstractmethod
    def by_daily_figures(self, scope: int) -> UsageForecast:
        """It counts the surges that those figures have, and carries none on."""

    @abstractmethod
    def _others_by_daily_figures(self, scope: int) -> UsageForecast: ...

    def forecast(self, scope: int) -> UsageForecast:
        return self.by_daily_figures(scope).with_unseen_surges()

    def others(self, scope: int) -> UsageForecast:
        """The forecast of all that the scope leaves out."""
        return self._others_by_daily_figures(scope).with_unseen_surges()

    @property
    def reach(self) -> float:
        """The days of the month that the newest snapshot covers."""
        return self.totals.days[-1]

    def quantity(self, scope: int) -> float:
        """The month to date."""
        return self.totals.this_month[-1][scope]

    def used_last_month(self, scope: int) -> bool:
        return bool(self.totals.last_month) and self.totals.last_month[scope] > 0

    def share_at(self, scope: int, time: float) -> float:
        """The scope's share in the first snapshot that reaches `time`, to the nearest day."""
        days = self.totals.days
        totals = self.totals.this_month[min(bisect_left(days, time - 0.5), len(days) - 1)]
        return totals[scope] / totals[ACCOUNT] if totals[ACCOUNT] > 0 else 0.0

    def has_month(self, opened: int) -> bool:
        """A month is named by when it opened: 0 for this one, and -30 for a last one of 30 days."""
        return opened in self.totals.account

    def first_reading(self, opened: int) -> float:
        """The days of a month that our earliest snapshot of it covers."""
        return min(self.totals.account[opened])

    def pace(self, opened: int, account: UsageForecast) -> Pace:
        """The account's pace through a month. The rest of this month goes by its forecast."""
        known = dict(self.totals.account.get(opened, {}))
        if opened < 0:
            return self._pace(known, opened, length=-opened)
        known.setdefault(self.clock.length, account.end)
        return self._pace(known, opened, length=self.clock.length)

    def _surges_of_others(self, scope: int) -> Surges | None:
        if ACCOUNT not in self.surges or scope not in self.surges:
            return self.surges.get(ACCOUNT)
        return Surges.combined([(self.surges[ACCOUNT], 1), (self.surges[scope], -1)])

    def _surge_usage(self, surges: Surges) -> SurgeUsage:
        return surge_usage(surges, self.aggregation, self.reach, self.clock.length)

    @abstractmethod
    def _pace(self, known: Mapping[float, float], opened: int, length: int) -> Pace:
        """`known` has the month-to-date figure on some days of the month, in order."""
