"""Shows the surges that hold now: as a table for people, or as JSON for programs."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.text import Text

from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.domain.surges.incidents import Impact
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.surge import Surge
from ddbudget.domain.surges.survey import Survey
from ddbudget.jobs.survey import Surveyor
from ddbudget.notify.links import surge_link
from ddbudget.notify.words.surges import culprit, hour_phrase, mostly_phrase, peak_phrase
from ddbudget_cli.output.tables import FittingTable, figure_column, text_column
from ddbudget_cli.output.terminal import out, printable

MOST_EXPLAINED = 10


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
            }
            for impact, surge in _rows(survey)
        ],
    }


def print_surges(survey: Survey, surveyor: Surveyor, site: str) -> None:
    console, end = out(), surveyor.window.end
    products = [label(scan.watched.products[0]) for scan in survey.scans if scan.has_history]
    watched = f"Watched {', '.join(products) or 'usage'} through {hour_phrase(end, None)}."
    if not survey.incidents:
        console.print(f"No surge. {watched}" if products else "Nothing could be watched.")
        return
    console.print(f"{watched} These are surging, in estimated dollars:")
    console.print(_table(survey, end))
    for incident in survey.incidents[:MOST_EXPLAINED]:
        surge = surveyor.explained(incident.impacts[0].surges[0])
        link = surge_link(surge, site)
        said = filter(None, (mostly_phrase(surge), peak_phrase(surge), link.url))
        console.print(printable(f"{culprit(surge.origin)}: {' '.join(said)}"), soft_wrap=True)


def _table(survey: Survey, end: datetime) -> FittingTable:
    table = FittingTable(
        *map(text_column, ("Budget", "Who", "Product")),
        *map(figure_column, ("Since", "× usual", "An hour", "If it lasts", "Amount")),
        optional=("Amount", "× usual", "If it lasts", "Since"),
    )
    for impact, surge in _rows(survey):
        lasting = survey.if_lasting(impact)
        amount = impact.budget and impact.budget.amount
        cells = (
            impact.name or "(none)",
            culprit(surge.origin),
            label(surge.product),
            hour_phrase(surge.since, end.date()).removesuffix(" UTC"),
            "new" if surge.times is None else f"{surge.times:,.1f}",
            dollars(surge.extra_per_hour),
            dollars(lasting) if lasting else "",
            dollars(amount) if amount else "",
        )
        table.add_row(*(Text(printable(cell)) for cell in cells))
    return table


def _rows(survey: Survey) -> Iterator[tuple[Impact, Surge]]:
    """A series that the contract absorbs is left out, though its incident has others that cost."""
    for incident in survey.incidents:
        for impact in incident.impacts:
            yield from ((impact, surge) for surge in impact.surges if surge.extra_per_hour)


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
