"""A table's JSON, written and read one column at a time.

It is the JSON that pydantic gives. But pydantic holds a whole document, and parses it at 32 bytes
for each number, and a large table has millions of them.
"""

import re
import struct
from array import array
from collections.abc import Iterable, Iterator, Sequence

from pydantic import ConfigDict, TypeAdapter
from pydantic_core import from_json, to_json

from ddbudget.domain.spend.breakdown import Breakdown

# Inside a JSON string every quote is escaped, so no tag value can be mistaken for these.
_COLUMNS_START = b'"columns":{'
_COLUMN_NAME = re.compile(rb',?("(?:[^"\\]|\\.)*"):(?=\[)')
_FIGURES = TypeAdapter(list[float], config=ConfigDict(defer_build=True))


def pieces(table: Breakdown) -> Iterator[bytes]:
    before, after = to_json(table.model_copy(update={"columns": {}})).split(_COLUMNS_START)
    yield before + _COLUMNS_START
    separator = b""
    for name, column in table.columns.items():
        yield separator + to_json(name) + b":" + _FIGURES.dump_json(list(column))
        separator = b","
    yield after


def take_columns(chunks: Iterable[bytes]) -> tuple[bytearray, dict[str, Sequence[float]]]:
    """The JSON without the table's columns, and the columns. JSON with spaces is left whole."""
    text = bytearray()
    columns: dict[str, Sequence[float]] = {}
    for chunk in chunks:
        text += chunk
        if (found := text.find(_COLUMNS_START)) < 0:
            continue
        start = found + len(_COLUMNS_START)
        while (name := _COLUMN_NAME.match(text, start)) and (
            end := text.find(b"]", name.end())
        ) > 0:
            figures = _FIGURES.validate_json(text[name.end() : end + 1])
            # By way of bytes, as that is twice as fast as from the list.
            columns[from_json(name[1])] = array("d", struct.pack(f"{len(figures)}d", *figures))
            del text[start : end + 1]
    return text, columns
