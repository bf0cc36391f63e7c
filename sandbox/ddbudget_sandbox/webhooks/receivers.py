"""One webhook each: of a Teams workflow, and of a program that takes JSON."""

import time
from typing import ClassVar

from ddbudget_sandbox.aws.template import Json
from ddbudget_sandbox.webhooks.endpoint import Endpoint, Reply, parsed

TEAMS_BYTES = 28_000
TEAMS_A_SECOND = 4
_PATH = "/invoke?sig=local-webhook-signature"


class _Webhook(Endpoint):
    format: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self.enabled = True

    @property
    def webhook(self) -> Json:
        """Its entry in the secret's `webhooks`."""
        return {"url": self._server.url + _PATH, "format": self.format}


class JsonReceiver(_Webhook):
    format = "json"

    def __init__(self) -> None:
        super().__init__()
        self.bodies: list[Json] = []

    def _answer(self, path: str, authorization: str | None, body: bytes) -> Reply:
        if path != _PATH or not self.enabled:
            return Reply(404, f"Nothing is at {path}")
        self.bodies.append(parsed(body))
        return Reply(204, "")


class TeamsReceiver(_Webhook):
    """As Teams does, it accepts a request before it looks for a card that it can show."""

    format = "teams"

    def __init__(self) -> None:
        super().__init__()
        self.cards: list[Json] = []
        self.lost: list[Json] = []
        """What it accepted, and did not show."""
        self._times: list[float] = []

    def _answer(self, path: str, authorization: str | None, body: bytes) -> Reply:
        if path != _PATH:
            return Reply(401, {"error": {"code": "AuthorizationFailed", "message": path}})
        if not self.enabled:
            return Reply(400, {"error": {"code": "WorkflowTriggerIsNotEnabled"}})
        now = time.time()
        self._times = [each for each in self._times if 0 <= now - each < 1]
        if len(self._times) >= TEAMS_A_SECOND:
            return Reply(429, "", {"Retry-After": "1"})
        self._times.append(now)
        match parsed(body):
            case {
                "type": "message",
                "attachments": [
                    {
                        "contentType": "application/vnd.microsoft.card.adaptive",
                        "content": {"type": "AdaptiveCard"} as card,
                    }
                ],
            } if len(body) <= TEAMS_BYTES:
                self.cards.append(dict(card))
            case other:
                self.lost.append(other)
        return Reply(202, "")
