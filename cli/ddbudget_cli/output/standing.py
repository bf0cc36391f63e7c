"""Shows where the budgets stand: as a table for people, or as JSON for programs."""

import json
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import typer
from rich.table import Column
from rich.text import Text

from ddbudget.domain.calendar import short_date
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget.domain.standing.tree import repeated_jumps
from ddbudget.notify.phrases import (
    chance,
    commitment_name,
    commitment_phrase,
    driver_phrase,
    lasting_phrase,
    percent,
    period_name,
)
from ddbudget_cli.output.tables import FittingTable, figure_column, text_column
from ddbudget_cli.output.terminal import out, printable, warn
from ddbudget_cli.output.tree import Line, Subtotal, tree_lines, tree_notes

MOST_WARNINGS = 30
_COLOURS = {
    Status.OVER: "bold red",
    Status.FORECAST_OVER: "red",
    Status.WARNING: "yellow",
    Status.NO_DATA: "dim",
    Status.OK: "green",
}


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="For people or for programs.")
]


def as_json(standing: Standing) -> dict[str, Any]:
    return {
        "month": standing.month,
        "data_through": standing.data_through,
        "basis": standing.basis,
        "total": standing.total,
        "unallocated": standing.unallocated,
        "datadog_projection": standing.datadog_projection,
        "warnings": standing.warnings,
        "budgets": [
            {
                "name": result.name,
                "period": result.budget.period,
                "amount": result.budget.amount,
                "parent": standing.parents.get(result.name),
                "actual": result.actual,
                "shared": result.shared,
                "forecast": result.forecast,
                "forecast_low": result.forecast_low,
                "forecast_high": result.forecast_high,
                "chance_over": result.chance_over,
                "forecast_if_lasting": result.forecast_if_lasting,
                "runs_out": result.runs_out,
                "status": result.status,
                "reason": result.no_data.reason if result.no_data else None,
                "problem": result.problem,
            }
            for result in standing.results
        ],
        "anomalies": [
            {
                "budget": result.name,
                "product": anomaly.product,
                "since": anomaly.since,
                "extra_per_day": anomaly.extra_per_day,
            }
            for result in standing.results
            for anomaly in result.anomalies
        ],
        "commitments": [each.model_dump(exclude={"clear"}) for each in standing.commitments],
    }


def print_json(document: object) -> None:
    """Money becomes text with two decimals, and a date its ISO form."""

    def text(value: object) -> str:
        return f"{value:.2f}" if isinstance(value, Decimal) else str(value)

    print(json.dumps(document, default=text, indent=2))


def print_table(standing: Standing, snoozes: Mapping[str, date] | None = None) -> None:
    console = out()
    console.print(_summary(standing), soft_wrap=True)
    results = sorted(standing.results, key=lambda result: result.urgency)
    if results:
        lines = list(tree_lines(standing))
        rows = [_line_row(line, standing, snoozes or {}) for line in lines]
        console.print(_table(rows, console.width))
        for note in tree_notes(lines):
            console.print(note, style="dim", soft_wrap=True)
    for note in _notes(standing, results):
        console.print(printable(note), soft_wrap=True)
    for warning in standing.warnings[:MOST_WARNINGS]:
        warn(warning)
    if more := len(standing.warnings[MOST_WARNINGS:]):
        warn(f"and {more:,} more, which --format json lists")


def _summary(standing: Standing) -> str:
    month = period_name(standing.month)
    if standing.data_through is None:
        return f"{month}: no cost data"
    parts = [f"{dollars(standing.total, exact=True)} through {short_date(standing.data_through)}"]
    if standing.forecast != standing.total:
        parts.append(f"forecast {dollars(standing.forecast)}")
    if standing.datadog_projection is not None:
        parts.append(f"Datadog projects {dollars(standing.datadog_projection)}")
    if standing.unallocated:
        parts.append(f"{dollars(standing.unallocated)} unallocated")
    return f"{month} ({standing.basis}): {', '.join(parts)}"


class _Row(NamedTuple):
    name: str
    period: str
    status: Text
    amount: str
    spent: str
    forecast: str
    spread: str
    runs_out: str


