"""The form of everything kept in blobs: gzipped JSON with a format version and a time."""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Generic, TypeVar, cast

from ddbudget.domain.errors import DamagedError, NewerFormatError
from ddbudget.domain.record import Record
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.store import table_json
from ddbudget.store.blobs import Blobs

VERSION = 1
R = TypeVar("R", bound=Record)
CHUNK_BYTES = 2**18
_GZIP = 16 + zlib.MAX_WBITS


class Stored(Record, Generic[R]):
    version: int
    stored_at: datetime
    data: R


def write(blobs: Blobs, key: str, data: Record, now: datetime) -> None:
    compressed = io.BytesIO()
    with gzip.GzipFile(fileobj=compressed, mode="wb", compresslevel=1, mtime=0) as file:
        file.write(f'{{"version":{VERSION},"stored_at":"{now.isoformat()}","data":'.encode())
        if isinstance(data, Breakdown):
            file.writelines(table_json.pieces(data))
        else:
            file.write(data.__pydantic_serializer__.to_json(data))
        file.write(b"}")
    blobs.put(key, compressed.getvalue())


def read(blobs: Blobs, key: str, model: type[R]) -> Stored[R] | None:
    compressed = blobs.get(key)
    if compressed is None:
        return None
    try:
        try:
            stored = _parse(compressed, model)
        except (ValueError, TypeError):
            _refuse_newer(key, json.loads(gzip.decompress(compressed))["version"])
            raise
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
        raise DamagedError(f"The snapshot {key} is damaged.") from None
    _refuse_newer(key, stored.version)
    return stored


def _parse(compressed: bytes, model: type[R]) -> Stored[R]:
    if model is not Breakdown:
        return _stored(model).model_validate_json(gzip.decompress(compressed))
    rest, columns = table_json.take_columns(_unzipped(compressed))
    stored = _stored(model).model_validate_json(rest)
    cast(Breakdown, stored.data).columns.update(columns)
    return stored


def _unzipped(compressed: bytes) -> Iterator[bytes]:
    """In chunks. `gzip.open` does the same in steps of 8 KiB, which takes half as long again."""
    stream = zlib.decompressobj(wbits=_GZIP)
    for start in range(0, len(compressed), CHUNK_BYTES):
        yield stream.decompress(compressed[start : start + CHUNK_BYTES])
    if not stream.eof:
        raise EOFError


@cache
def _stored(model: type[R]) -> type[Stored[R]]:
    """pydantic holds these only weakly, and would build one anew for most reads."""
    return Stored[model]  # type: ignore[valid-type]


def _refuse_newer(key: str, version: int) -> None:
    if version > VERSION:
        raise NewerFormatError(f"The snapshot {key}", version, VERSION)
