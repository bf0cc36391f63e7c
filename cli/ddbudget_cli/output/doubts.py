"""Words the doubts about a file's budgets, in a few lines however many there are."""

from collections import defaultdict
from collections.abc import Sequence

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget_cli.output.counting import counted, some_of
from ddbudget_cli.planning.plausibility import Doubt, Slip, doubts, twins

MOST_ALIKE = 3
"""Beyond so many warnings of one kind, the rest are counted."""
_PERIODS = {1: "a month", 3: "a quarter", 12: "a year"}
_NO_SCOPE = "It has no scope, so it covers the whole bill: are its tags missing"
_CAUSES = {
    Slip.IN_THOUSANDS: "Is the amount in thousands? Write it in dollars",
    Slip.NO_SCOPE: f"{_NO_SCOPE}?",
    Slip.NO_SCOPE_OR_THOUSANDS: f"{_NO_SCOPE}, or is the amount in thousands?",
    Slip.MONTH_FOR_YEAR: "Is it a month's amount? Then set `period` to month",
    Slip.TOO_LOW: "Is a digit missing, or the scope wider than was meant?",
    Slip.YEAR_FOR_MONTH: "Is it a year's amount? Then set `period` to year",
    Slip.TOO_HIGH: "Has it too many digits, or is the scope narrower than was meant?",
}


def amount_warnings(budgets: Sequence[Budget], evaluation: Evaluation) -> list[str]:
    by_slip = defaultdict(list)
    for doubt in doubts(budgets, evaluation.standing, evaluation.months):
        by_slip[doubt.slip].append(doubt)
    warnings: list[str] = []
    for alike in by_slip.values():
        warnings += map(_amount_warning, alike[:MOST_ALIKE])
        if rest := [each.name for each in alike[MOST_ALIKE:]]:
            warnings.append(f"the same goes for {counted(len(rest), 'budget')}: {some_of(rest)}")
    return warnings


def twin_warnings(budgets: Sequence[Budget], month: Month) -> list[str]:
    groups = twins(budgets, month)
    warnings = [_twin_warning(group) for group in groups[:MOST_ALIKE]]
    if rest := [budget.name for group in groups[MOST_ALIKE:] for budget in group]:
        warnings.append(f"{len(rest):,} more share a scope and period: {some_of(rest)}")
    return warnings


def _amount_warning(doubt: Doubt) -> str:
    high = doubt.amount > doubt.cost
    member = "its costliest member" if high else "its typical member"
    return (
        f"budget '{doubt.name}': {dollars(doubt.amount)} "
        f"{_PERIODS.get(doubt.months, f'for {doubt.months} months')} is "
        f"{'over ten times' if high else 'under a tenth of'} what "
        f"{member if doubt.family else 'its scope'} costs, about {dollars(doubt.cost)}. "
        f"{_CAUSES[doubt.slip]}"
    )


def _twin_warning(group: Sequence[Budget]) -> str:
    names = some_of([budget.name for budget in group])
    said = f"the budgets {names} have the same scope and period, so each counts the same cost"
    if group[0].scope == Scope():
        return f"{said}. With no scope, that is the whole bill: are their tags missing?"
    return said