def _table(rows: Sequence[_Row], width: int) -> FittingTable:
    """Where a line is too short, the period goes under the name and the range under the forecast.

    Where that is not enough, columns go.
    """
    figures = ("Amount", "Spent", "Forecast", "80% range", "Runs out")
    wide = _filled(figures, [(f"{r.name} {r.period}".rstrip(), *r[2:]) for r in rows])
    if not wide.left_out(width):
        return wide
    stacked = _filled(
        ("Amount", "Spent", "Forecast\n80% range", "Runs out"),
        [(_over(r.name, r.period), *r[2:5], _over(r.forecast, r.spread), r.runs_out) for r in rows],
    )
    if not stacked.left_out(width):
        return stacked
    return _filled(figures, [(_over(r.name, r.period), *r[2:]) for r in rows])


def _over(upper: str, lower: str) -> str:
    indent = " " * (len(upper) - len(upper.lstrip()))
    return f"{upper}\n{indent}{lower}" if lower else upper


def _filled(figures: Sequence[str], lines: Sequence[Sequence[str | Text]]) -> FittingTable:
    table = FittingTable(
        text_column("Budget"),
        Column("Status", no_wrap=True),
        *map(figure_column, figures),
        optional=("80% range", "Runs out", "Spent", "Forecast", "Amount"),
    )
    for line in lines:
        table.add_row(*line)
    return table


def _line_row(line: Line | Subtotal, standing: Standing, snoozes: Mapping[str, date]) -> _Row:
    indent = "  " * line.depth
    if isinstance(line, Subtotal):
        given = Text(f"{percent(line.amount, line.whole)} given" if line.whole else "", "dim")
        figures = dollars(line.amount), dollars(line.actual, exact=True), dollars(line.forecast)
        return _Row(f"{indent}= subtotal", "", given, *figures, "", "")
    row = _row(line.result, standing, snoozes)
    return row._replace(name=f"{indent}{row.name}{' *' if line.overlaps else ''}")


def _row(result: Result, standing: Standing, snoozes: Mapping[str, date]) -> _Row:
    budget = result.budget
    status = Text(result.status, _COLOURS[result.status])
    if result.unmatched:
        status = Text("matches\nnothing", _COLOURS[Status.WARNING])
    if until := budget.snoozed_until(snoozes):
        status.append(f"\nsnoozed until\n{until}", "dim")
    low, high = result.forecast_low, result.forecast_high
    return _Row(
        printable(result.name),
        "" if budget.period == standing.month else f"({period_name(budget.period)})",
        status,
        "–" if budget.amount is None else dollars(budget.amount),
        "–" if result.actual is None else dollars(result.actual, exact=True),
        "–" if result.forecast is None else dollars(result.forecast),
        "" if low == high else f"{low:,.0f}–{high:,.0f}",
        short_date(result.runs_out) if result.runs_out else "",
    )


def _notes(standing: Standing, results: list[Result]) -> list[str]:
    gaps: dict[str, list[str]] = {}
    for result in results:
        if result.no_data:
            gaps.setdefault(result.no_data.reason, []).append(result.name)
    notes = []
    for reason, names in gaps.items():
        subject = ", ".join(names) if len(names) <= 5 else f"{len(names):,} budgets"
        notes.append(f"No data for {subject}: {reason}")
    repeated = repeated_jumps(standing)
    notes += [note for result in results for note in _outlook(result, repeated)]
    notes += [
        f"{commitment_name(each).capitalize()} for {label(each.product)}: {commitment_phrase(each)}"
        for each in standing.commitments
        if each.matters
    ]
    return notes


def when_it_alerts(result: Result) -> str:
    """Follows the chance of going over. The tolerance is named until the forecast passes it."""
    budget = result.budget
    if 100 not in budget.forecast_thresholds:
        return ""
    when = f"at {budget.confidence:f}%"
    if budget.tolerance and (result.forecast or 0) <= (budget.amount or 0) + budget.tolerance:
        when += f", for an overrun of more than {dollars(budget.tolerance)}"
    return f" (it alerts {when})"


def _outlook(result: Result, repeated: Container[tuple[str, str]]) -> Iterator[str]:
    if result.status is Status.FORECAST_OVER and result.chance_over is not None:
        alerts = when_it_alerts(result)
        yield f"Chance that {result.name} goes over: {chance(result.chance_over)}{alerts}"
    for jump in result.anomalies:
        if (result.name, jump.product) not in repeated:
            yield f"Jump in {result.name}: {driver_phrase(jump)}"
    if lasting := lasting_phrase(result, f"the jump in {result.name}"):
        yield lasting
