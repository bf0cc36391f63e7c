"""Decides what to say about one budget."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.state import Decision, Episode
from ddbudget.domain.alerts.told_surges import ToldSurge, routes_told
from ddbudget.domain.calendar import DAY, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.result import Result, Standing, Status

CLEARANCE = Decimal("0.97")
"""To recover, the forecast falls to this part of its threshold, and its whole range below it."""
CENTRAL = 50
"""The confidence at which the central forecast decides."""
WORSE_BY = Decimal("0.1")
"""The part of the amount by which an expected overrun must grow to be announced again."""
MOST_WORSENINGS = 2


def judge(decision: Decision, result: Result, standing: Standing, *, snoozed: bool) -> None:
    """Send the gravest threshold newly crossed, and say if a forecast overrun has gone or grown.

    A snooze lets only `over` through. The rest is not marked as sent, so it is judged afresh
    when the snooze ends.
    """
    amount = result.budget.amount
    if result.status is Status.NO_DATA or amount is None:
        return
    if result.unmatched:
        return  # What was said stands, should the slip be mended or Datadog learn the new name.
    _report_thresholds(decision, result, standing, amount, snoozed=snoozed)
    if not (snoozed or _has_ended(result, decision.today)):
        _report_worsening(decision, result, standing, amount)


def _report_thresholds(
    decision: Decision, result: Result, standing: Standing, amount: Decimal, *, snoozed: bool
) -> None:
    budget = result.budget
    episode = decision.state.episode(budget)
    if not (snoozed or _has_vanished(decision, result)) and _recovered(episode, result, amount):
        decision.send(_threshold_alert(result, standing, episode, Kind.RECOVERED))
        episode = Episode(
            fingerprint=episode.fingerprint,
            aliases=episode.aliases,
            number=episode.number + 1,
            actual=episode.actual,
        )

    actual = _crossed(budget.thresholds, result.actual, amount)
    forecast = frozenset() if _has_ended(result, decision.today) else _expected(result, amount)
    kind, threshold = _gravest(episode, actual, forecast)
    if kind is Kind.OVER or (kind and not snoozed):
        decision.send(_threshold_alert(result, standing, episode, kind, threshold))
        episode = episode.model_copy(
            update={
                "actual": episode.actual | actual,
                "forecast": episode.forecast | forecast,
                "announced": result.forecast if kind is Kind.FORECAST_OVER else episode.announced,
            }
        )
    elif budget.period not in decision.state.episodes:
        return  # Most budgets never alert, and need no state at all.
    decision.remember_episode(budget.period, episode)


def _has_vanished(decision: Decision, result: Result) -> bool:
    """Whether a lower forecast may be only for want of usage that can be seen."""
    if result.idle or result.problem:
        return True
    # A final bill no longer shows when its usage stopped.
    return _has_ended(result, decision.today) and result.budget.period in decision.state.problems


def _report_worsening(
    decision: Decision, result: Result, standing: Standing, amount: Decimal
) -> None:
    episode, forecast = decision.state.episode(result.budget), result.forecast
    if not episode.forecast or episode.over or result.status is Status.OVER or forecast is None:
        return
    if episode.announced is not None:  # Otherwise growth is counted from today.
        grown = forecast - max(episode.announced, amount)
        if grown < amount * WORSE_BY or episode.worsenings >= MOST_WORSENINGS:
            return
        identity = (result.budget.period, episode.fingerprint, episode.number, episode.worsenings)
        alert = _about(result, standing, Kind.WORSE, identity)
        decision.send(alert.detailed(earlier_forecast=episode.announced))
        episode = episode.model_copy(update={"worsenings": episode.worsenings + 1})
    episode = episode.model_copy(update={"announced": forecast})
    decision.remember_episode(result.budget.period, episode)


def report_anomalies(
    decision: Decision,
    result: Result,
    standing: Standing,
    seen: date,
    surges: Collection[ToldSurge] = (),
) -> None:
    """Announce each jump once. `seen` is the last day that the usage covers.

    More data can move a jump's first day a little. So a jump is new only if it began after
    all that we had seen when announcing the last. A route that heard of it as a surge is spared.
    """
    for anomaly in result.anomalies:
        announced = decision.state.jumps.get(anomaly.product)
        if anomaly.since and (announced is None or anomaly.since > announced + DAY):
            identity = (anomaly.product, str(anomaly.since))
            alert = _about(result, standing, Kind.ANOMALY, identity)
            told = set(routes_told(surges, result.name, anomaly, seen))
            untold = [route for route in alert.routes if route not in told]
            if untold or not told:
                decision.send(alert.to(untold).detailed(drivers=(anomaly,)))
            decision.remember(jumps=decision.state.jumps | {anomaly.product: seen})


def _crossed(
    thresholds: Iterable[Decimal], cost: Decimal | None, amount: Decimal
) -> frozenset[Decimal]:
    return frozenset(t for t in thresholds if cost is not None and cost * 100 > amount * t)


def _has_ended(result: Result, today: date) -> bool:
    return Period.parse(result.budget.period).last.last_day < today


def _expected(result: Result, amount: Decimal) -> frozenset[Decimal]:
    """The forecast thresholds that the period is likely enough to end above."""
    budget = result.budget
    return frozenset(
        threshold
        for threshold in budget.forecast_thresholds
        if _likely_above(result, amount * threshold / 100, budget.confidence)
    )


def _likely_above(result: Result, line: Decimal, confidence: Decimal) -> bool:
    chance = None if confidence == CENTRAL else result.chance_above(line)
    if chance is None:
        return result.forecast is not None and result.forecast > line
    return chance >= float(confidence / 100)


def _gravest(
    episode: Episode, actual: frozenset[Decimal], forecast: frozenset[Decimal]
) -> tuple[Kind | None, Decimal | None]:
    highest = max(actual, default=0)
    higher = highest > max(episode.actual, default=0)
    if higher and highest >= 100:
        return Kind.OVER, max(actual)
    if episode.over:
        return None, None
    if max(forecast, default=0) > max(episode.forecast, default=0):
        return Kind.FORECAST_OVER, max(forecast)
    return (Kind.WARNING, max(actual)) if higher else (None, None)


def _recovered(episode: Episode, result: Result, amount: Decimal) -> bool:
    if episode.over or not episode.forecast or result.status is Status.OVER:
        return False
    if result.forecast is None or result.forecast_high is None:
        return False
    line = amount * min(episode.forecast) / 100
    if _likely_above(result, line, result.budget.confidence / 2):
        return False  # A low confidence alerts near the top of the range, so it needs more room.
    return result.forecast_high < line and result.forecast <= line * CLEARANCE


def _threshold_alert(
    result: Result,
    standing: Standing,
    episode: Episode,
    kind: Kind,
    threshold: Decimal | None = None,
) -> Alert:
    percent = threshold and f"{threshold:.4f}"
    identity = (result.budget.period, episode.fingerprint, episode.number, percent)
    return _about(result, standing, kind, identity).model_copy(update={"threshold": threshold})


def _about(result: Result, standing: Standing, kind: Kind, identity: tuple[object, ...]) -> Alert:
    return Alert.about(result, standing, kind, stable_id(kind.value, result.name, *identity))
