"""What can go wrong between a request and its reply."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from itertools import chain, repeat
from typing import Protocol
from urllib.parse import urlsplit

from .api import Reply
from .endpoints.call import cursor_for
from .wire import Request, Transmission

Answer = Callable[[Request], Reply]

_MEBIBYTE = 2**20


class Fault(Protocol):
    def spoil(self, request: Request, answer: Answer) -> Transmission:
        """What is sent instead of ``answer(request)``."""


@dataclass(frozen=True)
class Status:
    """An error in Datadog's own form. A 429 says to come back after ``reset`` seconds."""

    code: int
    reset: int = 0
    headers: Mapping[str, str] = field(default_factory=dict)

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        sent = Transmission.of(Reply.error(self.code, HTTPStatus(self.code).phrase))
        spent = {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": str(self.reset)}
        headers = {**sent.headers, **(spent if self.code == 429 else {}), **self.headers}
        return replace(sent, headers=headers)


@dataclass(frozen=True)
class HtmlPage:
    """A proxy's error page, which may well come with a 200."""

    code: int = 502

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        page = b"<!DOCTYPE html><html><body><h1>Something went wrong</h1></body></html>"
        return Transmission(self.code, [page], len(page), {"Content-Type": "text/html"})


@dataclass(frozen=True)
class CutOff:
    """Half the body. If ``disguised``, Content-Length agrees, and only the JSON is broken."""

    disguised: bool = False

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        sent = Transmission.of(answer(request))
        body = b"".join(sent.chunks)
        half = body[: len(body) // 2]
        return replace(sent, chunks=[half], length=len(half) if self.disguised else sent.length)


@dataclass(frozen=True)
class Stall:
    """Silence, in real seconds, before the reply."""

    seconds: float = 3600

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        return replace(Transmission.of(answer(request)), delay=self.seconds)


@dataclass(frozen=True)
class Drip:
    """The body a few bytes at a time, so that no single read times out."""

    pause: float = 0.05
    size: int = 1

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        sent = Transmission.of(answer(request))
        body = b"".join(sent.chunks)
        drops = (body[at : at + self.size] for at in range(0, len(body), self.size))
        return replace(sent, chunks=drops, pause=self.pause)


@dataclass(frozen=True)
class LostPage:
    """The page after the one asked for, with no sign of the gap but the aggregates."""

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        query = {**request.query, "next_record_id": cursor_for(request.page + 1)}
        return Transmission.of(answer(replace(request, query=query)))


@dataclass(frozen=True)
class LoopingCursor:
    """A cursor that leads back to an earlier page, or by default to this one."""

    back_to: int | None = None

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        reply = answer(request)
        meta = reply.body.setdefault("metadata" if "/v1/" in request.path else "meta", {})
        meta["pagination"] = {"next_record_id": cursor_for(self.back_to or request.page)}
        return Transmission.of(reply)


@dataclass(frozen=True)
class Redirect:
    url: str
    code: int = 302

    def __post_init__(self) -> None:
        if urlsplit(self.url).hostname not in ("127.0.0.1", "::1", "localhost"):
            raise ValueError("The simulator redirects to loopback only.")

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        return Transmission(self.code, [], 0, {"Location": self.url})


@dataclass(frozen=True)
class Oversized:
    """The right JSON after a great deal of white space, which is made as it is sent."""

    mebibytes: int = 1024
    announced: bool = True
    """Whether Content-Length gives the size away."""

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        sent = Transmission.of(answer(request))
        length = sum(map(len, sent.chunks)) + self.mebibytes * _MEBIBYTE
        return replace(
            sent,
            chunks=chain(repeat(b" " * _MEBIBYTE, self.mebibytes), sent.chunks),
            length=length if self.announced else None,
        )


@dataclass
class Injection:
    """A fault, and the requests that it strikes."""

    fault: Fault
    path: str
    page: int | None
    call: int
    times: int | None
    seen: int = 0
    struck: int = 0

    def strikes(self, request: Request) -> bool:
        if not request.path.endswith(self.path) or self.page not in (None, request.page):
            return False
        self.seen += 1
        if self.seen < self.call or self.struck == self.times:
            return False
        self.struck += 1
        return True
