"""Follows a cursor to the last page and sees that none was lost, or fails."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ddbudget.datadog.errors import DatadogError
from ddbudget.datadog.transport import Transport
from ddbudget.domain.spend.products import is_peak

MAX_PAGES = 2_000
MAX_EMPTY_PAGES = 10
STATED_CUT, UNSPLIT_CUT = 0.0001, 0.01
"""The part of a total that rows in whole units may lose. Unsplit ones are measured apart."""
PEAK_SLACK = 0.02
"""Each tag's own 99th percentile may leave out a burst that the account's does not."""
DRIFT_SLACK = 0.02
"""What an average may lose when Datadog updates the month while we read it."""


class Paged(Protocol):
    @property
    def rows(self) -> Sequence[object]: ...

    @property
    def cursor(self) -> str | None: ...


P = TypeVar("P", bound=Paged)


def pages(
    transport: Transport,
    path: str,
    params: Mapping[str, str],
    parse: Callable[[bytes], P],
    cursor_param: str = "next_record_id",
) -> Iterator[P]:
    cursors: set[str] = set()
    first_rows: set[str] = set()
    asked, empty = params, 0
    for number in range(1, MAX_PAGES + 1):
        page = transport.get(path, asked, parse, next_page=number > 1)
        first_row = repr(page.rows[0]) if page.rows else f"none on page {number}"
        empty += not page.rows
        if page.cursor in cursors or first_row in first_rows or empty > MAX_EMPTY_PAGES:
            raise DatadogError(f"Datadog's pages for {path} go round in a loop. Try again later.")
        yield page
        if not page.cursor:
            return
        cursors.add(page.cursor)
        first_rows.add(first_row)
        asked = {**params, cursor_param: page.cursor}
        transport.on_progress(f"Fetching page {number + 1} of {path}")
    raise DatadogError(
        f"Datadog has more than {MAX_PAGES:,} pages for {path}, which is the limit. "
        "Attribute usage by tag keys that have fewer values."
    )


@dataclass(frozen=True, slots=True)
class Tally:
    """What a query's rows add up to in each field. Only this can show a lost page."""

    rows: int
    sums: Mapping[str, float]
    dollars: bool
    drifted: bool = False

    def short_of_stated(self, stated: Mapping[str, float]) -> bool:
        return any(self._shortfall(name, total, STATED_CUT) > 0 for name, total in stated.items())

    def matching(self, stated: Mapping[str, float]) -> set[str]:
        return {
            name
            for name, total in stated.items()
            if abs(total - self.sums.get(name, 0.0)) <= self._leeway(total, STATED_CUT)
        }

    def short_of_unsplit(self, totals: Mapping[str, float]) -> bool:
        return any(
            self._shortfall(name, total, UNSPLIT_CUT) > total * PEAK_SLACK * self._peak(name)
            for name, total in totals.items()
        )

    def exceeds(self, totals: Mapping[str, float]) -> bool:
        return any(
            abs(self.sums.get(name, 0.0)) - abs(total) > self._leeway(total, UNSPLIT_CUT)
            for name, total in totals.items()
            if not self._peak(name)
        )

    def _peak(self, name: str) -> bool:
        return not self.dollars and is_peak(name.removesuffix("_usage"))

    def _shortfall(self, name: str, total: float, part: float) -> float:
        return abs(total) - abs(self.sums.get(name, 0.0)) - self._leeway(total, part)

    def _leeway(self, total: float, part: float) -> float:
        """Rows are rounded to two decimals. Usage may be cut to whole units, costing `part`."""
        whole_units = 0 if self.dollars else min(self.rows, abs(total) * part)
        noise = abs(total) * (DRIFT_SLACK if self.drifted else 1e-9)
        return 0.005 * (self.rows + 1) + whole_units + noise
