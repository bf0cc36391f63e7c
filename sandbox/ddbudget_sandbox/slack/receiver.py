"""A Slack on loopback: `chat.postMessage` and incoming webhooks."""

from collections.abc import Iterable
from dataclasses import dataclass

from ddbudget_sandbox.aws.template import Json
from ddbudget_sandbox.slack.limits import broken_limits
from ddbudget_sandbox.webhooks.endpoint import Endpoint, Reply, parsed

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


class SlackReceiver(Endpoint):
    """A context manager that records what Slack would have shown, and refuses what it would."""

    def __init__(self, webhooks: Iterable[str] = ()) -> None:
        super().__init__()
        self.bot_token = "xoxb-local"
        self.signing_secret = "local-signing-secret"
        self.accepts_charts = True
        self.webhooks_break_on_charts = False
        """Slack's webhooks answer some of its newer blocks with an empty 500."""
        self.channels: set[str] | None = None
        """Those that exist, or None if any does."""
        self.messages: list[SlackMessage] = []
        self.refusals: list[Refusal] = []
        self._webhooks = list(webhooks)
        self._refused: dict[str, str] = {}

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

    def stumble(self, error: str, times: int = 1) -> None:
        """Answer the next requests as the Web API gives a passing error: with a 200."""
        self._faults.extend([Reply(200, {"ok": False, "error": error})] * times)

    def _answer(self, path: str, authorization: str | None, body: bytes) -> Reply:
        if path == "/api/chat.postMessage":
            return Reply(200, self._post_message(authorization, parsed(body)))
        if path.startswith("/api/"):
            return Reply(200, {"ok": False, "error": "unknown_method"})
        return self._post_to_webhook(path, parsed(body))

    def _webhook_path(self, name: str) -> str:
        return f"/services/T0/B{self._webhooks.index(name)}/local-webhook-token"

    def _post_message(self, authorization: str | None, payload: Json) -> Json:
        channel = payload.get("channel", "")
        error: str | None
        if authorization != f"Bearer {self.bot_token}":
            error = self._turn_down(channel, "invalid_auth" if authorization else "not_authed")
        elif not channel or (self.channels is not None and channel not in self.channels):
            error = self._turn_down(channel, "channel_not_found")
        else:
            error = self._take(channel, payload)
        if error:
            return {"ok": False, "error": error}
        return {"ok": True, "channel": channel, "ts": self.messages[-1].ts}

    def _post_to_webhook(self, path: str, payload: Json) -> Reply:
        name = next((name for name in self._webhooks if self._webhook_path(name) == path), None)
        if self.webhooks_break_on_charts and _has_chart(payload.get("blocks") or []):
            return Reply(500, "")
        error = self._turn_down(path, "no_service") if name is None else self._take(name, payload)
        return Reply(_WEBHOOK_STATUS.get(error, 400), error) if error else Reply(200, "ok")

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
        if not self.accepts_charts and _has_chart(blocks):
            faults.append("charts are not accepted")
        return faults

    def _turn_down(self, route: str, error: str, details: Iterable[str] = ()) -> str:
        self.refusals.append(Refusal(route, error, list(details)))
        return error


def _has_chart(blocks: list[Json]) -> bool:
    return any(each.get("type") == "data_visualization" for each in blocks)
