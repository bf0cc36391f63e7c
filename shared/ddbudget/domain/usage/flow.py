"""Forecasts a product that is billed on a sum, such as logs, or an average, such as custom metrics.

The month's end is the usage so far, plus what the trend of the daily rates expects for the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from sys import float_info

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.trend.fit import UsualPattern, fit_trend
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.trend.long_mean import NOTHING_HIDDEN, Hidden
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.steady_share import trend_from_share
from ddbudget.domain.trend.timeline import Timeline, build_timeline
from ddbudget.domain.trend.trend import Trend
from ddbudget.domain.trend.weekends import average_day, relative_usage
from ddbudget.domain.usage.history import ACCOUNT, History
from ddbudget.domain.usage.month_to_date import month_to_date
from ddbudget.domain.usage.pace import Pace, flow_pace
from ddbudget.domain.usage.surges import TYPICAL_MONTH, Surges, without_surges
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast

USUAL_PATTERNS = {
    Aggregation.SUM: UsualPattern(noise=0.06, weekend_ratio=0.75, growth=0.0004),
    Aggregation.AVERAGE: UsualPattern(noise=0.03, weekend_ratio=0.85, growth=0.0004),
}
IDLE_BELOW = {Aggregation.SUM: 0.001, Aggregation.AVERAGE: 0.05}
"""A day under this fraction of the busiest has no usage. Datadog rounds averages coarsely, so a
day's rate that is worked out from two of them is seldom exactly zero."""


@dataclass(frozen=True, eq=False)
class Flow(Usage):
    rates: Sequence[Sequence[float]]
    """For each span: every scope's mean daily rate."""
    account_rates: Sequence[float]
    """Without its surges."""
    account_trend: Trend
    usual: UsualPattern
    """What to expect of a scope until it has enough days of its own."""
    timeline: Timeline
    rest_of_month: Span
    shows_jumps: bool
    """False while there are too few single days to tell a jump from the end of a weekend."""
    settings: TrendSettings

    def by_daily_figures(self, scope: int) -> UsageForecast:
        rates = [by_scope[scope] for by_scope in self.rates]
        surges = self.surges.get(scope)
        return self._forecast(self.quantity(scope), rates, self._last_month(scope), surges)

    def _others_by_daily_figures(self, scope: int) -> UsageForecast:
        rates = [by_scope[ACCOUNT] - by_scope[scope] for by_scope in self.rates]
        now = self.quantity(ACCOUNT) - self.quantity(scope)
        return self._forecast(now, rates, None, self._surges_of_others(scope))

    def _forecast(
        self, now: float, rates: Sequence[float], last_month: float | None, surges: Surges | None
    ) -> UsageForecast:
        trend = self._trend_beside(surges, rates) if surges else self._trend(rates)
        to_come, spread = trend.usage_over(self.rest_of_month)
        per_month = average_day(trend.weekend_ratio)  # Turns a level into a typical month.
        if self.aggregation is Aggregation.SUM:
            end = now + to_come
            per_month *= TYPICAL_MONTH
        else:
            end = (now * self.reach + to_come) / self.clock.length
            to_come, spread = to_come / self.clock.length, spread / self.clock.length
        jumps: Sequence[Jump] = ()
        if trend.jumps and self.shows_jumps:
            jumps = [
                jump._replace(before=jump.before * per_month, after=jump.after * per_month)
                for jump in trend.jumps
            ]
        typical, long_run = trend.level * per_month, trend.long_run_level * per_month
        idle_days = self._idle_days(rates)
        surge, hidden = self._surge_usage(surges) if surges else None, trend.hidden
        if hidden is not NOTHING_HIDDEN:
            hidden = Hidden(to_come * hidden.below, to_come * hidden.above)
        return UsageForecast(
            now, end, spread, typical, last_month, jumps, long_run, idle_days, surge, hidden
        )

    def _trend_beside(self, surges: Surges, rates: Sequence[float]) -> Trend:
        """The level is that without any surge. One that goes on still shows as a jump."""
        spans, weekend_ratio = self.spans, self.usual.weekend_ratio
        trend = self._trend(
            without_surges(rates, spans, (surges.ended, surges.so_far), weekend_ratio)
        )
        if not surges.so_far:
            return trend
        with_ongoing = self._trend(without_surges(rates, spans, (surges.ended,), weekend_ratio))
        return trend._replace(jumps=with_ongoing.jumps)

    def _trend(self, rates: Sequence[float]) -> Trend:
        if rates == self.account_rates:
            return self.account_trend
        shortcut = trend_from_share(
            rates, self.account_rates, self.account_trend, self.timeline, self.settings
        )
        return shortcut or fit_trend(rates, self.timeline, self.usual, self.settings)

    def _last_month(self, scope: int) -> float | None:
        """A typical month at last month's level."""
        totals = self.totals
        if not totals.last_month:
            return None
        if self.aggregation is Aggregation.SUM:
            return TYPICAL_MONTH / totals.last_month_days * totals.last_month[scope]
        return totals.last_month[scope]

    def _idle_days(self, rates: Sequence[float]) -> float:
        idle_rate = max(rates) * IDLE_BELOW[self.aggregation]
        if rates[-1] > idle_rate:
            return 0.0
        now = self.spans[-1].end
        for span, rate in zip(reversed(self.spans), reversed(rates), strict=True):
            if rate > idle_rate:
                return now - span.end
        return now - self.spans[0].start

    def _pace(self, known: Mapping[float, float], opened: int, length: int) -> Pace:
        activity = [self._account_rate_on(opened + day) for day in range(length)]
        return flow_pace(known, activity, is_sum=self.aggregation is Aggregation.SUM)

    def _account_rate_on(self, day: int) -> float:
        """The rate of the shortest span that covers the day, adjusted for the day of the week.

        A day that no span covers goes by the newest. The result is never quite zero.
        """
        spans, weekend_ratio = self.spans, self.usual.weekend_ratio
        covering = [i for i, span in enumerate(spans) if span.start <= day + 0.5 < span.end]
        shortest = min(covering, key=lambda i: spans[i].days, default=-1)
        of_day = relative_usage(self.clock.span(day, day + 1).weekend, weekend_ratio)
        of_span = relative_usage(spans[shortest].weekend, weekend_ratio)
        return max(self.rates[shortest][ACCOUNT], 0.0) * of_day / of_span + float_info.min


def build_flow(
    history: History,
    product: str,
    aggregation: Aggregation,
    settings: TrendSettings = DEFAULT_SETTINGS,
) -> Flow:
    totals = month_to_date(history, product)
    spans = history.spans(product, aggregation)
    timeline = build_timeline(spans, settings)
    rates = [history.rates(span, product) for span in spans]

    # The whole account is less noisy than its scopes, so they start from its weekends and growth.
    usual = USUAL_PATTERNS[aggregation]
    account_rates = [by_scope[ACCOUNT] for by_scope in rates]
    surges = history.surges.get(product, {})
    if whole := surges.get(ACCOUNT):
        both = whole.ended, whole.so_far
        account_rates = without_surges(account_rates, spans, both, usual.weekend_ratio)
    account = fit_trend(account_rates, timeline, usual, settings)
    return Flow(
        aggregation=aggregation,
        clock=history.clock,
        totals=totals,
        spans=spans,
        surges=surges,
        rates=rates,
        account_rates=account_rates,
        account_trend=account,
        usual=replace(usual, weekend_ratio=account.weekend_ratio, growth=account.growth),
        timeline=timeline,
        rest_of_month=history.clock.span(totals.days[-1] - history.late, history.clock.length),
        shows_jumps=not history.is_loading(product),
        settings=settings,
    )
