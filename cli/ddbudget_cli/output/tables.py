"""Tables that fit the terminal by leaving columns out, so that names stay whole."""

from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table
from rich.text import Text

_GAP = 2
"""Between two columns. The table's two edges take as much again."""


class FittingTable(Table):
    """Text wraps only when every `optional` column has gone, and figures are never cut."""

    def __init__(self, *columns: Column, optional: Sequence[str] = ()) -> None:
        """`optional` has the headings of the columns that may go, least needed first."""
        super().__init__(*columns)
        self._optional = optional

    def left_out(self, width: int) -> list[str]:
        """The headings of the columns that must go."""
        needs, dropped = self._needs(width), []
        for heading in self._optional:
            if heading in needs and sum(needs.values()) > width:
                dropped.append(heading)
                del needs[heading]
        return dropped

    def _needs(self, width: int) -> dict[str, int]:
        """Each column's width. No column goes for the sake of text that must wrap anyway."""
        cells = {str(column.header): _cell_widths(column) for column in self.columns}
        needs = {heading: _GAP + max(widths) for heading, widths in cells.items()}
        essential = {each: needs[each] for each in needs if each not in self._optional}
        if (over := sum(essential.values()) - width) > 0:
            widest = max(essential, key=essential.__getitem__)
            room = needs[widest] - _GAP - over
            needs[widest] = _GAP + max((w for w in cells[widest][1:] if w <= room), default=room)
        return needs

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        dropped = self.left_out(options.max_width)
        kept = [column for column in self.columns if column.header not in dropped]
        table = Table(
            *map(Column.copy, kept), box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True
        )
        for row, *cells in zip(self.rows, *(column.cells for column in kept), strict=True):
            table.add_row(*cells, style=row.style)
        yield table
        if dropped:
            yield Text(f"A wider terminal also shows: {', '.join(reversed(dropped))}.", "dim")


def text_column(heading: str) -> Column:
    return Column(heading, overflow="fold")


def figure_column(heading: str) -> Column:
    return Column(heading, justify="right", no_wrap=True)


def plain_table(
    *left: str, right: Sequence[str] = (), optional: Sequence[str] | None = None
) -> FittingTable:
    """Columns of text, then of figures. Unless told which may go, it keeps the first figure."""
    columns = (*map(text_column, left), *map(figure_column, right))
    return FittingTable(*columns, optional=right[:0:-1] if optional is None else optional)


def _cell_widths(column: Column) -> list[int]:
    """The heading's first."""
    return [max(map(cell_len, str(cell).split("\n"))) for cell in (column.header, *column.cells)]
