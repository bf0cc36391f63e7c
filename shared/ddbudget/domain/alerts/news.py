"""Applies all the rules of the daily check: to the account, and to each budget."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from ddbudget.domain.alerts.anomalies import decide_anomalies
from ddbudget.domain.alerts.decision import Decision, Decisions
from ddbudget.domain.alerts.explaining import explained
from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.alerts.notices import decide_commitments, decide_freshness
from ddbudget.domain.alerts.problems import decide_company, decide_invalid, decide_problem
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import (
    ACCOUNT_SUBJECT,
    COMPANY_SUBJECT,
    AlertState,
    budget_subject,
)
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.families import rerouted
from ddbudget.domain.spend.age import Age
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result, Standing, Status


@dataclass(frozen=True, slots=True, kw_only=True)
class Findings:
    """What a check has worked out, for the rules to judge."""

    budgets: Sequence[Budget | InvalidBudget]
    """As they are written today."""
    ages: Sequence[Age]
    usage_through: date | None
    """The last day that this month's usage covers."""
    this_month: Evaluation
    last_month: Evaluation | None
    default_route: str | None = None
    company_fault: NoData | None = None


@dataclass(frozen=True, slots=True)
class News:
    decisions: list[Decision]
    """One for the account, one for the company file, and one for each budget."""
    held: dict[str, Reason]
    """By name: why a budget whose current period is not `ok` sends nothing about that period."""


def decide_news(
    findings: Findings, states: Mapping[str, AlertState], snoozes: Mapping[str, date], now: datetime
) -> News:
    today, standing = now.date(), findings.this_month.standing
    decisions = Decisions(states)
    decisions.add(_decide_account(decisions.state(ACCOUNT_SUBJECT), findings, now))
    company = decisions.state(COMPANY_SUBJECT)
    decisions.add(decide_company(company, findings.company_fault, standing, today))

    if last_month := findings.last_month:
        ended = {}
        for result in _ended_periods(last_month.standing, findings.budgets):
            state, snoozed = decisions.state(budget_subject(result.name)), _snoozed(result, snoozes)
            ended[result.name] = decide_thresholds(
                state, result, last_month.standing, today, snoozed=snoozed
            )
        for decision in explained(ended, last_month).values():
            decisions.add(decision)

    surges = [told for state in states.values() for told in state.surges]
    stale = decisions.state(ACCOUNT_SUBJECT).stale_since is not None
    running, held = {}, {}
    for result in standing.results:
        state, snoozed = decisions.state(budget_subject(result.name)), _snoozed(result, snoozes)
        running[result.name], reason = _decide_budget(
            state, result, findings, surges, today, snoozed=snoozed, data_is_stale=stale
        )
        if reason:
            held[result.name] = reason
    for decision in explained(running, findings.this_month).values():
        decisions.add(decision)

    for budget in standing.invalid:
        state, snoozed = decisions.state(budget_subject(budget.name)), budget.name in snoozes
        decision = decide_invalid(state, budget, standing.month, today, snoozed=snoozed)
        decisions.add(decision)
        if not decision.alerts:
            held[budget.name] = decision.reasons[0]

    by_subject = decisions.by_subject
    return News([replace(each, alerts=merged(each.alerts)) for each in by_subject.values()], held)


def _decide_account(state: AlertState, findings: Findings, now: datetime) -> Decision:
    today = now.date()
    decision = decide_freshness(state, findings.ages, now)
    return decision.then(decide_commitments(decision.state, findings.this_month.standing, today))


def _decide_budget(
    state: AlertState,
    result: Result,
    findings: Findings,
    surges: Sequence[ToldSurge],
    today: date,
    *,
    snoozed: bool,
    data_is_stale: bool,
) -> tuple[Decision, Reason | None]:
    """Also returns why it sends nothing, if its status is not `ok`."""
    standing = findings.this_month.standing
    thresholds = decide_thresholds(state, result, standing, today, snoozed=snoozed)
    problem = decide_problem(
        thresholds.state, result, standing, today, snoozed=snoozed, data_is_stale=data_is_stale
    )
    anomalies = decide_anomalies(
        problem.state,
        result,
        standing,
        today,
        usage_through=findings.usage_through,
        surges=surges,
        default_route=findings.default_route,
        snoozed=snoozed,
    )
    decision = thresholds.then(problem).then(anomalies)
    if decision.alerts or result.status is Status.OK:
        return decision, None
    about_status = problem if result.status is Status.NO_DATA else thresholds
    return decision, about_status.reasons[0]


def _ended_periods(last_month: Standing, budgets: Iterable[Budget | InvalidBudget]) -> list[Result]:
    """The results of periods that ended last month, as their last days' cost arrives late.

    They keep the terms that they had, but take today's routes. A deleted budget is left out.
    """
    by_name = {budget.name: budget for budget in budgets}
    ended = []
    for result in last_month.results:
        then = result.budget
        now = by_name.get(then.family or then.name)
        if now and then.period.endswith(last_month.month):
            budget = then if isinstance(now, InvalidBudget) else rerouted(then, now)
            ended.append(result.model_copy(update={"budget": budget}))
    return ended


def _snoozed(result: Result, snoozes: Mapping[str, date]) -> bool:
    return result.budget.snoozed_until(snoozes) is not None
