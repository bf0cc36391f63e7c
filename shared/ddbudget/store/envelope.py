"""The form of everything kept in blobs: gzipped JSON with a format version and a time."""

import gzip
import json
import re
import zlib
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter

from ddbudget.domain.errors import DamagedError, NewerFormatError
from ddbudget.domain.record import Record
from ddbudget.domain.spend.breakdown import Breakdown, packed
from ddbudget.store.blobs import Blobs

VERSION = 1
R = TypeVar("R", bound=Record)

# Inside a JSON string every quote is escaped, so no tag value can pass for one of these.
_COLUMNS_START = b'"columns":{'
_COLUMN_NAME = re.compile(rb',?("(?:[^"\\]|\\.)*"):(?=\[)')
_FIGURES = TypeAdapter(list[float], config=ConfigDict(defer_build=True))


class Stored(Record, Generic[R]):
    version: int
    stored_at: datetime
    data: R


def write(blobs: Blobs, key: str, data: Record, now: datetime) -> None:
    head = f'{{"version":{VERSION},"stored_at":"{now.isoformat()}","data":'.encode()
    text = b"".join((head, data.__pydantic_serializer__.to_json(data), b"}"))
    blobs.put(key, gzip.compress(text, compresslevel=1, mtime=0))


def read(blobs: Blobs, key: str, model: type[R]) -> Stored[R] | None:
    compressed = blobs.get(key)
    if compressed is None:
        return None
    try:
        text = gzip.decompress(compressed)
        try:
            stored = _parse(text, model)
        except (ValueError, TypeError):
            _refuse_newer(key, json.loads(text)["version"])
            raise
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
        raise DamagedError(f"The snapshot {key} is damaged. Delete it, and run again.") from None
    _refuse_newer(key, stored.version)
    return stored


def _parse(text: bytes, model: type[R]) -> Stored[R]:
    """pydantic parses a whole document before it validates any, at 32 bytes for each number.

    A large table has millions, so its columns are taken out and parsed one at a time.
    """
    rest, columns = _take_columns(text) if model is Breakdown else (text, {})
    stored = _stored(model).model_validate_json(rest)
    if isinstance(stored.data, Breakdown):
        stored.data.columns.update(columns)
    return stored


def _take_columns(text: bytes) -> tuple[bytes, dict[str, Sequence[float]]]:
    """A table's JSON without its columns, and the columns. JSON with spaces is left whole."""
    columns: dict[str, Sequence[float]] = {}
    if _COLUMNS_START not in text:
        return text, columns
    start = end = text.index(_COLUMNS_START) + len(_COLUMNS_START)
    while name := _COLUMN_NAME.match(text, end):
        end = text.index(b"]", name.end()) + 1
        columns[json.loads(name[1])] = packed(_FIGURES.validate_json(text[name.end() : end]))
    return text[:start] + text[end:], columns


@cache
def _stored(model: type[R]) -> type[Stored[R]]:
    """pydantic holds these only weakly, and would build one anew for most reads."""
    return Stored[model]  # type: ignore[valid-type]


def _refuse_newer(key: str, version: int) -> None:
    if version > VERSION:
        raise NewerFormatError(f"The snapshot {key}", version, VERSION)
