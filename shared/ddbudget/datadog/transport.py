"""Sends requests to Datadog: paced, retried within bounds, and with the keys kept safe."""

import hashlib
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Protocol, TypeVar

import requests
import urllib3

from ddbudget.datadog.errors import (
    DatadogError,
    OutOfTimeError,
    TooLargeError,
    UnreachableError,
    refusal,
)
from ddbudget.domain.addresses import is_private, known_site, parse_site
from ddbudget.domain.errors import InputError

T = TypeVar("T")

MAX_REPLY_BYTES = 64 * 2**20
MAX_SERIES_BYTES = 200 * 2**20
"""A metric query has no pages. This is five weeks of 10,000 series, at 24 bytes a point."""
PAGE_PAUSE = 5.0
"""What Datadog asks for between pages, where it sends no rate-limit headers."""


@dataclass(frozen=True, slots=True)
class Keys:
    api: str = field(repr=False)
    app: str = field(repr=False)

    @classmethod
    def of(cls, api: str, app: str) -> "Keys":
        keys = cls(api.strip(), app.strip())
        if not all(re.fullmatch(r"[!-~]+", key) for key in (keys.api, keys.app)):
            raise InputError("A Datadog key is empty or has odd characters in it. Copy it again.")
        return keys


@dataclass(frozen=True, slots=True)
class Address:
    site: str
    url: str

    @classmethod
    def of(cls, site: str, url: str | None = None) -> "Address":
        """A URL that is no Datadog site is a proxy for the site named."""
        if not url:
            return cls(parse_site(site), f"https://api.{parse_site(site)}")
        if not is_private(url.strip()):
            raise InputError(
                "DD_API_URL must be an https URL, without a user name or password. "
                "Plain http is only for loopback."
            )
        return cls(known_site(url) or parse_site(site), url.strip().rstrip("/"))


@dataclass(frozen=True, slots=True)
class Patience:
    """The bounds on one request, in attempts and seconds."""

    attempts: int = 4
    backoff: float = 0.5
    reply: float = 40
    trying: float = 60
    """No new attempt begins once failed ones have taken this long."""
    throttles: int = 5
    longest_wait: float = 180


@dataclass(frozen=True, slots=True)
class Access:
    """What one request needs, beyond valid keys."""

    permission: str | None = None
    before_attempt: Callable[[], None] = lambda: None
    """Called before each try, retries included. It raises to stop one from being sent."""


_ORDINARY = Access()


class Replies(Protocol):
    def get(self, request: str) -> bytes | None: ...

    def add(self, request: str, reply: bytes) -> None: ...


class _TransientError(Exception):
    pass


