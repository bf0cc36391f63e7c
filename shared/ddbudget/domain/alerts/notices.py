"""Alerts about the whole account: stale data, commitments, and the close of a month."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.budget_row import MOST_LINES, BudgetRow
from ddbudget.domain.alerts.decision import Decision, hold, send, send_once
from ddbudget.domain.alerts.details import (
    ClosedDetails,
    CommitmentDetails,
    ExportedFiles,
    FreshDetails,
    StaleDetails,
)
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.age import Age
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.standing.closing import Closing
from ddbudget.domain.standing.result import Standing

LEAST_RISE_FRACTION = Decimal("0.25")
LEAST_RISE_DOLLARS = Decimal(100)
"""On-demand cost is announced if its rise on last month reaches both of these."""


def decide_freshness(state: AlertState, ages: Sequence[Age], now: datetime) -> Decision:
    """Send `stale` when the data gets too old, and `fresh` when new data arrives."""
    today = now.date()
    first_checked = state.first_checked or today
    complaints = list(filter(None, (age.complaint(now, first_checked) for age in ages)))
    stale_since = (state.stale_since or today) if complaints else None
    updated = state.with_freshness(first_checked=first_checked, stale_since=stale_since)
    if stale_since == state.stale_since:
        return hold(updated, Reason.ALREADY_TOLD if complaints else Reason.NOTHING_TO_REPORT)

    kind = Kind.STALE if complaints else Kind.FRESH
    alert = Alert(
        id=stable_id(kind.value, str(today), state.revision),
        kind=kind,
        data_through=min((age.through for age in ages if age.through), default=None),
        details=StaleDetails(reason="; ".join(complaints)) if complaints else FreshDetails(),
    )
    reason = Reason.DATA_WENT_STALE if complaints else Reason.DATA_IS_BACK
    return send(updated, reason, alert, today)


def closed_id(month: Month) -> str:
    return stable_id(Kind.CLOSED.value, str(month))


def decide_closed(
    state: AlertState, closing: Closing, final: Standing, today: date, exports: ExportedFiles | None
) -> Decision:
    """Send a closed month's final figures once."""
    estimates = {outcome.name: outcome.estimate for outcome in closing.outcomes}
    results = sorted(final.results, key=lambda result: result.urgency)
    lines = [BudgetRow.of(result, earlier=estimates.get(result.name)) for result in results]
    alert = Alert(
        id=closed_id(closing.month),
        kind=Kind.CLOSED,
        period=closing.month,
        data_through=closing.month.last_day,
        actual=closing.total,
        details=ClosedDetails(
            basis=closing.basis,
            estimate=closing.estimate,
            exports=exports,
            lines=tuple(lines[:MOST_LINES]),
            more=len(lines[MOST_LINES:]),
        ),
    )
    return send_once(state, Reason.MONTH_CLOSED, alert, today)


def decide_commitments(state: AlertState, standing: Standing, today: date) -> Decision:
    """Once a month for each product whose on-demand cost has risen, the costliest first."""
    decision = Decision(state)
    for commitment in sorted(standing.commitments, key=lambda each: -each.on_demand):
        decision = decision.then(_decide_commitment(decision.state, commitment, standing, today))
    return decision


def _decide_commitment(
    state: AlertState, commitment: Commitment, standing: Standing, today: date
) -> Decision:
    last_month = commitment.last_on_demand
    if not commitment.matters:
        return hold(state, Reason.NOTHING_TO_REPORT)
    if last_month is None:
        return hold(state, Reason.NOTHING_TO_COMPARE)
    rise = commitment.on_demand - last_month - _cost_of_extra_days(commitment, standing.month)
    if rise < max(LEAST_RISE_DOLLARS, last_month * LEAST_RISE_FRACTION):
        return hold(state, Reason.CHANGE_TOO_SMALL)
    alert = Alert(
        id=stable_id(Kind.COMMITMENT.value, commitment.product, str(standing.month)),
        kind=Kind.COMMITMENT,
        period=standing.month,
        data_through=standing.data_through,
        runs_out=commitment.runs_out,
        details=CommitmentDetails(commitment=commitment, basis=Basis.ESTIMATED),
    )
    return send_once(state, Reason.ON_DEMAND_COST_ROSE, alert, today)


def _cost_of_extra_days(commitment: Commitment, month: Month) -> Decimal:
    """The rise that comes only from a longer month.

    If last month's usage already exceeded the commitment, all of the extra days are on demand.
    """
    longer_by = Decimal(month.days) / month.shift(-1).days - 1
    if not commitment.last_on_demand or longer_by <= 0:
        return Decimal(0)
    return (commitment.cost + commitment.last_on_demand) * longer_by
