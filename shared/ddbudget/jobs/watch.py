"""The hourly watch: survey the metrics, let the domain judge the surges, then store and send."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from ddbudget.datadog.errors import MissingPermission
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.surge_news import SurgeNews
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.jobs.load import load_billing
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
) -> tuple[list[str], int]:
    """Returns the warnings, and how many alerts were sent. A metric that failed is raised last."""
    now = clock()
    surveyor = Surveyor(metrics, load_billing(snapshots, now, usage_fields), snapshots)
    news = SurgeNews(state.alert_states(), state.snoozes(now.date()), now)
    try:
        survey = surveyor.survey(budgets, news.going_on)
    except MissingPermission:
        news.of_access(HOW_TO_SWITCH_ON)
        return [HOW_TO_SWITCH_ON], dispatch(news.decisions, state, topics, clock)

    if survey.scans:
        news.of_access(None)
    news.of_surges(survey)
    for decision in news.decisions:
        decision.alerts = [_explained(each, surveyor, topics.site) for each in decision.alerts]
    sent = dispatch(news.decisions, state, topics, clock)
    if surveyor.failures:
        raise surveyor.failures[0]
    return surveyor.warnings, sent


def _explained(alert: Alert, surveyor: Surveyor, site: str) -> Alert:
    """Only a new alert is worth a request, and only for its costliest series."""
    first, *others = alert.details.surges
    if alert.kind is Kind.SURGE:
        first = surveyor.explained(first)
    return alert.detailed(surges=(first, *others), site=site).bounded()
