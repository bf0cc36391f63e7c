"""Sends `surge` to each budget that pays for one. A route that budgets share is told once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, budget_subject, state_of
from ddbudget.domain.alerts.told_surges import Listener, ToldSurge, routes_wanting
from ddbudget.domain.calendar import DAY
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.domain.surges.survey import Burden, Cause

ANNOUNCE_WITHIN = 2 * DAY
"""An older surge shows in the daily figures, and is left to the daily check."""
MOST_LISTENERS = 20
MOST_SURGES = 12
"""These limits keep one surge's state and alerts within one DynamoDB transaction."""


def surge_subject(cause: Cause) -> str:
    return f"surge:{cause.first.origin.culprit}"


def reason_not_to_announce(
    state: AlertState,
    cause: Cause,
    burden: Burden,
    states: Mapping[str, AlertState],
    snoozes: Mapping[str, date],
    now: datetime,
) -> Reason | None:
    """None if this budget is due an alert. `states` has what the daily check has announced."""
    told = _record_of(cause, state)
    if any(listener.name == burden.name for listener in told.listeners):
        return Reason.ALREADY_TOLD
    if now - told.since >= ANNOUNCE_WITHIN or not told.going_on:
        return Reason.TOO_OLD
    costliest = burden.surges[0]
    jumps = state_of(states, budget_subject(burden.name or "")).jumps
    if jumps.get(costliest.product, date.min) >= costliest.since.date():
        return Reason.TOLD_AS_ANOMALY
    if burden.budget and burden.budget.snoozed_until(snoozes):
        return Reason.SNOOZED  # It is not recorded as told, so it is told if it wakes in time.
    return None


def decide_surge_start(
    state: AlertState,
    cause: Cause,
    due: Sequence[Burden],
    results: Mapping[str, tuple[Evaluation, Result]],
    now: datetime,
) -> Decision:
    """Tells the budgets that are `due` an alert. `results` has their daily figures, by name."""
    told, decision = _record_of(cause, state), Decision(state)
    for burden in due:
        if len(told.listeners) >= MOST_LISTENERS:
            decision = decision.then(hold(state, Reason.LIMIT_REACHED))
            continue
        wanting = routes_wanting(Kind.SURGE, burden.budget)
        routes = tuple(route for route in wanting if route not in told.routes)
        if wanting and not routes:
            step = hold(state, Reason.ALREADY_TOLD)
        else:
            alert = _alert(told, burden, results.get(burden.name or ""))
            step = send(state, Reason.NEW_SURGE, alert.to(routes), now.date())
        decision = decision.then(step)
        listener = Listener(budget=burden.budget, routes=routes)
        told = replace(told, listeners=(*told.listeners, listener))
    if not told.listeners:
        return decision
    return replace(decision, state=state.with_surge(_with_new_series(told, cause), now))


def _record_of(cause: Cause, state: AlertState) -> ToldSurge:
    """The stored record of this surge, or a new one in which nobody has been told."""
    for told in state.surges:
        if any(told.includes(each.surge) for each in cause.surges):
            return told
    thread = stable_id(cause.first.origin.culprit, cause.first.since.isoformat())
    return ToldSurge(thread=thread, surges=(cause.first,))


def _alert(told: ToldSurge, burden: Burden, figures: tuple[Evaluation, Result] | None) -> Alert:
    alert_id = stable_id(Kind.SURGE.value, told.thread, burden.name)
    details = SurgeDetails(thread=told.thread, surges=tuple(burden.surges[:MOST_SURGES]))
    if figures is None:
        return Alert(id=alert_id, kind=Kind.SURGE, details=details)
    evaluation, result = figures
    details = replace(details, products=result.products)
    alert = Alert.about(result, evaluation.standing, Kind.SURGE, alert_id, details)
    return alert.model_copy(update={"forecast_if_lasting": burden.if_lasting(evaluation, result)})


def _with_new_series(told: ToldSurge, cause: Cause) -> ToldSurge:
    """Adds the series that have begun to surge since, and each listener's share of them."""
    surges = {each.origin: each for each in told.surges}
    for priced in cause.surges:
        if len(surges) < MOST_SURGES and told.going_on:
            surges.setdefault(priced.surge.origin, priced.surge)
    shares_by_budget = {burden.name: burden.shares for burden in cause.burdens}
    listeners = []
    for listener in told.listeners:
        found = shares_by_budget.get(listener.name, ())
        shares = {priced.surge.origin: share for priced, share in found}
        shares |= dict(listener.shares)  # A share that is already stored does not change.
        kept = tuple((origin, shares[origin]) for origin in surges if origin in shares)
        listeners.append(replace(listener, shares=kept))
    return ToldSurge(
        thread=told.thread,
        surges=tuple(surges.values()),
        listeners=tuple(listeners),
        covered_by=tuple(sorted({*told.covered_by, *cause.covered_by})),
    )
