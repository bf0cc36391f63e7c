"""The daily check: load what was fetched, let the domain judge it, then store and send."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from ddbudget.domain.alerts.decision import changed
from ddbudget.domain.alerts.news import Findings, decide_news
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import ACCOUNT_SUBJECT, state_of
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.standing.closing import Closing, close, lacks_attribution
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.close import Close
from ddbudget.jobs.evaluate import evaluate, evaluate_settled
from ddbudget.jobs.load import Loader, fetch_warnings
from ddbudget.jobs.outbox import dispatch
from ddbudget.notify.topics import Topics
from ddbudget.store import kinds
from ddbudget.store.exports import Exports
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable


def check(
    budgets: Sequence[Budget | InvalidBudget],
    snapshots: Snapshots,
    usage_fields: Mapping[str, str],
    state: StateTable,
    topics: Topics,
    clock: Callable[[], datetime],
    default_route: str | None = None,
    company: Company | NoData = NO_COMPANY,
    exports: Exports | None = None,
) -> tuple[Standing, int, dict[str, Reason]]:
    """Returns this month's standing, how many alerts were sent, and `News.held`."""
    now = clock()
    loader = Loader(snapshots, now, usage_fields, company)
    states, snoozes = state.alert_states(), state.snoozes(now.date())

    _correct_closings(loader)
    current = evaluate(budgets, loader, loader.running)
    last, closing = _last_month(loader), None
    if last and _is_closed(loader, last.standing):
        closing = _closing(last.standing, snapshots)

    # Stored after all the loading, so that the results name every damaged snapshot.
    warnings = [*fetch_warnings(snapshots, loader.running), *snapshots.warnings]
    standing = current.with_warnings(*warnings).standing_with_coverage()
    snapshots.save(kinds.RESULTS, loader.running, standing, now)

    findings = Findings(
        budgets=budgets,
        ages=loader.ages(),
        usage_through=current.usage_through,
        this_month=current,
        last_month=last,
        default_route=default_route,
        company_fault=loader.company_fault,
    )
    news = decide_news(findings, states, snoozes, now)
    final, account = last.standing if last else None, state_of(states, ACCOUNT_SUBJECT)
    del current, last, findings  # Exporting needs the memory of their tables.
    last_step = Close(loader, exports, state, topics, clock)
    try:
        sent = dispatch(changed(news.decisions, states), state, topics, clock)
    except DdbudgetError:  # An alert that cannot be sent does not hold up the close.
        last_step.run(closing, final, account)
        raise
    return standing, sent + last_step.run(closing, final, account), news.held


def _last_month(loader: Loader) -> Evaluation | None:
    """Last month by today's data, for the budgets as its last check found them."""
    checked = loader.snapshots.get(kinds.RESULTS, loader.running.shift(-1))
    if checked is None:
        return None
    evaluation = evaluate_settled(checked.settlement, loader)
    if evaluation.standing.basis is Basis.ESTIMATED:
        loader.snapshots.save(kinds.RESULTS, checked.month, evaluation.standing, loader.now)
    return evaluation


def _is_closed(loader: Loader, standing: Standing) -> bool:
    """Attributed; or final, in an account that has no cost attribution."""
    if loader.company_fault and any(result.needs_company for result in standing.results):
        return False  # Its record is made only once, so it waits until the company is mended.
    if standing.basis is not Basis.HISTORICAL:
        return standing.basis is Basis.ATTRIBUTED
    month, before = standing.month, standing.month.shift(-1)
    return lacks_attribution(
        loader.attribution(month), loader.attribution(before), loader.data(before).final
    )


def _correct_closings(loader: Loader) -> None:
    """Make a closed month's record again if Datadog has since changed its figures."""
    snapshots = loader.snapshots
    for month in snapshots.months(kinds.CLOSING):
        if _has_changed(snapshots, month) and (checked := snapshots.get(kinds.RESULTS, month)):
            final = evaluate_settled(checked.settlement, loader).standing
            if _is_closed(loader, final):  # It is not, if the snapshots that closed it are damaged.
                _close(final, snapshots)


def _has_changed(snapshots: Snapshots, month: Month) -> bool:
    corrected = snapshots.days(kinds.HISTORICAL, month)[1:]
    if not corrected:
        return False
    changed = max(corrected + snapshots.days(kinds.ATTRIBUTION, month))
    return not any(made > changed for made in snapshots.days(kinds.CLOSING, month))


def _closing(final: Standing, snapshots: Snapshots) -> Closing:
    """The month's record, made the first time that it is asked for."""
    return snapshots.get(kinds.CLOSING, final.month) or _close(final, snapshots)


def _close(final: Standing, snapshots: Snapshots) -> Closing:
    closing = close(final, (each.data for each in snapshots.daily(kinds.RESULTS, final.month)))
    snapshots.save(kinds.CLOSING, final.month, closing, final.checked_at)
    return closing
