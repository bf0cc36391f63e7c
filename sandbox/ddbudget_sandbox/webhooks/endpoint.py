"""A server on loopback that takes posts of JSON, and can be made to fail or to hang."""

import json
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from ddbudget_sandbox.aws.template import Json


@dataclass(frozen=True)
class Reply:
    status: int
    body: str | Json
    headers: dict[str, str] = field(default_factory=dict)


class Endpoint(ABC):
    """A context manager, which serves while it is open."""

    def __init__(self) -> None:
        self.requests = 0
        self._faults: deque[Reply] = deque()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._server = _Server(self)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def rate_limit(self, times: int = 1, *, retry_after: int = 1) -> None:
        """Answer the next requests with 429."""
        body = {"ok": False, "error": "ratelimited"}
        self._faults.extend([Reply(429, body, {"Retry-After": str(retry_after)})] * times)

    def fail(self, times: int = 1, *, status: int = 503) -> None:
        """Answer the next requests with a server error."""
        self._faults.extend([Reply(status, "<html>Server error</html>")] * times)

    def recover(self) -> None:
        """Drop what is left of `rate_limit` and `fail`."""
        self._faults.clear()

    @contextmanager
    def hanging(self) -> Iterator[None]:
        """Answer nothing until this ends."""
        with self._lock:
            yield

    def answer(self, path: str, authorization: str | None, body: bytes) -> Reply:
        with self._lock:
            self.requests += 1
            if self._faults:
                return self._faults.popleft()
            return self._answer(path, authorization, body)

    @abstractmethod
    def _answer(self, path: str, authorization: str | None, body: bytes) -> Reply: ...


def parsed(body: bytes) -> Json:
    try:
        payload = json.loads(body)
    except ValueError:
        return {}
    return payload if isinstance(payload, dict) else {}


class _Server(ThreadingHTTPServer):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.endpoint = endpoint
        self.url = f"http://127.0.0.1:{self.server_port}"


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_POST(self) -> None:
        request = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = self.server.endpoint.answer(self.path, self.headers.get("Authorization"), request)
        if isinstance(reply.body, str):
            content_type, body = "text/html", reply.body.encode()
        else:
            content_type, body = "application/json", json.dumps(reply.body).encode()
        self.send_response(reply.status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        for name, value in reply.headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """Keep requests off standard error."""
