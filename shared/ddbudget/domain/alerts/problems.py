"""Says that a budget cannot alert: once a period for each cause, to each route that it has."""

import re

from ddbudget.domain.alerts.alert import Alert, Details, Kind
from ddbudget.domain.alerts.state import REMEMBER_FOR, Decision
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.budgets.period_budget import scope_parts
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.no_data import Cause
from ddbudget.domain.standing.result import Result, Standing

GIST = 70
"""This much of a reason tells it from the others. The rest may quote a refusal's changing words."""


def report_problem(
    decision: Decision, result: Result, standing: Standing, *, overdue: bool
) -> None:
    """Unfetched data counts once it is `overdue`."""
    gap = result.no_data
    if not result.problem or (gap and gap.cause is Cause.UNFETCHED and not overdue):
        return
    if standing.data_through is None and (result.unmatched or result.silent):
        return  # That was last month. This one's first figures may yet show it.
    if gap and gap.cause is not Cause.NOT_PUBLISHED:
        # Without its figures, so that another month with the same lack is the same cause.
        cause: tuple[object, ...] = (gap.cause.value, re.sub(r"\d", "", gap.reason)[:GIST])
    else:
        cause = ("no usage", *scope_parts(result.budget.by_id or result.budget.scope))
    alert = Alert.about(result, standing, Kind.PROBLEM, "").detailed(reason=result.problem)
    _send_once(decision, alert, result.budget.period, cause, result.budget.route)


def report_invalid(decision: Decision, budget: InvalidBudget, month: Month) -> None:
    details = Details(reason=f"it is not valid: {budget.reason}")
    alert = Alert(id="", kind=Kind.PROBLEM, budget=budget.name, period=month, details=details)
    alert = alert.to(audience(budget.routes, Kind.PROBLEM))
    _send_once(decision, alert, str(month), ("invalid", budget.reason), budget.slack)


def _send_once(
    decision: Decision, alert: Alert, period: str, cause: tuple[object, ...], slack: str | None
) -> None:
    """To the routes that have not heard of this cause. Email and SNS hear even if it has none."""
    # A period's first has the id that earlier releases gave it. They told `slack` alone.
    first_id = stable_id(Kind.PROBLEM.value, alert.budget, period)
    released = (stable_id(*cause, folded(slack)),) if first_id in decision.state.notices else ()
    earlier = decision.state.problems.get(period, released)
    marks = {route: stable_id(*cause, folded(route)) for route in alert.routes or (None,)}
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
