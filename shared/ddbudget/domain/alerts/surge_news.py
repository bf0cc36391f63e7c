"""Applies all the rules of the hourly watch: surges that end, new ones, and refused access."""

from collections.abc import Mapping
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, Decisions, hold, send_once
from ddbudget.domain.alerts.details import ProblemDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, state_of
from ddbudget.domain.alerts.surge_ends import decide_surge_end
from ddbudget.domain.alerts.surge_starts import (
    decide_surge_start,
    reason_not_to_announce,
    surge_subject,
)
from ddbudget.domain.identity import stable_id
from ddbudget.domain.surges.surge import Surge
from ddbudget.domain.surges.survey import Survey

_ACCESS_SUBJECT = "metrics"


def ongoing_surges(states: Mapping[str, AlertState]) -> list[Surge]:
    """The surges that were announced, and have not been seen to end."""
    told = (each for state in states.values() for each in state.surges)
    return [surge for each in told for surge in each.going_on]


def decide_access(states: Mapping[str, AlertState], advice: str | None, today: date) -> Decision:
    """`advice` says how to grant access to metrics, or is None if the watch has it.

    It is sent once, and again only if access has worked in between.
    """
    state = state_of(states, _ACCESS_SUBJECT)
    if advice is None:
        return hold(state.without_notices(), Reason.NOTHING_TO_REPORT)
    if state.notices:
        return hold(state, Reason.ALREADY_TOLD)
    alert_id = stable_id(Kind.PROBLEM.value, _ACCESS_SUBJECT, state.revision)
    alert = Alert(id=alert_id, kind=Kind.PROBLEM, details=ProblemDetails(reason=advice))
    return send_once(state, Reason.NEW_PROBLEM, alert, today)


def decide_surges(
    survey: Survey, states: Mapping[str, AlertState], snoozes: Mapping[str, date], now: datetime
) -> list[Decision]:
    """A decision for each service, or other source of usage, that is surging or was."""
    decisions = Decisions(states)
    for subject, stored in states.items():
        for told in stored.surges:
            if told.going_on:
                state = decisions.state(subject)
                decisions.add(decide_surge_end(state, told, survey.ended, snoozes, now))

    # A budget's daily figures are slow to work out. So first find all the budgets that are due an
    # alert, and then work out theirs together.
    pending = []
    for incident in survey.incidents:
        state, due = decisions.state(surge_subject(incident)), []
        for impact in incident.impacts:
            if reason := reason_not_to_announce(state, incident, impact, states, snoozes, now):
                decisions.add(hold(state, reason))
            else:
                due.append(impact)
        pending.append((incident, due))

    for incident, due in pending:
        state = decisions.state(surge_subject(incident))
        decisions.add(decide_surge_start(state, incident, due, survey, now))
    return list(decisions.by_subject.values())
