"""Compares a budget's spend and forecast with its thresholds.

Three rules run in turn:

1. Recovery: a forecast overrun that was announced has gone away (`recovered`).
2. Crossing: a higher threshold is crossed than any announced (`warning`, `forecast_over`, `over`).
3. Worsening: a forecast overrun that was announced has grown (`worse`).

The budget's tolerance holds back only `forecast_over`. Once that is sent, recovery and worsening
ignore it: a forecast that is a little over its threshold is not back on track.

A snooze lets only `over` through. What it holds back is not recorded as sent, so it is sent when
the snooze ends, if it is still true then.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import ThresholdDetails, WorseDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, Episode
from ddbudget.domain.calendar import Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.money import ZERO
from ddbudget.domain.standing.result import Result, Standing, Status

RECOVERY_FRACTION = Decimal("0.97")
"""To recover, the forecast must fall to this fraction of its threshold, and its whole range must
be below the threshold. The margin stops a forecast near the threshold from alerting repeatedly."""
MEDIAN_CONFIDENCE = 50
"""At this confidence the forecast itself is compared with a threshold, and its range is ignored."""
WORSE_BY = Decimal("0.1")
"""A forecast overrun is announced again when it has grown by this fraction of the amount."""
MOST_WORSENINGS = 2


@dataclass(frozen=True, slots=True)
class _Facts:
    """What all three rules are given."""

    result: Result
    standing: Standing
    amount: Decimal
    today: date
    snoozed: bool

    @property
    def period_has_ended(self) -> bool:
        return Period.parse(self.result.budget.period).last.last_day < self.today


def decide_thresholds(
    state: AlertState, result: Result, standing: Standing, today: date, *, snoozed: bool
) -> Decision:
    """The first reason is that of the crossing rule, which explains the budget's status.

    Those of recovery and of worsening follow, unless the budget has no figures to judge.
    """
    amount = result.budget.amount
    if result.status is Status.NO_DATA or amount is None:
        return hold(state, Reason.NO_DATA)
    if result.unmatched:
        # The episode is kept, so that nothing is repeated once the scope matches again.
        return hold(state, Reason.MATCHES_NOTHING)
    facts = _Facts(result, standing, amount, today, snoozed)
    recovery = _decide_recovery(state, facts)
    crossing = _decide_crossing(recovery.state, facts)
    worsening = _decide_worsening(crossing.state, facts)
    return Decision(
        worsening.state,
        alerts=recovery.alerts + crossing.alerts + worsening.alerts,
        reasons=crossing.reasons + recovery.reasons + worsening.reasons,
    )


def _decide_recovery(state: AlertState, facts: _Facts) -> Decision:
    result = facts.result
    episode = state.episode(result.budget)
    if not _is_announced_as_heading_over(episode, result):
        return hold(state, Reason.NOTHING_TO_REPORT)
    line = facts.amount * min(episode.forecast) / 100
    if result.forecast is None or result.forecast > line:
        return hold(state, Reason.NOTHING_TO_REPORT)
    if not _is_safely_below(result, line):
        return hold(state, Reason.NOT_SURE_ENOUGH)
    if _usage_may_be_missing(state, facts):
        return hold(state, Reason.USAGE_MISSING)
    if facts.snoozed:
        return hold(state, Reason.SNOOZED)
    alert = _threshold_alert(facts, episode, Kind.RECOVERED, None)
    next_episode = Episode(
        fingerprint=episode.fingerprint,
        aliases=episode.aliases,
        number=episode.number + 1,
        actual=episode.actual,  # Spend that has been warned of is not warned of again.
    )
    state = state.with_episode(result.budget.period, next_episode, facts.today)
    return send(state, Reason.FORECAST_RECOVERED, alert, facts.today)


def _is_announced_as_heading_over(episode: Episode, result: Result) -> bool:
    """Whether `forecast_over` has been sent, and the budget has not gone over since."""
    return bool(episode.forecast) and not episode.over and result.status is not Status.OVER


def _is_safely_below(result: Result, line: Decimal) -> bool:
    if result.forecast is None or result.forecast_high is None:
        return False
    # With a low confidence, a budget alerts even if only the top of its range nears the line.
    # So the chance has to halve too, or it would recover and alert again by turns.
    if _is_likely_above(result, line, result.budget.confidence / 2):
        return False
    return result.forecast_high < line and result.forecast <= line * RECOVERY_FRACTION


def _usage_may_be_missing(state: AlertState, facts: _Facts) -> bool:
    """Whether the forecast may be lower only because, say, a tag has been renamed."""
    if facts.result.idle or facts.result.problem:
        return True
    # A final bill does not show when usage stopped, so go by the problems announced at the time.
    return facts.period_has_ended and facts.result.budget.period in state.problems


def _decide_crossing(state: AlertState, facts: _Facts) -> Decision:
    result, budget = facts.result, facts.result.budget
    episode = state.episode(budget)
    by_spend = _exceeded(budget.thresholds, result.actual, facts.amount)
    by_forecast = _likely_to_be_exceeded(facts, budget.tolerance)
    crossing = _most_severe_new_crossing(episode, by_spend, by_forecast)

    # An edited budget begins a new episode even if nothing is sent. But most budgets never alert,
    # and those need no stored state at all.
    if budget.period in state.episodes:
        state = state.with_episode(budget.period, episode, facts.today)
    if crossing is None:
        return hold(state, _why_no_crossing(episode, facts))
    kind, threshold = crossing
    if facts.snoozed and kind is not Kind.OVER:
        return hold(state, Reason.SNOOZED)

    # The lesser thresholds count as announced too, so that they do not follow tomorrow.
    announced = replace(
        episode,
        actual=episode.actual | by_spend,
        forecast=episode.forecast | by_forecast,
        announced=result.forecast if kind is Kind.FORECAST_OVER else episode.announced,
    )
    state = state.with_episode(budget.period, announced, facts.today)
    alert = _threshold_alert(facts, episode, kind, threshold)
    return send(state, Reason.THRESHOLD_CROSSED, alert, facts.today)


def _most_severe_new_crossing(
    episode: Episode, by_spend: frozenset[Decimal], by_forecast: frozenset[Decimal]
) -> tuple[Kind, Decimal] | None:
    """The kind of alert that is due, and its threshold."""
    spend_is_news = _highest(by_spend) > _highest(episode.actual)
    if spend_is_news and max(by_spend) >= 100:
        return Kind.OVER, max(by_spend)
    if episode.over:
        return None
    if _highest(by_forecast) > _highest(episode.forecast):
        return Kind.FORECAST_OVER, max(by_forecast)
    if spend_is_news:
        return Kind.WARNING, max(by_spend)
    return None


def _why_no_crossing(episode: Episode, facts: _Facts) -> Reason:
    """`already_told` only if what was sent covers the status: a warning does not cover `over`."""
    result = facts.result
    if episode.over:
        return Reason.ALREADY_TOLD
    if result.status is Status.OVER:
        return Reason.BELOW_THRESHOLDS
    heading_past = _exceeded(result.budget.forecast_thresholds, result.forecast, facts.amount)
    but_for_tolerance = _likely_to_be_exceeded(facts, ZERO)
    if _highest(heading_past | but_for_tolerance) > _highest(episode.forecast):
        return _why_forecast_is_held(episode, facts)
    if heading_past or result.status is Status.WARNING:
        return Reason.ALREADY_TOLD
    return Reason.BELOW_THRESHOLDS


def _why_forecast_is_held(episode: Episode, facts: _Facts) -> Reason:
    """If both the tolerance and the confidence hold it back, the tolerance is named."""
    if facts.period_has_ended:
        return Reason.PERIOD_ENDED
    budget, forecast = facts.result.budget, facts.result.forecast or ZERO
    well_past = _exceeded(budget.forecast_thresholds, forecast - budget.tolerance, facts.amount)
    if _highest(well_past) > _highest(episode.forecast):
        return Reason.NOT_SURE_ENOUGH
    return Reason.WITHIN_TOLERANCE


def _decide_worsening(state: AlertState, facts: _Facts) -> Decision:
    result, budget = facts.result, facts.result.budget
    episode = state.episode(budget)
    if not _is_announced_as_heading_over(episode, result) or result.forecast is None:
        return hold(state, Reason.NOTHING_TO_REPORT)
    if facts.period_has_ended:
        return hold(state, Reason.PERIOD_ENDED)
    if episode.announced is None:
        # An earlier release sent the alert, so growth is measured from today's forecast.
        if not facts.snoozed:
            from_today = replace(episode, announced=result.forecast)
            state = state.with_episode(budget.period, from_today, facts.today)
        return hold(state, Reason.NOTHING_TO_COMPARE)
    if result.forecast - max(episode.announced, facts.amount) < facts.amount * WORSE_BY:
        return hold(state, Reason.CHANGE_TOO_SMALL)
    if episode.worsenings >= MOST_WORSENINGS:
        return hold(state, Reason.LIMIT_REACHED)
    if facts.snoozed:
        return hold(state, Reason.SNOOZED)

    details = WorseDetails(
        mention=budget.mention, products=result.products, earlier_forecast=episode.announced
    )
    alert_id = _alert_id(Kind.WORSE, result, episode, episode.worsenings)
    alert = Alert.about(result, facts.standing, Kind.WORSE, alert_id, details)
    worsened = replace(episode, announced=result.forecast, worsenings=episode.worsenings + 1)
    state = state.with_episode(budget.period, worsened, facts.today)
    return send(state, Reason.FORECAST_GREW, alert, facts.today)


def _exceeded(
    thresholds: Iterable[Decimal], cost: Decimal | None, amount: Decimal
) -> frozenset[Decimal]:
    """The thresholds, which are percentages of the amount, that the cost is above."""
    if cost is None:
        return frozenset()
    return frozenset(percent for percent in thresholds if cost * 100 > amount * percent)


def _likely_to_be_exceeded(facts: _Facts, tolerance: Decimal) -> frozenset[Decimal]:
    """The forecast thresholds that the period will end above, with the budget's confidence."""
    if facts.period_has_ended:
        return frozenset()
    return frozenset(
        percent
        for percent in facts.result.budget.forecast_thresholds
        if _deserves_alert(facts.result, facts.amount * percent / 100, tolerance)
    )


