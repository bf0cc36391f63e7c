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
from ddbudget.domain.surges.incidents import Impact, Incident
from ddbudget.domain.surges.survey import Survey

ANNOUNCE_WITHIN = 2 * DAY
"""An older surge shows in the daily figures, and is left to the daily check."""
MOST_LISTENERS = 20
MOST_SURGES = 12
"""These limits keep one surge's state and alerts within one DynamoDB transaction."""


def surge_subject(incident: Incident) -> str:
    return f"surge:{incident.first.origin.culprit}"


def reason_not_to_announce(
    state: AlertState,
    incident: Incident,
    impact: Impact,
    states: Mapping[str, AlertState],
    snoozes: Mapping[str, date],
    now: datetime,
) -> Reason | None:
    """None if this budget is due an alert. `states` has what the daily check has announced."""
    told = _record_of(incident, state)
    if any(listener.name == impact.name for listener in told.listeners):
        return Reason.ALREADY_TOLD
    if now - told.since >= ANNOUNCE_WITHIN or not told.going_on:
        return Reason.TOO_OLD
    costliest = impact.surges[0]
    jumps = state_of(states, budget_subject(impact.name or "")).jumps
    if jumps.get(costliest.product, date.min) >= costliest.since.date():
        return Reason.TOLD_AS_ANOMALY
    if impact.budget and impact.budget.snoozed_until(snoozes):
        return Reason.SNOOZED  # It is not recorded as told, so it is told if it wakes in time.
    return None


def decide_surge_start(
    state: AlertState,
    incident: Incident,
    due: Sequence[Impact],
    survey: Survey,
    now: datetime,
) -> Decision:
    """Tells the budgets that are `due` an alert."""
    told, decision = _record_of(incident, state), Decision(state)
    for impact in due:
        if len(told.listeners) >= MOST_LISTENERS:
            decision = decision.then(hold(state, Reason.LIMIT_REACHED))
            continue
        wanting = routes_wanting(Kind.SURGE, impact.budget)
        routes = tuple(route for route in wanting if route not in told.routes)
        if wanting and not routes:
            step = hold(state, Reason.ALREADY_TOLD)
        else:
            alert = _alert(told, impact, survey)
            step = send(state, Reason.NEW_SURGE, alert.to(routes), now.date())
        decision = decision.then(step)
        listener = Listener(budget=impact.budget, routes=routes)
        told = replace(told, listeners=(*told.listeners, listener))
    if not told.listeners:
        return decision
    return replace(decision, state=state.with_surge(_with_new_series(told, incident), now))


def _record_of(incident: Incident, state: AlertState) -> ToldSurge:
    """The stored record of this surge, or a new one in which nobody has been told."""
    for told in state.surges:
        if any(told.includes(each.surge) for each in incident.surges):
            return told
    thread = stable_id(incident.first.origin.culprit, incident.first.since.isoformat())
    return ToldSurge(thread=thread, surges=(incident.first,))


def _alert(told: ToldSurge, impact: Impact, survey: Survey) -> Alert:
    alert_id = stable_id(Kind.SURGE.value, told.thread, impact.name)
    details = SurgeDetails(thread=told.thread, surges=tuple(impact.surges[:MOST_SURGES]))
    evaluation, result = survey.evaluation, survey.result(impact)
    if evaluation is None or result is None:
        return Alert(id=alert_id, kind=Kind.SURGE, details=details)
    details = replace(details, products=result.products)
    alert = Alert.about(result, evaluation.standing, Kind.SURGE, alert_id, details)
    return alert.model_copy(update={"forecast_if_lasting": survey.if_lasting(impact)})


def _with_new_series(told: ToldSurge, incident: Incident) -> ToldSurge:
    """Adds the series that have begun to surge since, and each listener's share of them."""
    surges = {each.origin: each for each in told.surges}
    for priced in incident.surges:
        if len(surges) < MOST_SURGES and told.going_on:
            surges.setdefault(priced.surge.origin, priced.surge)
    shares_by_budget = {impact.name: impact.shares for impact in incident.impacts}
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
        covered_by=tuple(sorted({*told.covered_by, *incident.covered_by})),
    )