class Transport:
    """The loop is our own, as urllib3's Retry knows neither a deadline, nor Datadog's rate-limit
    headers, nor a body that turns out to be broken."""

    def __init__(
        self,
        address: Address,
        keys: Callable[[], Keys],
        *,
        patience: Patience | None = None,
        seconds_left: Callable[[], float] = lambda: inf,
        journal: Replies | None = None,
        on_progress: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.address = address
        self.on_progress = on_progress
        self.requests_sent = 0
        self._read_keys, self._keys = keys, keys()
        self._patience = patience or Patience()
        self._seconds_left = seconds_left
        self._journal = journal
        self._session = requests.Session()
        # Plain http is safe only while it stays on this machine, so it takes no proxy.
        self._session.trust_env = address.url.lower().startswith("https:")
        self._ready_at: dict[str, float] = {}
        self._unpaced: set[str] = set()

    def get(
        self,
        path: str,
        params: Mapping[str, str],
        parse: Callable[[bytes], T],
        *,
        next_page: bool = False,
        access: Access = _ORDINARY,
    ) -> T:
        """One reply, parsed. `parse` raises ValueError for one that is broken."""
        request = hashlib.sha256(repr((self._keys.api, path, params)).encode()).hexdigest()
        if self._journal and (body := self._journal.get(request)):
            return parse(body)
        if next_page and path in self._unpaced:
            self._hold(path, PAGE_PAUSE)
        body, parsed = self._fetch(path, partial(self._send, path, params), parse, access)
        if self._journal:
            self._journal.add(request, body)
        return parsed

    def post(
        self,
        path: str,
        payload: Mapping[str, object],
        parse: Callable[[bytes], T],
        *,
        access: Access = _ORDINARY,
    ) -> T:
        """As `get`, for a query that is sent as JSON. It is retried, so it must change nothing."""
        send = partial(self._send, path, {}, payload)
        # Even a 200 can hold an error, which `parse` may quote.
        return self._fetch(path, send, lambda body: parse(self._redacted(body)), access)[1]

    @property
    def fingerprint(self) -> str:
        """Tells one API key from another without giving it away."""
        return hashlib.sha256(self._keys.api.encode()).hexdigest()[:12]

    @property
    def seconds_left(self) -> float:
        return self._seconds_left()

    def wait_for(self, path: str) -> float:
        """The seconds until the rate limit lets us ask this path again."""
        return max(0.0, self._ready_at.get(path, 0.0) - time.monotonic())

    def _fetch(
        self,
        path: str,
        send: Callable[[], tuple[int, bytes]],
        parse: Callable[[bytes], T],
        access: Access,
    ) -> tuple[bytes, T]:
        patience = self._patience
        failures, throttles, wasted = 0, 0, 0.0
        while True:
            access.before_attempt()
            self._wait(path)
            began = time.monotonic()
            self.requests_sent += 1
            try:
                status, body = send()
                if status == 200:
                    return body, parse(body)
                if status == 429 and throttles < patience.throttles:
                    self._hold(path, patience.backoff * 2**throttles)
                    throttles += 1
                elif status not in (401, 403) or not self._keys_rotated():
                    raise self._failure(status, body, path, access)
            except (_TransientError, ValueError, OSError, urllib3.exceptions.HTTPError) as error:
                if self._seconds_left() < 1:
                    raise OutOfTimeError from None
                failures, wasted = failures + 1, wasted + time.monotonic() - began
                if max(failures, throttles) >= patience.attempts or wasted >= patience.trying:
                    raise self._gave_up(path, failures + throttles, error) from None
                self._hold(path, patience.backoff * 2 ** (failures - 1))

    def _failure(self, status: int, body: bytes, path: str, access: Access) -> Exception:
        if status in (408, 429) or status >= 500:
            return _TransientError(f"it answered {status}")
        return refusal(status, self._redacted(body), path, self.address.site, access.permission)

    def _send(
        self, path: str, params: Mapping[str, str], payload: Mapping[str, object] | None = None
    ) -> tuple[int, bytes]:
        most_bytes = MAX_REPLY_BYTES if payload is None else MAX_SERIES_BYTES
        allowed = min(self._patience.reply, self._seconds_left())
        deadline = time.monotonic() + allowed
        with self._session.request(
            "GET" if payload is None else "POST",
            self.address.url + path,
            params=params,
            json=payload,
            headers={
                "DD-API-KEY": self._keys.api,
                "DD-APPLICATION-KEY": self._keys.app,
                "Accept": "application/json",
                "User-Agent": "ddbudget",
            },
            timeout=(min(allowed, 10), allowed),
            allow_redirects=False,
            stream=True,
        ) as response:
            self._pace(path, response)
            body = bytearray()
            # read1 returns what has come, so that a reply that only drips still meets the deadline.
            while chunk := response.raw.read1(2**20, decode_content=True):
                body += chunk
                if len(body) > most_bytes:
                    raise TooLargeError(
                        f"Datadog's reply for {path} is over {most_bytes >> 20} MiB, which is "
                        "the limit. Check DD_API_URL and any proxy."
                    )
                if time.monotonic() > deadline:
                    raise requests.Timeout
            return response.status_code, bytes(body)

    def _pace(self, path: str, response: requests.Response) -> None:
        def number(header: str) -> float | None:
            text = response.headers.get(header, "").strip()
            return float(text) if re.fullmatch(r"\d+(\.\d+)?", text) else None

        remaining = number("X-RateLimit-Remaining")
        (self._unpaced.add if remaining is None else self._unpaced.discard)(path)
        if remaining == 0 or response.status_code == 429:
            waits = map(number, ("X-RateLimit-Reset", "Retry-After", "X-RateLimit-Period"))
            self._hold(path, next((wait for wait in waits if wait is not None), 0.0))

    def _hold(self, path: str, seconds: float) -> None:
        self._ready_at[path] = time.monotonic() + max(seconds, self.wait_for(path))

    def _wait(self, path: str) -> None:
        seconds = self.wait_for(path)
        if seconds > self._patience.longest_wait:
            raise DatadogError(
                f"Datadog's rate limit (429) allows no call to {path} for {seconds:.0f} seconds. "
                "Try again then."
            )
        if seconds + 2 > self._seconds_left():
            raise OutOfTimeError
        if seconds > 1:
            self.on_progress(f"Waiting {seconds:.0f} s for Datadog's rate limit")
        if seconds:
            time.sleep(seconds)
        self._ready_at.pop(path, None)

    def _keys_rotated(self) -> bool:
        before, self._keys = self._keys, self._read_keys()
        return self._keys != before

    def _redacted(self, body: bytes) -> bytes:
        for key in (self._keys.api, self._keys.app):
            if len(key) >= 8:
                body = body.replace(key.encode(), b"[key]")
        return body

    def _gave_up(self, path: str, attempts: int, error: Exception) -> DatadogError:
        if isinstance(error, requests.ConnectionError) and isinstance(
            error.args[0], urllib3.exceptions.MaxRetryError
        ):
            return UnreachableError(
                f"Cannot reach Datadog at {self.address.url}. "
                "Check the network, DD_SITE and DD_API_URL."
            )
        cause = "its reply was cut off or not what its API describes"
        if isinstance(error, _TransientError):
            cause = str(error)
        elif isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
            cause = "it timed out"
        return DatadogError(f"Datadog failed {attempts} times on {path}: {cause}. Try again later.")