def _deserves_alert(result: Result, line: Decimal, tolerance: Decimal) -> bool:
    confidence = result.budget.confidence
    if confidence < MEDIAN_CONFIDENCE:
        # Such a budget wants to hear while the forecast is still under the line.
        return _is_likely_above(result, line + tolerance, confidence)
    is_well_past = result.forecast is not None and result.forecast > line + tolerance
    return is_well_past and _is_likely_above(result, line, confidence)


def _is_likely_above(result: Result, line: Decimal, confidence: Decimal) -> bool:
    chance = None if confidence == MEDIAN_CONFIDENCE else result.chance_above(line)
    if chance is None:
        return result.forecast is not None and result.forecast > line
    return chance >= float(confidence / 100)


def _highest(thresholds: frozenset[Decimal]) -> Decimal:
    return max(thresholds, default=Decimal(0))


def _threshold_alert(
    facts: _Facts, episode: Episode, kind: Kind, threshold: Decimal | None
) -> Alert:
    result = facts.result
    mention = result.budget.mention if kind in (Kind.OVER, Kind.FORECAST_OVER) else None
    details = ThresholdDetails(mention=mention, products=result.products)
    alert_id = _alert_id(kind, result, episode, None if threshold is None else f"{threshold:.4f}")
    return Alert.about(result, facts.standing, kind, alert_id, details, threshold=threshold)


def _alert_id(kind: Kind, result: Result, episode: Episode, which: str | int | None) -> str:
    """`which` tells apart an episode's alerts of one kind."""
    period = result.budget.period
    return stable_id(kind.value, result.name, period, episode.fingerprint, episode.number, which)
