"""The daily check: load what was fetched, let the domain judge it, then store and send."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from ddbudget.domain.alerts.decision import changed
from ddbudget.domain.alerts.news import Findings, decide_news
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.standing.closing import Closing, close, is_closed
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import fetch_warnings, load_billing, past_standings
from ddbudget.jobs.outbox import dispatch
from ddbudget.notify.topics import Topics
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable


def check(
    budgets: Sequence[Budget | InvalidBudget],
    snapshots: Snapshots,
    usage_fields: Mapping[str, str],
    state: StateTable,
    topics: Topics,
    clock: Callable[[], datetime],
) -> tuple[Standing, int, dict[str, Reason]]:
    """Returns this month's standing, how many alerts were sent, and `News.held`."""
    now = clock()
    billing = load_billing(snapshots, now, usage_fields)
    billing.warnings += fetch_warnings(snapshots, billing.running)
    states, snoozes = state.alert_states(), state.snoozes(now.date())
    ages = billing.ages()

    _correct_closings(billing, snapshots)
    current = evaluate(budgets, billing, snapshots, billing.running)
    standing = current.standing_with_coverage()
    snapshots.save(kinds.RESULTS, billing.running, standing, now)

    last, closing = _last_month(billing, snapshots), None
    if last and is_closed(billing, last.standing):
        closing = _closing(last.standing, snapshots)
    findings = Findings(
        budgets=budgets,
        ages=ages,
        usage_through=billing.usage_clock(billing.running).through,
        this_month=current,
        last_month=last,
        closing=closing,
    )
    news = decide_news(findings, states, snoozes, now)
    return standing, dispatch(changed(news.decisions, states), state, topics, clock), news.held


def _last_month(billing: BillingData, snapshots: Snapshots) -> Evaluation | None:
    """Last month by today's data, for the budgets as its last check found them."""
    checked = snapshots.get(kinds.RESULTS, billing.running.shift(-1))
    if checked is None:
        return None
    evaluation = Evaluation(billing, checked.settlement)
    if evaluation.standing.basis is Basis.ESTIMATED:
        snapshots.save(kinds.RESULTS, checked.month, evaluation.standing, billing.now)
    return evaluation


def _correct_closings(billing: BillingData, snapshots: Snapshots) -> None:
    for month in snapshots.months(kinds.CLOSING):
        try:
            _correct_closing(billing, snapshots, month)
        except DamagedError as error:
            billing.warn(str(error))  # An old month's record must not stop today's alerts.


def _correct_closing(billing: BillingData, snapshots: Snapshots, month: Month) -> None:
    """Make a closed month's record again if Datadog has since changed its figures."""
    corrected = snapshots.days(kinds.HISTORICAL, month)[1:]
    if not corrected:
        return
    changed = max(corrected + snapshots.days(kinds.ATTRIBUTION, month))
    if any(made > changed for made in snapshots.days(kinds.CLOSING, month)):
        return
    if checked := snapshots.get(kinds.RESULTS, month):
        final = Evaluation(billing, checked.settlement).standing
        closing = close(final, past_standings(snapshots, month))
        snapshots.save(kinds.CLOSING, month, closing, billing.now)


def _closing(final: Standing, snapshots: Snapshots) -> Closing:
    """The month's record, made and stored the first time that it is asked for."""
    closing = snapshots.get(kinds.CLOSING, final.month)
    if closing is None:
        closing = close(final, past_standings(snapshots, final.month))
        snapshots.save(kinds.CLOSING, final.month, closing, final.checked_at)
    return closing
