"""Our split of closed months beside Datadog's own, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from rich.table import Table

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.split_score import ProductScore, SplitScore, part_of, score_split
from ddbudget.jobs.load import Loader
from ddbudget.notify.phrases import period_name
from ddbudget_cli.output.tables import plain_table
from ddbudget_cli.output.tag_costs import TagCost, tag_costs
from ddbudget_cli.output.terminal import out, printable

WORST_TAGS = 10
ERROR_DIGITS = 4

_NOTHING_TO_COMPARE = (
    "The test needs Datadog's own cost by tag, which comes about the 19th of the next month. "
    "Customers of partners, and accounts on US1-FED, never get it. Budgets work without it."
)


@dataclass(frozen=True, slots=True)
class MonthSplit:
    score: SplitScore
    worst_tags: Sequence[TagCost]


@dataclass(frozen=True, slots=True)
class Untested:
    month: Month
    why: NoData


def compare_month(loader: Loader, month: Month) -> MonthSplit | Untested:
    """By the fields that we use before any test, so that no month marks its own answers."""
    comparison = loader.comparison(month)
    if isinstance(comparison, NoData):
        return Untested(month, comparison)
    catalogue = loader.untested_catalogue
    worst = [each for each in tag_costs(comparison, catalogue)[:WORST_TAGS] if each.difference]
    return MonthSplit(score_split(comparison, catalogue), worst)


def split_verdict(score: SplitScore) -> str:
    verdict = (
        f"In {period_name(score.month)}, our split puts {score.error:.1%} of the cost "
        "on other tags than Datadog's own"
    )
    if score.proven:
        return f"{verdict} ({score.error_with_proven:.1%} with better fields found on that month)."
    return f"{verdict}."


def print_splits(splits: Sequence[MonthSplit | Untested]) -> None:
    """Every month's total, and the products and tags of the latest."""
    console = out()
    tested = [each for each in splits if isinstance(each, MonthSplit)]
    if tested:
        console.print("Our split by tag against Datadog's own")
        console.print(_months_table([each.score for each in tested]))
        _print_details(tested[-1])
    for each in splits:
        if isinstance(each, Untested):
            reason = printable(each.why.reason).rstrip(".")
            console.print(f"Our split of {period_name(each.month)} cannot be tested: {reason}.")
    if not tested:
        console.print(_NOTHING_TO_COMPARE)


def split_json(split: MonthSplit | Untested) -> dict[str, Any]:
    if isinstance(split, Untested):
        unknown = dict.fromkeys(("cost", "misplaced", "error", "error_with_better_fields"))
        empty: dict[str, Any] = {"products": [], "tags": []}
        return {"month": split.month, "reason": split.why.reason} | unknown | empty
    score = split.score
    return {
        "month": score.month,
        "reason": None,
        "cost": score.cost,
        "misplaced": score.misplaced,
        "error": round(score.error, ERROR_DIGITS),
        "error_with_better_fields": round(score.error_with_proven, ERROR_DIGITS),
        "products": [*map(_product_json, score.products)],
        "tags": [*map(asdict, split.worst_tags)],
    }


def _product_json(score: ProductScore) -> dict[str, Any]:
    better = score.better
    return {
        "product": score.product,
        "fields": score.fields,
        "cost": score.cost,
        "misplaced": score.misplaced,
        "error": round(score.error, ERROR_DIGITS),
        "better_field": better and better.name,
        "better_error": better and round(part_of(better.misplaced, score.cost), ERROR_DIGITS),
        "rough": score.rough,
    }


def _print_details(split: MonthSplit) -> None:
    console, score = out(), split.score
    console.print(f"{period_name(score.month)}, by product")
    console.print(_products_table(score))
    if split.worst_tags:
        console.print(f"{period_name(score.month)}, the tag values that differ most")
        console.print(_tags_table(split.worst_tags))
    console.print(split_verdict(score))
    if score.proven:
        console.print(
            "A better field is chosen on the month that scores it, so its figure flatters. "
            "Checks use those of the latest month."
        )


def _months_table(scores: Sequence[SplitScore]) -> Table:
    improved = any(score.proven for score in scores)
    last = ("With better fields",) if improved else ()
    table = plain_table(
        "Month", right=("Cost", "Misplaced", "Error", *last), optional=("Misplaced", *last)
    )
    for score in scores:
        better = [f"{score.error_with_proven:.1%}"] if improved else []
        table.add_row(period_name(score.month), *_figures(score), *better)
    return table


def _products_table(score: SplitScore) -> Table:
    figures = ("Cost", "Misplaced", "Error")
    table = plain_table(
        "Product", "Usage field", right=figures, optional=("Misplaced", "Usage field", "Cost")
    )
    for each in score.products:
        fields = " + ".join(each.fields) or "(none)"
        marks = (" (yours)" if each.corrected else "") + (" (rough)" if each.rough else "")
        table.add_row(printable(each.product), printable(fields + marks), *_figures(each))
        if better := each.better:
            left = dollars(better.misplaced), f"{part_of(better.misplaced, each.cost):.1%}"
            table.add_row("", printable(f"better: {better.name}"), "", *left)
    return table


def _tags_table(tags: Sequence[TagCost]) -> Table:
    table = plain_table(
        "Tag", right=("Datadog", "Ours", "Difference"), optional=("Ours", "Datadog")
    )
    for each in tags:
        name = f"{each.key}:{each.value}" if each.value else f"(no {each.key})"
        costs = (dollars(cost, exact=True) for cost in (each.datadog, each.ours))
        table.add_row(printable(name), *costs, _signed(each.difference))
    return table


def _figures(score: SplitScore | ProductScore) -> tuple[str, str, str]:
    return dollars(score.cost), dollars(score.misplaced), f"{score.error:.1%}"


def _signed(amount: Decimal) -> str:
    return f"{'+' if amount > 0 else ''}{dollars(amount, exact=True)}"
