"""Decides what to say about one budget."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Details, Kind
from ddbudget.domain.alerts.state import Decision, Episode
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.no_data import Cause
from ddbudget.domain.standing.result import Result, Standing, Status

CLEARANCE = Decimal("0.97")
"""To recover, the forecast falls to this part of its threshold, and its whole range below it."""


def judge(decision: Decision, result: Result, standing: Standing, *, snoozed: bool) -> None:
    """Say if a forecast overrun has gone away, and send the gravest threshold newly crossed.

    A snooze lets only `over` through. The rest is not marked as sent, so it is judged afresh
    when the snooze ends.
    """
    budget = result.budget
    if result.status is Status.NO_DATA or budget.amount is None:
        return
    episode = decision.state.episode(budget)
    if not snoozed and _recovered(episode, result, budget.amount):
        decision.send(_threshold_alert(result, standing, episode, Kind.RECOVERED))
        episode = episode.model_copy(update={"number": episode.number + 1, "forecast": frozenset()})

    ended = Period.parse(budget.period).last.last_day < decision.today
    actual = _crossed(budget.thresholds, result.actual, budget.amount)
    forecast = _crossed(() if ended else budget.forecast_thresholds, result.forecast, budget.amount)
    kind, threshold = _gravest(episode, actual, forecast)
    if kind is Kind.OVER or (kind and not snoozed):
        decision.send(_threshold_alert(result, standing, episode, kind, threshold))
        sent = {"actual": episode.actual | actual, "forecast": episode.forecast | forecast}
        episode = episode.model_copy(update=sent)
    elif budget.period not in decision.state.episodes:
        return  # Most budgets never alert, and need no state at all.
    decision.remember_episode(budget.period, episode)


def report_anomalies(decision: Decision, result: Result, standing: Standing, seen: date) -> None:
    """Announce each jump once. `seen` is the last day that the usage covers.

    More data can move a jump's first day a little. So a jump is new only if it began after
    all that we had seen when announcing the last.
    """
    for anomaly in result.anomalies:
        announced = decision.state.jumps.get(anomaly.product)
        if anomaly.since and (announced is None or anomaly.since > announced + DAY):
            identity = (anomaly.product, str(anomaly.since))
            alert = _about(result, standing, Kind.ANOMALY, identity)
            decision.send(alert.detailed(drivers=(anomaly,)))
            decision.remember(jumps=decision.state.jumps | {anomaly.product: seen})


def report_problem(
    decision: Decision, result: Result, standing: Standing, *, overdue: bool
) -> None:
    """Say once a period that a budget cannot alert. Unfetched data counts once it is `overdue`."""
    reason = result.unmatched and f"it {result.unmatched}"
    gap = result.no_data
    if gap and (gap.cause is Cause.LASTING or (gap.cause is Cause.UNFETCHED and overdue)):
        reason = f"it has no data: {gap.reason}"
    if reason:
        alert = _about(result, standing, Kind.PROBLEM, (result.budget.period,))
        decision.send_once(alert.detailed(reason=reason))


def report_invalid(decision: Decision, budget: InvalidBudget, month: Month) -> None:
    decision.send_once(
        Alert(
            id=stable_id(Kind.PROBLEM.value, budget.name, str(month)),
            kind=Kind.PROBLEM,
            budget=budget.name,
            period=month,
            details=Details(route=budget.slack, reason=f"it is not valid: {budget.reason}"),
        )
    )


def _crossed(
    thresholds: Iterable[Decimal], cost: Decimal | None, amount: Decimal
) -> frozenset[Decimal]:
    return frozenset(t for t in thresholds if cost is not None and cost * 100 > amount * t)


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
