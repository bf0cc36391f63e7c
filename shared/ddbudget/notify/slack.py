"""Posts to Slack, by bot token or incoming webhook. Only Slack's own word counts as success."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import requests

from ddbudget.domain.addresses import is_private
from ddbudget.domain.errors import DdbudgetError
from ddbudget.notify.blocks import payload
from ddbudget.notify.message import Message
from ddbudget.notify.slack_secret import SlackSecret

API_URL = "https://slack.com/api"
TIMEOUT = 10
ATTEMPTS = 4
LONGEST_WAIT = 60

_TRANSIENT = {
    "fatal_error",
    "internal_error",
    "ratelimited",
    "request_timeout",
    "service_unavailable",
}


class SlackError(DdbudgetError):
    """Slack did not take a message, and may later. Never holds a token or a URL."""


class SlackRefusedError(SlackError):
    """Slack will not take messages for this route until someone mends it."""


@dataclass(frozen=True, slots=True)
class Reply:
    """Where a message goes in a thread."""

    thread_ts: str
    broadcast: bool


class Slack:
    def __init__(
        self,
        secret: SlackSecret,
        site: str,
        *,
        api_url: str | None = None,
        seconds_left: Callable[[], float] = lambda: float("inf"),
    ) -> None:
        self._secret, self._site = secret, site
        self._api_url = (api_url or API_URL).rstrip("/")
        self._seconds_left = seconds_left
        self._session = requests.Session()
        self._throttled: set[str] = set()

    def has_threads(self, route: str) -> bool:
        return route not in self._secret.webhooks

    def fault(self, route: str) -> str | None:
        """Why the secret cannot serve a route, if it cannot."""
        if route in self._secret.webhooks:
            return None if is_private(self._webhook(route)) else "its webhook's URL is not https"
        if not re.fullmatch(r"#.+|[CDGU][A-Z0-9]{2,}", route):
            return "the Slack secret has no webhook of that name, and a channel begins with #"
        if not self._secret.bot_token:
            return "the Slack secret has no bot_token, which a channel needs"
        return None if is_private(self._api_url) else "SLACK_API_URL is not https"

    def post(self, route: str, message: Message, reply: Reply | None = None) -> str | None:
        """Returns the message's timestamp, which only a bot gets."""
        if fault := self.fault(route):
            raise SlackRefusedError(fault)
        # Slack has many words for a chart or a thread that it will not take, and may add more.
        # So any refusal is met by leaving out the one, and then the other.
        thread = {"thread_ts": reply.thread_ts, "reply_broadcast": reply.broadcast} if reply else {}
        plain = payload(message, self._site, chart=False)
        richer = [payload(message, self._site)] if message.chart else []
        for body in [*richer, plain] if reply else richer:
            with suppress(SlackRefusedError):
                return self._post(route, body | thread)
        return self._post(route, plain)

    def _post(self, route: str, body: dict[str, Any]) -> str | None:
        if self._seconds_left() < TIMEOUT:
            raise SlackError("This run had no time left to post")
        attempts = 0
        while route not in self._throttled:
            response, attempts = self._send(route, body), attempts + 1
            if response.status_code != 429:
                return _outcome(response)
            asked = response.headers.get("Retry-After", "")
            wait = int(asked) if asked.isdecimal() else 1
            if attempts < ATTEMPTS and wait <= min(LONGEST_WAIT, self._seconds_left() - TIMEOUT):
                time.sleep(wait)
            else:
                self._throttled.add(route)
        raise SlackError("Slack's rate limit left no time to post")

    def _webhook(self, route: str) -> str:
        return self._secret.webhooks[route].get_secret_value().strip()

    def _send(self, route: str, body: dict[str, Any]) -> requests.Response:
        headers = {"Content-Type": "application/json; charset=utf-8"}
        if route in self._secret.webhooks:
            url = self._webhook(route)
        else:
            assert self._secret.bot_token is not None
            url, body = f"{self._api_url}/chat.postMessage", body | {"channel": route}
            headers["Authorization"] = f"Bearer {self._secret.bot_token.get_secret_value().strip()}"
        try:
            return self._session.post(
                url, json=body, headers=headers, timeout=TIMEOUT, allow_redirects=False
            )
        except (requests.RequestException, ValueError) as error:
            # The error's own text holds the URL.
            raise SlackError(f"Slack could not be reached ({type(error).__name__})") from None


def _outcome(response: requests.Response) -> str | None:
    status = response.status_code
    try:
        answer = dict(response.json())
    except (ValueError, TypeError):
        answer = {"ok": response.text.strip() == "ok", "error": response.text.strip()}
    if status == 200 and answer.get("ok"):
        return answer.get("ts")
    error = str(answer.get("error", ""))
    worded = bool(re.fullmatch(r"\w{1,60}", error))
    reason = error if worded else f"HTTP {status}"
    if status >= 500 or status == 408 or error in _TRANSIENT or (status == 200 and not worded):
        raise SlackError(f"Slack failed ({reason})")
    raise SlackRefusedError(reason)
