"""Sends `subsided` to those who were told of a surge, once it has ended."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.alerts.incidents import Incident
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.told_surges import routes_wanting
from ddbudget.domain.identity import stable_id
from ddbudget.domain.surges.log import AnnouncedSurge


def decide_surge_end(
    state: AlertState, incidents: Sequence[Incident], snoozes: Mapping[str, date], now: datetime
) -> Decision:
    """The incidents are those of one record. An earlier release's may have several budgets."""
    told, until = incidents[0].told, max(_until(each) for each in incidents)
    cost = max(each.impact.cost().at_most for each in incidents)
    ended = (each.model_copy(update={"until": until, "cost": cost}) for each in told.surges)
    decision = Decision(state.with_surge(replace(told, surges=tuple(ended)), now))
    for incident in incidents:
        decision = decision.then(_tell(decision.state, incident, snoozes, now.date()))
    return decision


def as_announced(incident: Incident) -> AnnouncedSurge:
    """For the log."""
    return AnnouncedSurge(
        thread=incident.told.thread,
        budget=incident.listener.name,
        since=incident.told.since,
        until=_until(incident) if incident.has_ended else None,
        cost=incident.impact.cost().likely,
        surges=incident.told.surges,
    )


def _tell(
    state: AlertState, incident: Incident, snoozes: Mapping[str, date], today: date
) -> Decision:
    """A route that heard of the surge from another budget hears of its end from that one too."""
    listener = incident.listener
    from_others = set(routes_wanting(Kind.SURGE, listener.budget)) - set(listener.routes)
    wanting = routes_wanting(Kind.SUBSIDED, listener.budget)
    routes = [route for route in wanting if route not in from_others]
    if wanting and not routes:
        return hold(state, Reason.ALREADY_TOLD)
    if listener.budget and listener.budget.snoozed_until(snoozes):
        return hold(state, Reason.SNOOZED)
    return send(state, Reason.SURGE_ENDED, _alert(incident).to(routes), today)


def _until(incident: Incident) -> datetime:
    return max(each.through for each, _ in incident.impact.causes if each.is_over)


def _alert(incident: Incident) -> Alert:
    told, listener, cost = incident.told, incident.listener, incident.impact.cost()
    excesses = [cause.excess for cause in incident.impact.causes]
    ended = {"until": _until(incident)}
    details = SurgeDetails(
        thread=told.thread,
        surges=tuple(each.model_copy(update=ended) for each in told.surges),
        culprits=len({each.origin.culprit for each in excesses}),
        at_most=cost.at_most,
        billed_in=cost.months,
        raised_no_peak=all(
            each.peaks is not None and not any(each.peaks.values()) for each in excesses
        ),
    )
    return Alert(
        id=stable_id(Kind.SUBSIDED.value, told.thread, listener.name),
        kind=Kind.SUBSIDED,
        budget=listener.name,
        period=listener.budget.period if listener.budget else None,
        cost=cost.likely,
        details=details,
    )
