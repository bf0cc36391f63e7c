"""The API on loopback, with keys, rate limits, a log of requests, and faults."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from threading import Lock
from typing import Self
from urllib.parse import parse_qsl, urlsplit

from .account import Account
from .api import ENDPOINTS, Api, Reply
from .behaviour import Behaviour
from .faults import Fault, Injection
from .listener import Listener
from .throttle import Throttle
from .wire import Request, Transmission


class Simulator(Api):
    """Serves while it is entered. Its keys and ``behaviour`` may be replaced at any time."""

    def __init__(
        self,
        account: Account,
        behaviour: Behaviour | None = None,
        *,
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        super().__init__(account, behaviour or Behaviour())
        self.clock = clock
        self.api_key = "simulated-api-key"
        self.app_key = "simulated-app-key"
        self.requests: list[Request] = []
        self._injections: list[Injection] = []
        self._throttle = Throttle()
        self._lock = Lock()

    def __enter__(self) -> Self:
        self._listener = Listener(self.respond)
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.stop()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self._listener.server_port}"

    @property
    def environment(self) -> dict[str, str]:
        return {"DD_API_URL": self.url, "DD_API_KEY": self.api_key, "DD_APP_KEY": self.app_key}

    def inject(
        self,
        fault: Fault,
        path: str = "",
        *,
        page: int | None = None,
        call: int = 1,
        times: int | None = None,
    ) -> Injection:
        """Spoil requests whose path ends in ``path``, from the ``call``-th, ``times`` or always."""
        if not any(known.endswith(path) for known in ENDPOINTS):
            raise ValueError(f"No endpoint's path ends in {path!r}.")
        injection = Injection(fault, path, page, call, times)
        self._injections.append(injection)
        return injection

    def heal(self) -> None:
        self._injections.clear()

    def respond(
        self, target: str, headers: dict[str, str], body: bytes | None = None
    ) -> Transmission:
        parts = urlsplit(target)
        query = dict(parse_qsl(parts.query, keep_blank_values=True))
        with self._lock:
            request = Request(parts.path, query, headers, self.clock(), body=body)
            self.requests.append(request)
            sent = self._transmission(request)
            request.status = sent.status
        return sent

    def _transmission(self, request: Request) -> Transmission:
        keys = request.headers.get("dd-api-key"), request.headers.get("dd-application-key")
        if keys != (self.api_key, self.app_key):
            return Transmission.of(Reply.error(403, "Forbidden"))
        allowed, limits = self._throttle.admit(request.path, self.behaviour.rate_limit, request.at)
        if not allowed:
            sent = Transmission.of(Reply.error(429, "Too many requests"))
        elif injection := next((each for each in self._injections if each.strikes(request)), None):
            sent = injection.fault.spoil(request, self._answer)
        else:
            sent = Transmission.of(self._answer(request))
        return replace(sent, headers={**limits, **sent.headers})

    def _answer(self, request: Request) -> Reply:
        return self.reply(request.path, request.query, request.at, request.body)
