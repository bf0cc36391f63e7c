"""Answers `/budget` and `/budget NAME` from the latest check."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.budget_row import MOST_LINES, BudgetRow
from ddbudget.domain.alerts.details import ThresholdDetails
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.phrases import STATUS_WORDS, period_name
from ddbudget.notify.words.budget import about_budget
from ddbudget.notify.words.signs import ICONS, STATUS_ICONS, freshness
from ddbudget.notify.words.summaries import standing_line


def answer(standing: Standing | None, text: str) -> Message:
    if standing is None:
        return Message("⚪", "No check has run yet. Ask again after the next one.")
    name = text.strip()
    if not name:
        return _overview(standing, standing.results, standing.invalid)
    wanted = name.casefold()
    named = {result.name.casefold(): result for result in standing.results}
    result = next((r for r in standing.results if r.name == name), named.get(wanted))
    if result is None:
        family = [r for r in standing.results if (r.budget.family or "").casefold() == wanted]
        return _overview(standing, family) if family else _no_result(standing, name)
    return _one_budget(standing, result)


def _one_budget(standing: Standing, result: Result) -> Message:
    headline = f"{tidy(result.name)}, {period_name(result.budget.period)}: "
    icon = STATUS_ICONS[result.status]
    if result.no_data and result.status is Status.NO_DATA:
        return Message(icon, f"{headline}no data", [tidy(result.no_data.reason, 1200)])
    if result.unmatched:
        return Message("⚪", f"{headline}matches nothing", [f"It {tidy(result.unmatched, 1200)}"])
    details = ThresholdDetails(products=result.products, drivers=result.anomalies)
    figures = Alert.about(result, standing, Kind.WARNING, "", details)  # Worded, but never sent.
    message = about_budget(figures, details, headline + STATUS_WORDS[result.status])
    caveat = [f"But {tidy(result.problem, 1200)}"] if result.problem else []
    return replace(message, icon=icon, paragraphs=[*message.paragraphs, *caveat])


def _overview(
    standing: Standing, results: Sequence[Result], invalid: Sequence[InvalidBudget] = ()
) -> Message:
    lines = [BudgetRow.of(result) for result in sorted(results, key=lambda result: result.urgency)]
    lines = sorted([*lines, *map(BudgetRow.of_invalid, invalid)], key=lambda line: line.urgency)
    return Message(
        icon=ICONS[Kind.DIGEST],
        headline=f"Datadog budgets, {period_name(standing.month)}",
        paragraphs=["`/budget NAME` shows one in full." if lines else "There are no budgets."],
        items=[standing_line(line) for line in lines[:MOST_LINES]],
        more=len(lines[MOST_LINES:]),
        footer=freshness(standing.data_through, standing.basis),
    )


def _no_result(standing: Standing, name: str) -> Message:
    for invalid in standing.invalid:
        if invalid.name.casefold() == name.casefold():
            return Message("⚪", f"{tidy(invalid.name)} is not valid", [tidy(invalid.reason, 1200)])
    near = get_close_matches(name[:100], [result.name for result in standing.results], n=3)
    hint = f"Did you mean {' or '.join(map(tidy, near))}?" if near else "`/budget` lists them."
    return Message("⚪", f"There is no budget named {tidy(name)}", [hint])
