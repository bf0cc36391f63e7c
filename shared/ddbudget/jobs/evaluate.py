"""Works out where the budgets stand in a month. The command line and the stack both run this."""

from collections.abc import Sequence

from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.settlement import settle
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.jobs.load import load_auto_amounts
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots


def evaluate(
    budgets: Sequence[Budget | InvalidBudget],
    billing: BillingData,
    snapshots: Snapshots,
    month: Month,
    *,
    keep: bool = True,
) -> Evaluation:
    """With `keep`, each new `auto` amount is stored, and so fixed for the rest of its period."""
    settlement = settle(budgets, billing, month, load_auto_amounts(snapshots, budgets, month))
    if keep:
        for first, amounts in settlement.auto_amounts.items():
            snapshots.save(kinds.AMOUNTS, first, amounts, billing.now)
    return Evaluation(billing, settlement)
