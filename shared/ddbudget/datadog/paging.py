"""Follows a cursor to the last page, or fails."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

from ddbudget.datadog.errors import DatadogError
from ddbudget.datadog.transport import Transport

MAX_PAGES = 2_000
MAX_EMPTY_PAGES = 10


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
