"""The weekly digest: each route's budgets, and how they have moved since the last one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Self

from ddbudget.domain.alerts.alert import MOST_LINES, Alert, BudgetRow, Details, Kind
from ddbudget.domain.alerts.state import AlertState, Decision
from ddbudget.domain.budgets.routes import audience, folded
from ddbudget.domain.identity import stable_id
from ddbudget.domain.record import Record
from ddbudget.domain.standing.result import Result, Standing, Status

_SUBJECT = "digest:"


class DigestFigures(Record):
    """What a digest said of each budget: its period, spend and forecast."""

    budgets: dict[str, tuple[str, Decimal | None, Decimal | None]]

    @classmethod
    def of(cls, standing: Standing) -> Self:
        return cls(
            budgets={r.name: (r.budget.period, r.actual, r.forecast) for r in standing.results}
        )

    def line(self, result: Result, snoozes: Mapping[str, date]) -> BudgetRow:
        """The result, beside these figures if they are of the same period."""
        line = BudgetRow.of(result, snoozed_until=result.budget.snoozed_until(snoozes))
        period, actual, forecast = self.budgets.get(result.name, (None, None, None))
        if period != result.budget.period:
            return line
        return line.model_copy(update={"earlier": forecast, "earlier_actual": actual})


def decide_digests(
    standing: Standing,
    earlier: DigestFigures,
    states: Mapping[str, AlertState],
    snoozes: Mapping[str, date],
    default_route: str | None,
    today: date,
) -> Iterator[Decision]:
    """One for each route that has not had today's."""
    routes: dict[str | None, list[BudgetRow]] = defaultdict(list, {None: []})
    spellings: dict[str | None, str | None] = {None: None, folded(default_route): None}
    results = sorted(standing.results, key=lambda result: result.urgency)
    lines = [(result.budget.routes, earlier.line(result, snoozes)) for result in results]
    lines += [(budget.routes, BudgetRow.of_invalid(budget)) for budget in standing.invalid]
    for written, line in lines:
        # A budget whose routes want no digest is in the default route's, so that someone sees it.
        wanting = audience(written, Kind.DIGEST) or (None,)
        for route in dict.fromkeys(spellings.setdefault(folded(each), each) for each in wanting):
            routes[route].append(line)
    served = _served(states, today)
    for route, own in routes.items():
        if folded(route or "") not in served:
            subject = f"{_SUBJECT}{route or ''}"
            decision = Decision(states.get(subject) or AlertState(subject=subject), today)
            decision.send_once(_digest(standing, route, own, today))
            yield decision


def _served(states: Mapping[str, AlertState], today: date) -> set[str]:
    """The routes that have had today's digest, under any spelling."""
    return {
        folded(subject.removeprefix(_SUBJECT))
        for subject, state in states.items()
        if subject.startswith(_SUBJECT) and today in state.notices.values()
    }


def _digest(standing: Standing, route: str | None, lines: list[BudgetRow], today: date) -> Alert:
    lines = sorted(lines, key=lambda line: line.urgency)
    alert = Alert(
        id=stable_id(Kind.DIGEST.value, route, str(today)),
        kind=Kind.DIGEST,
        period=standing.month,
        data_through=standing.data_through,
        details=Details(
            route=route,
            basis=standing.basis,
            lines=tuple(lines[:MOST_LINES]),
            more=len(lines[MOST_LINES:]),
            at_risk=sum(line.status in (Status.OVER, Status.FORECAST_OVER) for line in lines),
        ),
    )
    if route is not None:
        return alert
    alert = alert.model_copy(update={"actual": standing.total, "forecast": standing.forecast})
    return alert.detailed(untagged=standing.untagged, uncovered=standing.uncovered)
