"""Shows the surges that hold now: as a table for people, or as JSON for programs."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from rich.text import Text

from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.spend.products import label
from ddbudget.domain.surges.impacts import Impact
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.surge import Surge
from ddbudget.domain.surges.survey import Survey
from ddbudget.jobs.survey import Surveyor
from ddbudget.notify.links import surge_link
from ddbudget.notify.words.surges import culprit, hour_phrase, notes
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.output.tables import FittingTable, figure_column, text_column
from ddbudget_cli.output.terminal import out, printable

MOST_EXPLAINED, MOST_ROWS = 10, 5
"""The table has so many series for each budget, and then one row for the rest."""


class _Listed(NamedTuple):
    impact: Impact
    surges: Sequence[Surge]
    is_notable: bool


def as_json(survey: Survey, window: Window, warnings: Sequence[str]) -> dict[str, Any]:
    return {
        "through": _stamp(window.end),
        "warnings": warnings,
        "surges": [
            {
                "budget": impact.name,
                "product": surge.product,
                "tags": dict(surge.origin.tags),
                "since": _stamp(surge.since),
                "extra_per_hour": surge.extra_per_hour,
                "cost_so_far": surge.cost,
                "notable": is_notable,
            }
            for impact, surges, is_notable in _by_budget(survey)
            for surge in surges
        ],
    }


def print_surges(survey: Survey, surveyor: Surveyor, site: str) -> None:
    console, end = out(), surveyor.window.end
    products = [label(scan.watched.products[0]) for scan in survey.scans if scan.has_history]
    watched = f"Watched {', '.join(products) or 'usage'} through {hour_phrase(end, None)}."
    listed = _by_budget(survey)
    if not listed:
        console.print(f"No surge. {watched}" if products else "Nothing could be watched.")
        return
    console.print(f"{watched} These are surging, in estimated dollars:")
    console.print(_table(listed, survey, end))
    if quiet := [impact.name or "(none)" for impact, _, is_notable in listed if not is_notable]:
        console.print(printable(f"Not yet costly enough for an alert: {some_of(quiet)}."))
    for line in _explanations(listed, surveyor, site):
        console.print(printable(line), soft_wrap=True)


def _explanations(listed: Sequence[_Listed], surveyor: Surveyor, site: str) -> Iterator[str]:
    costliest = {each.surges[0].origin: each.surges[0] for each in listed}
    for surge in map(surveyor.explained, list(costliest.values())[:MOST_EXPLAINED]):
        link = surge_link(surge, site)
        said = filter(None, (*notes(surge), link.url if link else None))
        yield f"{culprit(surge)}: {' '.join(said)}"


def _table(listed: Sequence[_Listed], survey: Survey, end: datetime) -> FittingTable:
    figures = ("Since", "× usual", "An hour", "So far", "If it lasts", "Amount")
    table = FittingTable(
        *map(text_column, ("Budget", "Who", "Product")),
        *map(figure_column, figures),
        optional=("So far", "Amount", "× usual", "If it lasts", "Since"),
    )
    for impact, surges, _ in listed:
        budget, rows = impact.budget, list(_rows(surges, end))
        ends = (survey.figures()[budget.name].if_lasting, budget.amount) if budget else (None, None)
        for number, row in enumerate(rows):  # Where a budget ends is said once, of all its surges.
            of_budget = (dollars(each) if each and not number else "" for each in ends)
            cells = (impact.name or "(none)", *row, *of_budget)
            table.add_row(*(Text(printable(cell)) for cell in cells))
    return table


def _rows(surges: Sequence[Surge], end: datetime) -> Iterator[tuple[str, ...]]:
    for surge in surges[:MOST_ROWS]:
        yield (
            culprit(surge),
            label(surge.product),
            hour_phrase(surge.since, end.date()).removesuffix(" UTC"),
            "new" if surge.times is None else f"{surge.times:,.1f}",
            dollars(surge.extra_per_hour),
            dollars(surge.cost),
        )
    if rest := surges[MOST_ROWS:]:
        per_hour, cost = (
            sum(each, ZERO)
            for each in zip(*((s.extra_per_hour, s.cost) for s in rest), strict=True)
        )
        yield f"{len(rest):,} more", "", "", "", dollars(per_hour), dollars(cost)


def _by_budget(survey: Survey) -> list[_Listed]:
    """The costliest first. A series that the contract absorbs is left out."""
    listed = [
        _Listed(impact, surges, impact.is_notable)
        for impact in survey.holding
        if (surges := [each for each in impact.surges() if each.extra_per_hour or each.cost])
    ]
    return sorted(listed, key=lambda each: -each.surges[0].extra_per_hour)


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
