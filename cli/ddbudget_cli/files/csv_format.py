"""Text with commas, semicolons or tabs between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ddbudget_cli.files.findings import WHOLE_FILE, Findings, Place
from ddbudget_cli.files.header import HEADER_WITHIN, NO_HEADER, header_index
from ddbudget_cli.files.limits import MAX_VALUES, TOO_MANY_VALUES
from ddbudget_cli.files.rows import Row, Sheet, tidy
from ddbudget_cli.files.table import Table
from ddbudget_cli.files.tree import Fields

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE = 100_000


class _QuoteError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def parse_csv(text: str, findings: Findings) -> tuple[list[Fields], str]:
    """The fields in each row, and the separator."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _header_width(text[:_SAMPLE], each))
    if text.count(separator) + text.count("\n") > MAX_VALUES:
        findings.stop(WHOLE_FILE, TOO_MANY_VALUES)
    try:
        rows = list(_rows(text, separator))
    except _QuoteError as error:
        cause = 'a quote is not closed, or text follows it: write a quote inside a cell as ""'
        findings.stop(Place(error.line), cause)
    header = header_index(rows)
    if header is None:
        findings.stop(Place(rows[0].line if rows else 1), NO_HEADER)
    return Table(Sheet(rows), header, findings).entries(separator=separator), separator


def _header_width(text: str, separator: str) -> int:
    """The right separator is the one that reveals a header."""
    rows: list[Row] = []
    with suppress(_QuoteError):
        rows.extend(islice(_rows(text, separator), HEADER_WITHIN))
    header = header_index(rows)
    return 0 if header is None else len(rows[header].cells)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, each with the line on which it starts."""
    # Strict, or an unclosed quote swallows the rows after it. Strictness forbids these spaces.
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(tidied := [tidy(cell) for cell in cells]):
                yield Row(line, tidied)
            line = reader.line_num + 1
    except csv.Error:
        raise _QuoteError(line) from None
