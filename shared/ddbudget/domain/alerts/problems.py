"""Says that a budget cannot alert: once a period for each cause, to each route that it has."""

from ddbudget.domain.alerts.alert import Alert, Details, Kind
from ddbudget.domain.alerts.old_causes import old_cause
from ddbudget.domain.alerts.state import REMEMBER_FOR, Decision
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.budgets.period_budget import scope_parts
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.no_data import Availability
from ddbudget.domain.standing.result import Result, Standing

Cause = tuple[object, ...]
"""Plain values that tell one problem from another. They are hashed into stored marks."""


def report_problem(
    decision: Decision, result: Result, standing: Standing, *, overdue: bool
) -> None:
    """Unfetched data counts once it is `overdue`."""
    gap = result.no_data
    if not result.problem or (gap and gap.availability is Availability.UNFETCHED and not overdue):
        return
    if standing.data_through is None and (result.unmatched or result.silent):
        return  # That was last month. This one's first figures may yet show it.
    if gap and gap.availability is not Availability.NOT_PUBLISHED:
        cause: Cause = gap.cause
        old: Cause = old_cause(gap)
    else:
        cause = old = ("no usage", *scope_parts(result.budget.by_id or result.budget.scope))
    alert = Alert.about(result, standing, Kind.PROBLEM, "").detailed(reason=result.problem)
    _send_once(decision, alert, result.budget.period, cause, old, result.budget.route)


def report_invalid(decision: Decision, budget: InvalidBudget, month: Month) -> None:
    details = Details(reason=f"it is not valid: {budget.reason}")
    alert = Alert(id="", kind=Kind.PROBLEM, budget=budget.name, period=month, details=details)
    alert = alert.to(audience(budget.routes, Kind.PROBLEM))
    cause, old = ("invalid fields", *budget.faulty_fields), ("invalid", budget.reason)
    _send_once(decision, alert, str(month), cause, old, budget.slack)


def _send_once(
    decision: Decision, alert: Alert, period: str, cause: Cause, old: Cause, slack: str | None
) -> None:
    """To the routes that have not heard of this cause. Email and SNS hear even if it has none."""
    # A period's first has the id that earlier releases gave it. They told `slack` alone.
    first_id = stable_id(Kind.PROBLEM.value, alert.budget, period)
    released = (stable_id(*cause, folded(slack)),) if first_id in decision.state.notices else ()
    marks = {route: stable_id(*cause, folded(route)) for route in alert.routes or (None,)}
    # An old mark can stand for several causes. It is replaced, so that it silences only this one.
    replacements = {stable_id(*old, folded(route)): mark for route, mark in marks.items()}
    stored = decision.state.problems.get(period, released)
    earlier = tuple(replacements.get(mark, mark) for mark in stored)
    untold = {route: mark for route, mark in marks.items() if mark not in earlier}
    _remember(decision, period, (*earlier, *untold.values()))
    if untold:
        later_id = stable_id(Kind.PROBLEM.value, alert.budget, period, *untold.values())
        alert = alert.to([route for route in alert.routes if route in untold])
        decision.send_once(alert.model_copy(update={"id": later_id if earlier else first_id}))


def _remember(decision: Decision, period: str, marks: tuple[str, ...]) -> None:
    problems, oldest = decision.state.problems, Month.of(decision.today - REMEMBER_FOR)
    if marks != problems.get(period):
        kept = {each: ids for each, ids in problems.items() if Period.parse(each).last >= oldest}
        decision.remember(problems=kept | {period: marks})
