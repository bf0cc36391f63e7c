"""The weekly digest: each route's budgets, and how they have changed since the previous one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Self

from pydantic import Field

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.budget_row import MOST_LINES, BudgetRow
from ddbudget.domain.alerts.decision import Decision, hold, send_once
from ddbudget.domain.alerts.details import DigestDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState, state_of
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.identity import stable_id
from ddbudget.domain.record import Record
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget.domain.standing.tree import nest

_SUBJECT_PREFIX = "digest:"
MOST_LEADING = MOST_LINES // 2
"""The top of the tree leaves room for the route's own worst budgets."""


class DigestFigures(Record):
    """The figures in a digest, stored so that the next one can show the change."""

    budgets: dict[str, tuple[str, Decimal | None, Decimal | None]]
    """By name: the period, spend and forecast."""
    day: date | None = Field(default=None, exclude=True)
    """Of that digest. It comes from the snapshot's own date."""

    @classmethod
    def of(cls, standing: Standing) -> Self:
        return cls(
            budgets={r.name: (r.budget.period, r.actual, r.forecast) for r in standing.results}
        )


def decide_digests(
    standing: Standing,
    earlier: DigestFigures,
    states: Mapping[str, AlertState],
    snoozes: Mapping[str, date],
    default_route: str | None,
    today: date,
) -> Iterator[Decision]:
    """A decision for each route. No route gets two digests in one day."""
    sent_today = _routes_sent_to(states, today, today)
    sent_this_month = _routes_sent_to(states, today.replace(day=1), today)
    for route, lines in _lines_by_route(standing, earlier, snoozes, default_route).items():
        state = state_of(states, f"{_SUBJECT_PREFIX}{route or ''}")
        if folded(route or "") in sent_today:
            yield hold(state, Reason.ALREADY_TOLD)
            continue
        may_be_routine = route is not None and folded(route) in sent_this_month
        routine = may_be_routine and all(line.is_on_track for line in lines)
        lead = list(_top_levels(standing, earlier, snoozes)) if route is None else []
        digest = _digest(
            standing, route, _in_order(lead, lines), earlier.day, today, routine=routine
        )
        yield send_once(state, Reason.DIGEST_DUE, digest, today)


def _lines_by_route(
    standing: Standing,
    earlier: DigestFigures,
    snoozes: Mapping[str, date],
    default_route: str | None,
) -> dict[str | None, list[BudgetRow]]:
    """None is the default route, which gets a digest even if it has no budgets."""
    results = sorted(standing.results, key=lambda result: result.urgency)
    lines = [(result.budget.routes, _line(result, earlier, snoozes)) for result in results]
    lines += [(budget.routes, BudgetRow.of_invalid(budget)) for budget in standing.invalid]

    by_route: dict[str | None, list[BudgetRow]] = defaultdict(list, {None: []})
    # Budgets may spell one channel differently. The first spelling is used for all of them.
    spellings: dict[str | None, str | None] = {None: None, folded(default_route): None}
    for routes, line in lines:
        # A budget whose routes want no digest is in the default route's, so that someone sees it.
        wanting = audience(routes, Kind.DIGEST) or (None,)
        for route in dict.fromkeys(spellings.setdefault(folded(each), each) for each in wanting):
            by_route[route].append(line)
    return by_route


def _top_levels(
    standing: Standing, earlier: DigestFigures, snoozes: Mapping[str, date]
) -> Iterator[BudgetRow]:
    """The top two levels, whatever their routes. Nothing if no budget is under another."""
    tops = sorted(nest(standing), key=lambda branch: not branch.children)[:MOST_LEADING]
    if not (tops and tops[0].children):
        return
    children = sorted((child for top in tops for child in top.children), key=lambda b: b.urgency)
    shown = {child.result.name for child in children[: MOST_LEADING - len(tops)]}
    for top in tops:
        below = [(2, child) for child in top.children if child.result.name in shown]
        for level, branch in ((1, top), *below):
            yield _line(branch.result, earlier, snoozes).model_copy(update={"level": level})


def _in_order(lead: list[BudgetRow], own: list[BudgetRow]) -> list[BudgetRow]:
    """The lead, and then the rest of the route's own, the worst first."""
    leading = {line.name for line in lead}
    rest = (line for line in own if line.name not in leading)
    return [*lead, *sorted(rest, key=lambda line: line.urgency)]


def _line(result: Result, earlier: DigestFigures, snoozes: Mapping[str, date]) -> BudgetRow:
    snoozed_until = result.budget.snoozed_until(snoozes)
    period, actual, forecast = earlier.budgets.get(result.name, (None, None, None))
    if period != result.budget.period:
        return BudgetRow.of(result, snoozed_until=snoozed_until)
    return BudgetRow.of(
        result, earlier=forecast, earlier_actual=actual, snoozed_until=snoozed_until
    )


def _routes_sent_to(states: Mapping[str, AlertState], first: date, last: date) -> set[str]:
    """The routes that have had a digest in these days, under any spelling."""
    return {
        folded(subject.removeprefix(_SUBJECT_PREFIX))
        for subject, state in states.items()
        if subject.startswith(_SUBJECT_PREFIX)
        and any(first <= day <= last for day in state.notices.values())
    }


def _digest(
    standing: Standing,
    route: str | None,
    lines: list[BudgetRow],
    changes_since: date | None,
    today: date,
    *,
    routine: bool,
) -> Alert:
    """Only the default route's has the whole account's figures."""
    details = DigestDetails(
        route=route,
        basis=standing.basis,
        lines=tuple(lines[:MOST_LINES]),
        more=len(lines[MOST_LINES:]),
        at_risk=sum(line.status in (Status.OVER, Status.FORECAST_OVER) for line in lines),
        changes_since=changes_since,
        routine=routine,
    )
    if route is None:
        details = replace(details, untagged=standing.untagged, uncovered=standing.uncovered)
    return Alert(
        id=stable_id(Kind.DIGEST.value, route, str(today)),
        kind=Kind.DIGEST,
        period=standing.month,
        data_through=standing.data_through,
        actual=standing.total if route is None else None,
        forecast=standing.forecast if route is None else None,
        details=details,
    )
