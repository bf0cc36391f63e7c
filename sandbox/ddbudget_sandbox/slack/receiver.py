"""A Slack on loopback: `chat.postMessage` and incoming webhooks."""

import json
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from ddbudget_sandbox.aws.template import Json
from ddbudget_sandbox.slack.limits import broken_limits

_WEBHOOK_STATUS = {
    "invalid_token": 403,
    "action_prohibited": 403,
    "no_service": 404,
    "channel_not_found": 404,
    "channel_is_archived": 410,
}


@dataclass(frozen=True)
class SlackMessage:
    """A message that was accepted. Its route is the channel as given, or the webhook's name."""

    route: str
    payload: Json
    ts: str

    @property
    def text(self) -> str:
        return str(self.payload.get("text", ""))

    @property
    def blocks(self) -> list[Json]:
        return list(self.payload.get("blocks") or [])

    @property
    def thread_ts(self) -> str | None:
        return self.payload.get("thread_ts")


@dataclass(frozen=True)
class Refusal:
    route: str
    error: str
    details: list[str]


@dataclass(frozen=True)
class _Reply:
    status: int
    body: str | Json
    headers: dict[str, str] = field(default_factory=dict)


class SlackReceiver:
    """A context manager that records what Slack would have shown, and refuses what it would."""

    def __init__(self, webhooks: Iterable[str] = ()) -> None:
        self.bot_token = "xoxb-local"
        self.signing_secret = "local-signing-secret"
        self.accepts_charts = True
        self.messages: list[SlackMessage] = []
        self.refusals: list[Refusal] = []
        self.requests = 0
        self._webhooks = list(webhooks)
        self._refused: dict[str, str] = {}
        self._faults: deque[_Reply] = deque()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._server = _Server(self)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def api_url(self) -> str:
        """What stands in for https://slack.com/api."""
        return f"{self._server.url}/api"

    @property
    def secret(self) -> Json:
        """The stack's Slack secret for this receiver."""
        return {
            "bot_token": self.bot_token,
            "signing_secret": self.signing_secret,
            "webhooks": {name: self.webhook_url(name) for name in self._webhooks},
        }

    def webhook_url(self, name: str) -> str:
        return self._server.url + self._webhook_path(name)

    def sent_to(self, route: str) -> list[SlackMessage]:
        return [message for message in self.messages if message.route == route]

    def refuse(self, route: str, error: str = "channel_not_found") -> None:
        """Answer every post to a channel or webhook with this error of Slack's."""
        self._refused[route] = error

    def rate_limit(self, times: int = 1, *, retry_after: int = 1) -> None:
        """Answer the next requests with 429."""
        body = {"ok": False, "error": "ratelimited"}
        self._faults.extend([_Reply(429, body, {"Retry-After": str(retry_after)})] * times)

    def fail(self, times: int = 1, *, status: int = 503) -> None:
        """Answer the next requests with a server error."""
        self._faults.extend([_Reply(status, "<html>Server error</html>")] * times)

    def recover(self) -> None:
        """Drop what is left of `rate_limit` and `fail`."""
        self._faults.clear()

    def answer(self, path: str, authorization: str | None, body: bytes) -> _Reply:
        with self._lock:
            self.requests += 1
            if self._faults:
                return self._faults.popleft()
            if path == "/api/chat.postMessage":
                return _Reply(200, self._post_message(authorization, _parsed(body)))
            if path.startswith("/api/"):
                return _Reply(200, {"ok": False, "error": "unknown_method"})
            return self._post_to_webhook(path, _parsed(body))

    def _webhook_path(self, name: str) -> str:
        return f"/services/T0/B{self._webhooks.index(name)}/local-webhook-token"

    def _post_message(self, authorization: str | None, payload: Json) -> Json:
        channel = payload.get("channel", "")
        error: str | None
        if authorization != f"Bearer {self.bot_token}":
            error = self._turn_down(channel, "invalid_auth" if authorization else "not_authed")
        elif not channel:
            error = self._turn_down(channel, "channel_not_found")
        else:
            error = self._take(channel, payload)
        if error:
            return {"ok": False, "error": error}
        return {"ok": True, "channel": channel, "ts": self.messages[-1].ts}

    def _post_to_webhook(self, path: str, payload: Json) -> _Reply:
        name = next((name for name in self._webhooks if self._webhook_path(name) == path), None)
        error = self._turn_down(path, "no_service") if name is None else self._take(name, payload)
        return _Reply(_WEBHOOK_STATUS.get(error, 400), error) if error else _Reply(200, "ok")

    def _take(self, route: str, payload: Json) -> str | None:
        """Record the message, or give the error that stops it."""
        if route in self._refused:
            return self._turn_down(route, self._refused[route])
        message = SlackMessage(route, payload, ts=f"1700000000.{len(self.messages) + 1:06}")
        if not message.text and not message.blocks:
            return self._turn_down(route, "no_text")
        if faults := self._faults_of(message.blocks):
            return self._turn_down(route, "invalid_blocks", faults)
        self.messages.append(message)
        return None

    def _faults_of(self, blocks: list[Json]) -> list[str]:
        try:
            faults = broken_limits(blocks)
        except (KeyError, TypeError) as error:
            return [f"a malformed block: {error!r}"]
        if not self.accepts_charts and any(each["type"] == "data_visualization" for each in blocks):
            faults.append("charts are not accepted")
        return faults

    def _turn_down(self, route: str, error: str, details: Iterable[str] = ()) -> str:
        self.refusals.append(Refusal(route, error, list(details)))
        return error


def _parsed(body: bytes) -> Json:
    try:
        payload = json.loads(body)
    except ValueError:
        return {}
    return payload if isinstance(payload, dict) else {}


class _Server(ThreadingHTTPServer):
    def __init__(self, receiver: SlackReceiver) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.receiver = receiver
        self.url = f"http://127.0.0.1:{self.server_port}"


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_POST(self) -> None:
        request = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = self.server.receiver.answer(self.path, self.headers.get("Authorization"), request)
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
