"""`ddbudget accuracy`: how our splits, estimates and forecasts compare with the final bills."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.spend.company import NO_COMPANY
from ddbudget.domain.spend.no_data import Availability
from ddbudget.domain.standing.closing import Closing, PastForecast
from ddbudget.notify.phrases import period_name
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots
from ddbudget_cli.output.splits import MonthSplit, Untested, compare_month, print_splits, split_json
from ddbudget_cli.output.standing import Format, FormatOption, print_json
from ddbudget_cli.output.tables import plain_table
from ddbudget_cli.output.terminal import out, printable, warn
from ddbudget_cli.sources.choice import stack_unless_keys
from ddbudget_cli.sources.figures import fetch_splits, parse_month, stack_loader
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack, StackOption

MONTHS_COMPARED = 3


@dataclass(frozen=True, slots=True)
class Score:
    """The forecasts made on one day of the month. Errors are parts of the final cost."""

    day: int
    forecasts: int
    error: float | None
    """Misses either way, added up, so that large budgets weigh most."""
    bias: float | None
    """The same with their signs: above zero, the forecasts were too high."""
    in_range: float


def accuracy(
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="Default: the last closed months.")
    ] = None,
    output: FormatOption = Format.TABLE,
    snapshots: Annotated[
        Path | None,
        typer.Option("--snapshots", help="Ask Datadog, not a stack, and keep its data here."),
    ] = None,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Compare our split by tag, and a stack's past forecasts, with Datadog's final figures."""
    asked = parse_month(month) if month else None
    found = stack_unless_keys(snapshots, stack, profile, region)
    loader, warnings = (
        (stack_loader(found, NO_COMPANY), [])
        if found
        else fetch_splits(asked, MONTHS_COMPARED, snapshots)
    )
    months = [asked] if asked else loader.months_to_compare(MONTHS_COMPARED)
    splits = [compare_month(loader, each) for each in months]
    closings = _closings(loader.snapshots, asked) if found else []
    corrections = [text for each in months for text in loader.corrections(each)]
    for warning in (*warnings, *corrections, *loader.snapshots.warnings):
        warn(warning)
    if not found:
        _require_an_answer(splits)
    if output is Format.JSON:
        print_json(
            {
                "months": [*map(_as_json, closings)],
                "forecasts": [*map(asdict, _scores(closings))],
                "splits": [*map(split_json, splits)],
            }
        )
        return
    if found:
        _print_record(found, asked, closings)
    print_splits(splits)


def _require_an_answer(splits: Sequence[MonthSplit | Untested]) -> None:
    """An account that has nothing to compare is an answer. Fetches that all failed are not."""
    gaps = [each.why for each in splits if isinstance(each, Untested)]
    if len(gaps) == len(splits) and gaps[-1].availability is Availability.UNFETCHED:
        raise DdbudgetError(f"Nothing could be compared: {gaps[-1].reason}.")


def _closings(snapshots: Snapshots, month: Month | None) -> list[Closing]:
    months = [month] if month else sorted(snapshots.months(kinds.CLOSING))
    return [closing for each in months if (closing := snapshots.get(kinds.CLOSING, each))]


def _print_record(stack: Stack, month: Month | None, closings: Sequence[Closing]) -> None:
    if not closings:
        out().print(
            f"{stack.name} has no record of {month or 'a closed month'} yet. A month that it "
            "watched gets one when Datadog's final figures come, about the 19th of the next.\n"
        )
        return
    typer.echo("Our last estimate against Datadog's final figure")
    out().print(_estimates_table(closings))
    if scores := _scores(closings):
        typer.echo("Forecasts against the final figure, by the day they were made")
        out().print(_scores_table(scores))
        typer.echo("Error and bias are weighted by cost. The range aims to hold 80%.\n")


def _scores(closings: Sequence[Closing]) -> list[Score]:
    by_day: dict[int, list[tuple[PastForecast, Decimal]]] = defaultdict(list)
    for outcome in (outcome for closing in closings for outcome in closing.outcomes):
        for past in outcome.forecasts:
            if outcome.final or past.forecast:  # Nothing foreseen as nothing would only flatter.
                by_day[past.day].append((past, outcome.final))
    scores = []
    for day, pairs in sorted(by_day.items()):
        misses = [past.forecast - final for past, final in pairs]
        whole = sum((abs(final) for _, final in pairs), ZERO)
        held = sum(past.low <= final <= past.high for past, final in pairs)
        error = _ratio(sum((abs(miss) for miss in misses), ZERO), whole)
        bias = _ratio(sum(misses, ZERO), whole)
        scores.append(Score(day, len(pairs), error, bias, round(held / len(pairs), 4)))
    return scores


def _ratio(part: Decimal, whole: Decimal) -> float | None:
    return round(float(part / abs(whole)), 4) if whole else None


def _error(estimate: Decimal | None, final: Decimal) -> float | None:
    return None if estimate is None else _ratio(estimate - final, final)


def _as_json(closing: Closing) -> dict[str, Any]:
    return {
        "month": closing.month,
        "basis": closing.basis,
        "final": closing.total,
        "estimate": closing.estimate,
        "error": _error(closing.estimate, closing.total),
        "budgets": [
            outcome.model_dump() | {"error": _error(outcome.estimate, outcome.final)}
            for outcome in closing.outcomes
        ],
    }


def _estimates_table(closings: Sequence[Closing]) -> Table:
    """Every month's whole bill, and the budgets of the latest."""

    def figures(estimate: Decimal | None, final: Decimal) -> tuple[str, str, str]:
        ours = "–" if estimate is None else dollars(estimate, exact=True)
        return dollars(final, exact=True), ours, _percent(_error(estimate, final), "+")

    headings = ("Final", "Estimate", "Error")
    table = plain_table("Month", "Budget", right=headings, optional=("Estimate", "Final"))
    for closing in closings:
        whole = figures(closing.estimate, closing.total)
        table.add_row(period_name(closing.month), "(the whole bill)", *whole, style="bold")
    for outcome in sorted(closings[-1].outcomes, key=lambda outcome: -outcome.final):
        table.add_row("", printable(outcome.name), *figures(outcome.estimate, outcome.final))
    return table


def _scores_table(scores: Sequence[Score]) -> Table:
    table = plain_table(
        right=("Day", "Forecasts", "Error", "Bias", "In range"), optional=("Forecasts", "Bias")
    )
    for score in scores:
        errors = _percent(score.error), _percent(score.bias, "+")
        table.add_row(str(score.day), f"{score.forecasts:,}", *errors, f"{score.in_range:.0%}")
    return table


def _percent(ratio: float | None, sign: str = "") -> str:
    return "–" if ratio is None else f"{ratio:{sign}z.1%}"
