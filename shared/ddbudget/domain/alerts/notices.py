"""News about the whole account: stale data, commitments, and the close of a month."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from ddbudget.domain.alerts.alert import MOST_LINES, Alert, BudgetRow, Details, Kind
from ddbudget.domain.alerts.state import Decision
from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.age import Age
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.standing.closing import Closing
from ddbudget.domain.standing.result import Standing

NOTABLE_RISE = Decimal("0.25")
LEAST_RISE = Decimal(100)
"""On-demand cost is news at this part above last month's, and this many dollars."""


def report_freshness(decision: Decision, ages: Sequence[Age], now: datetime) -> None:
    """Send `stale` when the data gets old, and `fresh` when it is back."""
    state = decision.state
    watched_since = state.first_checked or decision.today
    decision.remember(first_checked=watched_since)
    complaints = list(filter(None, (age.complaint(now, watched_since) for age in ages)))
    if bool(complaints) == bool(state.stale_since):
        return
    kind = Kind.STALE if complaints else Kind.FRESH
    decision.remember(stale_since=decision.today if complaints else None)
    decision.send(
        Alert(
            id=stable_id(kind.value, str(decision.today), state.revision),
            kind=kind,
            data_through=min((a.through for a in ages if a.through), default=None),
            details=Details(reason="; ".join(complaints) or None),
        )
    )


def closed_notice(closing: Closing, final: Standing) -> Alert:
    estimates = {outcome.name: outcome.estimate for outcome in closing.outcomes}
    results = sorted(final.results, key=lambda result: result.urgency)
    lines = [BudgetRow.of(result, earlier=estimates.get(result.name)) for result in results]
    return Alert(
        id=stable_id(Kind.CLOSED.value, str(closing.month)),
        kind=Kind.CLOSED,
        period=closing.month,
        data_through=closing.month.last_day,
        actual=closing.total,
        details=Details(
            basis=closing.basis,
            estimate=closing.estimate,
            lines=tuple(lines[:MOST_LINES]),
            more=len(lines[MOST_LINES:]),
        ),
    )


def commitment_notices(standing: Standing) -> Iterable[Alert]:
    """One for each product whose on-demand cost is news, the costliest first."""
    for commitment in sorted(standing.commitments, key=lambda each: -each.on_demand):
        if commitment.matters and _has_risen(commitment, standing.month):
            yield Alert(
                id=stable_id(Kind.COMMITMENT.value, commitment.product, str(standing.month)),
                kind=Kind.COMMITMENT,
                period=standing.month,
                data_through=standing.data_through,
                runs_out=commitment.runs_out,
                details=Details(commitment=commitment, basis=Basis.ESTIMATED),
            )


def _has_risen(commitment: Commitment, month: Month) -> bool:
    """Notably, and by more than extra days explain: all of their usage is on demand."""
    last = commitment.last_on_demand
    if last is None:
        return False
    longer = Decimal(month.days) / month.shift(-1).days - 1
    extra_days = (commitment.cost + last) * max(longer, Decimal(0)) if last else 0
    return commitment.on_demand - last - extra_days >= max(LEAST_RISE, last * NOTABLE_RISE)
