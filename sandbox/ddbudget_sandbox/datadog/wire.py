"""Requests as they arrived, and replies as they go out."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from .api import Reply
from .endpoints.call import page_of


@dataclass(slots=True)
class Request:
    path: str
    query: dict[str, str]
    headers: dict[str, str] = field(repr=False)
    """Names are in lower case."""
    at: datetime
    status: int | None = None
    body: bytes | None = None
    """None for a GET."""

    @property
    def page(self) -> int:
        return page_of(self.query)


@dataclass(frozen=True, slots=True)
class Transmission:
    """If the chunks hold less than ``length``, the connection is dropped after them."""

    status: int
    chunks: Iterable[bytes]
    length: int | None
    """None sends no Content-Length, and ends the body by closing the connection."""
    headers: Mapping[str, str]
    delay: float = 0.0
    """Seconds before the first byte."""
    pause: float = 0.0
    """Seconds before each chunk."""

    @classmethod
    def of(cls, reply: Reply) -> "Transmission":
        body = json.dumps(reply.body, separators=(",", ":")).encode()
        return cls(reply.status, [body], len(body), {"Content-Type": "application/json"})
