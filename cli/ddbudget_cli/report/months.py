"""What each budget's scope cost in each month that the report shows, and which scopes overlap."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.overlap import overlaps
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation

PAST_MONTHS = 3
WHOLE_ACCOUNT = Scope()


@dataclass(frozen=True, slots=True)
class MonthSpend:
    month: Month
    basis: Basis
    through: date
    has_tags: bool
    costs: Mapping[Scope, Decimal]
    """Unrounded. A scope is left out if the month is not split by its tag keys."""
    overlaps: Collection[frozenset[Scope]]


def monthly_spend(evaluation: Evaluation) -> dict[Month, MonthSpend]:
    """The report's month, the last few, and the rest of each period so far: those with data."""
    budgets = [result.budget for result in evaluation.standing.results]
    scopes = {WHOLE_ACCOUNT, *(budget.scope for budget in budgets)}
    starts = (Period.parse(budget.period).first for budget in budgets)
    first = min([evaluation.month.shift(-PAST_MONTHS), *starts])
    # Month by month rather than scope by scope, so that each table is read once.
    found = (evaluation.months.spend(m).allocation for m in Period(first, evaluation.month).months)
    return {each.month: _spend(each, scopes) for each in found if each}


def past_months(spend: Mapping[Month, MonthSpend], month: Month) -> Sequence[MonthSpend]:
    """The last few, oldest first. One that is known only as a whole would be a column of gaps."""
    recent = [each for each in spend.values() if month.shift(-PAST_MONTHS) <= each.month < month]
    needs_tags = any(each.has_tags for each in spend.values())
    return [each for each in recent if each.has_tags or not needs_tags]


def _spend(allocation: Allocation, scopes: Collection[Scope]) -> MonthSpend:
    known = [scope for scope in scopes if not allocation.lacks(scope)]
    return MonthSpend(
        allocation.month,
        allocation.basis,
        allocation.through,
        has_tags=allocation.table is not None,
        costs={scope: sum(allocation.spend(scope).values(), ZERO) for scope in known},
        overlaps=overlaps(allocation, known),
    )
