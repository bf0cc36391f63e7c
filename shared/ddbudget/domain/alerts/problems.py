"""Announces that a budget cannot alert: once for each period, cause and route."""

from dataclasses import dataclass
from datetime import date

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send_once
from ddbudget.domain.alerts.details import ProblemDetails
from ddbudget.domain.alerts.old_causes import old_cause
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.budgets.period_budget import scope_parts
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.calendar import Month
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.no_data import Availability, NoData
from ddbudget.domain.standing.result import Result, Standing


@dataclass(frozen=True, slots=True)
class _Problem:
    alert: Alert
    """For all of the budget's routes, and with the id of the period's first problem."""
    period: str
    cause: tuple[object, ...]
    """Plain values that tell it from other problems. Hashed with a route, they make a mark."""
    old_cause: tuple[object, ...]
    """The same, as the releases that went by its wording had it."""
    slack: str | None
    """The budget's `slack` route, which was the only one that the first release told."""


def decide_problem(
    state: AlertState,
    result: Result,
    standing: Standing,
    today: date,
    *,
    snoozed: bool,
    data_is_stale: bool,
) -> Decision:
    """For a budget that has no data, matches nothing, or has lost its usage."""
    budget, gap = result.budget, result.no_data
    if not result.problem:
        return hold(state, Reason.WAITING_FOR_DATA if gap else Reason.NOTHING_TO_REPORT)
    if result.needs_company:
        return hold(state, Reason.ALREADY_TOLD)  # By `decide_company`, for all such budgets.
    if _may_pass_by_itself(result, standing, data_is_stale=data_is_stale):
        return hold(state, Reason.WAITING_FOR_DATA)

    details = ProblemDetails(reason=result.problem)
    alert_id = _first_id(result.name, budget.period)
    alert = Alert.about(result, standing, Kind.PROBLEM, alert_id, details)
    if gap and gap.availability is not Availability.NOT_PUBLISHED:
        problem = _Problem(alert, budget.period, gap.cause, old_cause(gap), budget.route)
    else:
        cause = ("no usage", *scope_parts(budget.by_id or budget.scope))
        problem = _Problem(alert, budget.period, cause, cause, budget.route)
    return _tell_new_routes(state, problem, today, snoozed=snoozed)


def decide_invalid(
    state: AlertState, budget: InvalidBudget, month: Month, today: date, *, snoozed: bool
) -> Decision:
    """For an item of the budgets table that is not a valid budget."""
    alert = Alert(
        id=_first_id(budget.name, str(month)),
        kind=Kind.PROBLEM,
        budget=budget.name,
        period=month,
        details=ProblemDetails(reason=f"it is not valid: {budget.reason}"),
    )
    problem = _Problem(
        alert.to(audience(budget.routes, Kind.PROBLEM)),
        period=str(month),
        cause=("invalid fields", *budget.faulty_fields),
        old_cause=("invalid", budget.reason),
        slack=budget.slack,
    )
    return _tell_new_routes(state, problem, today, snoozed=snoozed)


def decide_company(
    state: AlertState, fault: NoData | None, standing: Standing, today: date
) -> Decision:
    """For a company file that cannot be read: once, and again only if it was mended in between."""
    if fault is None:
        return hold(state.without_notices(), Reason.NOTHING_TO_REPORT)
    if state.notices:
        return hold(state, Reason.ALREADY_TOLD)
    stopped = sum(result.needs_company for result in standing.results)
    alert = Alert(
        id=stable_id(Kind.PROBLEM.value, state.subject, str(today), state.revision),
        kind=Kind.PROBLEM,
        details=ProblemDetails(reason=fault.reason, budgets_stopped=stopped),
    )
    return send_once(state, Reason.NEW_PROBLEM, alert, today)


def _may_pass_by_itself(result: Result, standing: Standing, *, data_is_stale: bool) -> bool:
    gap = result.no_data
    if gap and gap.availability is Availability.UNFETCHED and not data_is_stale:
        return True  # The next fetch may bring the data.
    # Until a month has figures, these faults are last month's. The new figures may clear them.
    return standing.data_through is None and bool(result.unmatched or result.silent)


def _tell_new_routes(
    state: AlertState, problem: _Problem, today: date, *, snoozed: bool
) -> Decision:
    alert, period = problem.alert, problem.period
    routes = alert.routes or (None,)  # With no route, it still goes to SNS and email once.
    marks = {route: _mark(problem.cause, route) for route in routes}
    told = _marks_told(state, problem, marks)
    untold = {route: mark for route, mark in marks.items() if mark not in told}
    if told:
        state = state.with_problems(period, told, today)
    if not untold:
        return hold(state, Reason.ALREADY_TOLD)
    if snoozed:
        return hold(state, Reason.SNOOZED)

    if told:
        later_id = stable_id(Kind.PROBLEM.value, alert.budget, period, *untold.values())
        alert = alert.model_copy(update={"id": later_id})
    alert = alert.to([route for route in alert.routes if route in untold])
    state = state.with_problems(period, (*told, *untold.values()), today)
    return send_once(state, Reason.NEW_PROBLEM, alert, today)


def _marks_told(
    state: AlertState, problem: _Problem, marks: dict[str | None, str]
) -> tuple[str, ...]:
    """The period's stored marks, with those of earlier releases brought up to date."""
    stored = state.problems.get(problem.period)
    if stored is None:
        # The first release stored only the alert's id. Assume that it was about this problem.
        was_sent = problem.alert.id in state.notices
        return (_mark(problem.cause, problem.slack),) if was_sent else ()
    # An old mark can stand for several causes. It is replaced, so that it silences only this one.
    replacements = {_mark(problem.old_cause, route): mark for route, mark in marks.items()}
    return tuple(replacements.get(mark, mark) for mark in stored)


def _mark(cause: tuple[object, ...], route: str | None) -> str:
    return stable_id(*cause, folded(route))


def _first_id(budget: str, period: str) -> str:
    return stable_id(Kind.PROBLEM.value, budget, period)
