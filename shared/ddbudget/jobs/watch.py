"""The hourly watch: survey the metrics, let the domain judge the surges, then store and send."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from ddbudget.datadog.errors import MissingPermission
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import changed
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.alerts.surge_news import (
    announced_surges,
    decide_access,
    decide_surges,
    ongoing_surges,
)
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.jobs.load import Loader
from ddbudget.jobs.outbox import dispatch
from ddbudget.jobs.survey import HOW_TO_SWITCH_ON, Surveyor
from ddbudget.notify.topics import Topics
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable


def watch(
    budgets: Sequence[Budget | InvalidBudget],
    metrics: Metrics,
    snapshots: Snapshots,
    usage_fields: Mapping[str, str],
    state: StateTable,
    topics: Topics,
    clock: Callable[[], datetime],
    default_route: str | None = None,
    company: Company | NoData = NO_COMPANY,
) -> tuple[list[str], int]:
    """Returns the warnings, and how many alerts were sent. A metric that failed is raised last."""
    now = clock()
    surveyor = Surveyor(metrics, Loader(snapshots, now, usage_fields, company))
    states, snoozes = state.alert_states(), state.snoozes(now.date())
    try:
        survey = surveyor.survey(budgets, ongoing_surges(states))
    except MissingPermission:
        refused = decide_access(states, HOW_TO_SWITCH_ON, now.date())
        return [HOW_TO_SWITCH_ON], dispatch(changed([refused], states), state, topics, clock)

    about_surges = decide_surges(survey, states, snoozes, default_route, now)
    decisions = [decide_access(states, None, now.date())] if survey.scans else []
    for decision in about_surges:
        alerts = tuple(_explained(each, surveyor, topics.site) for each in decision.alerts)
        decisions.append(replace(decision, alerts=alerts))
    try:  # First, so that a check knows of every surge that people have heard of.
        surveyor.keep(survey, announced_surges(survey, states, about_surges))
    finally:
        sent = dispatch(changed(decisions, states), state, topics, clock)
    if surveyor.failures:
        raise surveyor.failures[0]
    return surveyor.warnings, sent


def _explained(alert: Alert, surveyor: Surveyor, site: str) -> Alert:
    """Only a new alert is worth a request, and only for its costliest series."""
    details = alert.details
    assert isinstance(details, SurgeDetails)
    first, *others = details.surges
    if alert.kind is Kind.SURGE:
        first = surveyor.explained(first)
    return alert.with_details(replace(details, surges=(first, *others), site=site)).truncated()
