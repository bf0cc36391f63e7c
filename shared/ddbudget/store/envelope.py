"""The form of everything kept in blobs: gzipped JSON with a format version and a time."""

import gzip
import json
import zlib
from datetime import datetime
from functools import cache
from typing import Generic, TypeVar

from pydantic import ValidationError

from ddbudget.domain.errors import DamagedError, NewerFormatError
from ddbudget.domain.record import Record
from ddbudget.store.blobs import Blobs

VERSION = 1
R = TypeVar("R", bound=Record)


class Stored(Record, Generic[R]):
    version: int
    stored_at: datetime
    data: R


def write(blobs: Blobs, key: str, data: Record, now: datetime) -> None:
    head = f'{{"version":{VERSION},"stored_at":"{now.isoformat()}","data":'.encode()
    body = data.__pydantic_serializer__.to_json(data)
    blobs.put(key, gzip.compress(head + body + b"}", compresslevel=1, mtime=0))


def read(blobs: Blobs, key: str, model: type[R]) -> Stored[R] | None:
    packed = blobs.get(key)
    if packed is None:
        return None
    try:
        text = gzip.decompress(packed)
        try:
            stored = _stored(model).model_validate_json(text)
        except ValidationError:
            _refuse_newer(key, json.loads(text)["version"])
            raise
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
        raise DamagedError(f"The snapshot {key} is damaged. Delete it, and run again.") from None
    _refuse_newer(key, stored.version)
    return stored


@cache
def _stored(model: type[R]) -> type[Stored[R]]:
    """pydantic holds these only weakly, and would build one anew for most reads."""
    return Stored[model]  # type: ignore[valid-type]


def _refuse_newer(key: str, version: int) -> None:
    if version > VERSION:
        raise NewerFormatError(f"The snapshot {key}", version, VERSION)
