"""Sends `subsided` to those who were told of a surge, once all of it has ended."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.told_surges import Listener, ToldSurge, routes_wanting
from ddbudget.domain.calendar import DAY
from ddbudget.domain.identity import stable_id
from ddbudget.domain.surges.surge import Surge

FOLLOW_FOR = 21 * DAY
"""A surge that lasts this long is the new normal level. Its end will not be announced."""


def decide_surge_end(
    state: AlertState,
    told: ToldSurge,
    ended: Callable[[Surge], Surge | None],
    snoozes: Mapping[str, date],
    now: datetime,
) -> Decision:
    """`ended` gives a surge with its end and its whole cost, or None if it is still going on."""
    if now - told.since >= FOLLOW_FOR:
        closed = tuple(each.model_copy(update={"until": now}) for each in told.surges)
        return hold(state.with_surge(replace(told, surges=closed), now), Reason.TOO_OLD)

    # A surge is updated only when it ends, so that one that goes on costs no write each hour.
    surges = tuple(each if each.until else (ended(each) or each) for each in told.surges)
    told = replace(told, surges=surges)
    state = state.with_surge(told, now)
    if told.going_on:
        return hold(state, Reason.STILL_GOING_ON)
    return _tell_listeners(state, told, snoozes, now.date())


def _tell_listeners(
    state: AlertState, told: ToldSurge, snoozes: Mapping[str, date], today: date
) -> Decision:
    """A route that several budgets share is told once."""
    decision = Decision(state)
    routes_told: set[str | None] = set()
    for listener in told.listeners:
        wanting = routes_wanting(Kind.SUBSIDED, listener.budget)
        routes = [route for route in wanting if route not in routes_told]
        if wanting and not routes:
            step = hold(state, Reason.ALREADY_TOLD)
        elif listener.budget and listener.budget.snoozed_until(snoozes):
            step = hold(state, Reason.SNOOZED)
        else:
            step = send(state, Reason.SURGE_ENDED, _alert(told, listener).to(routes), today)
            routes_told.update(routes)
        decision = decision.then(step)
    return decision


def _alert(told: ToldSurge, listener: Listener) -> Alert:
    """With this budget's share of the cost."""
    shares = dict(listener.shares)
    own = [each.part(shares[each.origin]) for each in told.surges if each.origin in shares]
    costliest_first = sorted(own or told.surges, key=lambda surge: -surge.cost)
    return Alert(
        id=stable_id(Kind.SUBSIDED.value, told.thread, listener.name),
        kind=Kind.SUBSIDED,
        budget=listener.name,
        period=listener.budget.period if listener.budget else None,
        details=SurgeDetails(thread=told.thread, surges=tuple(costliest_first)),
    )
