"""Applies all the rules of the hourly watch: surges that end, new ones, and refused access."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, Decisions, hold, send_once
from ddbudget.domain.alerts.details import ProblemDetails
from ddbudget.domain.alerts.incidents import Incident, find_incidents
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, budget_subject, state_of, surge_subject
from ddbudget.domain.alerts.surge_ends import as_announced, decide_surge_end
from ddbudget.domain.alerts.surge_starts import Announcer
from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.identity import stable_id
from ddbudget.domain.surges.excess import Key
from ddbudget.domain.surges.log import FOLLOW_FOR, AnnouncedSurge
from ddbudget.domain.surges.survey import Survey

_ACCESS_SUBJECT = "metrics"


def ongoing_surges(states: Mapping[str, AlertState]) -> list[ToldSurge]:
    """The surges that were announced, and have not been seen to end."""
    return [told for state in states.values() for told in state.surges if told.going_on]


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
    survey: Survey,
    states: Mapping[str, AlertState],
    snoozes: Mapping[str, date],
    default_route: str | None,
    now: datetime,
) -> list[Decision]:
    """A decision for each budget that has a surge, or has had one."""
    decisions, announcer = Decisions(states), Announcer(survey, default_route, now)
    told_of: dict[str | None, set[Key]] = defaultdict(set)
    open_records: dict[tuple[str, str], list[Incident]] = defaultdict(list)
    for incident in find_incidents(states, survey):
        announcer.remember(incident.listener.routes, incident.impact)
        told_of[incident.listener.name] |= {each.key for each, _ in incident.impact.causes}
        if incident.is_open:
            open_records[incident.subject, incident.told.thread].append(incident)

    for (subject, _), incidents in open_records.items():
        decisions.add(_decide_open(decisions.state(subject), incidents, announcer, snoozes))

    for impact in survey.holding:
        state = decisions.state(surge_subject(impact.name))
        untold = impact.only(c for c in impact.causes if c.excess.key not in told_of[impact.name])
        jumps = state_of(states, budget_subject(impact.name or "")).jumps
        snoozed = _is_snoozed(impact.budget, snoozes)
        decisions.add(announcer.decide_start(state, untold, jumps, snoozed=snoozed))

    for subject in states:
        state = decisions.state(subject)
        if (tidied := _without_old_surges(state, now)) != state:
            decisions.add(hold(tidied, Reason.TOO_OLD))
    return list(decisions.by_subject.values())


def announced_surges(
    survey: Survey, before: Mapping[str, AlertState], decisions: list[Decision]
) -> list[AnnouncedSurge]:
    """Those that go on, or have ended in this run, with their cost so far."""
    were_open = {told.thread for told in ongoing_surges(before)}
    after = {**before, **{each.state.subject: each.state for each in decisions}}
    return [
        as_announced(each)
        for each in find_incidents(after, survey)
        if each.impact.causes and (each.is_open or each.told.thread in were_open)
    ]


def _decide_open(
    state: AlertState, incidents: list[Incident], announcer: Announcer, snoozes: Mapping[str, date]
) -> Decision:
    """The incidents of one record."""
    if all(each.has_ended for each in incidents):
        return decide_surge_end(state, incidents, snoozes, announcer.now)
    snoozed = _is_snoozed(incidents[0].impact.budget, snoozes)
    return announcer.decide_growth(state, incidents[0], snoozed=snoozed)


def _is_snoozed(budget: PeriodBudget | None, snoozes: Mapping[str, date]) -> bool:
    return bool(budget and budget.snoozed_until(snoozes))


def _without_old_surges(state: AlertState, now: datetime) -> AlertState:
    """One that has become the usual is closed without a word."""
    for told in state.surges:
        if told.going_on and now - told.since >= FOLLOW_FOR:
            closed = tuple(each.model_copy(update={"until": now}) for each in told.surges)
            state = state.with_surge(replace(told, surges=closed), now)
    return state.with_recent_surges(now) if state.surges else state
