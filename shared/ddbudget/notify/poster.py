"""Posts to a route in its format, within its rate limit and the run's time."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import requests
from requests.auth import HTTPBasicAuth

from ddbudget.domain.addresses import is_private
from ddbudget.domain.budgets.routes import folded
from ddbudget.notify.formats import formats
from ddbudget.notify.message import tidy
from ddbudget.notify.post import Body, Format, Post, PostError, RefusedError, WrongFormatError
from ddbudget.notify.slack_secret import SlackSecret, Webhook

API_URL = "https://slack.com/api"
TIMEOUT = 10
ATTEMPTS = 4
LONGEST_WAIT = 60


class Poster:
    """Serves one run. Several threads may use it, each for a route of its own."""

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
        self._formats = formats()
        self._session = requests.Session()
        self._used: set[str] = set()
        self._given_up: dict[str, str] = {}
        """Why a route is tried no more in this run."""

    def resolve(self, route: str) -> str:
        """The name to post by. A webhook's is as the secret has it, even if it begins with `#`."""
        return route if route in self._secret.webhooks else folded(route)

    def has_threads(self, route: str) -> bool:
        return route not in self._secret.webhooks

    def format_of(self, route: str) -> Format:
        """Slack's, unless the secret names another that we know."""
        webhook, slack = self._secret.webhooks.get(route), self._formats["slack"]
        return self._formats.get(webhook.format, slack) if webhook else slack

    def has_time(self) -> bool:
        return self._seconds_left() >= TIMEOUT

    @contextmanager
    def keeping_back(self, part: float) -> Iterator[None]:
        """Leave this part of the time that remains for what comes after."""
        whole = self._seconds_left
        kept = whole() * part
        self._seconds_left = lambda: whole() - kept
        try:
            yield
        finally:
            self._seconds_left = whole

    def fault(self, route: str) -> str | None:
        """Why the secret cannot serve a route, if it cannot."""
        if route in self._secret.webhooks:
            return self._webhook_fault(self._secret.webhooks[route])
        if not re.fullmatch(r"#.+|[CDGU][A-Z0-9]{2,}", route):
            return "the Slack secret has no webhook of that name, and a channel begins with #"
        if not self._secret.bot_token:
            return "the Slack secret has no bot_token, which a channel needs"
        if not is_private(self._api_url):
            return "SLACK_API_URL must be an https URL, without a user name or password"
        return None

    def post(self, route: str, post: Post) -> str | None:
        """Returns the message's timestamp, which only a Slack bot gets."""
        if fault := self.fault(route):
            raise RefusedError(fault)
        form = self.format_of(route)
        if form.pause and route in self._used:
            time.sleep(form.pause)
        self._used.add(route)
        return form.deliver(post, self._site, partial(self._send, route))

    def explain(self, route: str, error: PostError) -> str:
        """Such as `Slack refused #ops: not_in_channel.`"""
        service = self.format_of(route).service
        if self.fault(route) or isinstance(error, WrongFormatError):
            return f"Cannot post to {tidy(route)}: {error}."
        verb = "refused" if isinstance(error, RefusedError) else "failed for"
        return f"{service} {verb} {tidy(route)}: {error}."

    def _webhook_fault(self, webhook: Webhook | None) -> str | None:
        if webhook is None:
            return 'its webhook must be a URL, or {"url": "…", "format": "…"}'
        if webhook.format not in self._formats:
            return f"its webhook's format must be one of {', '.join(self._formats)}"
        if is_private(webhook.address):
            return None
        if webhook.address.lower().startswith("https://"):
            return "its webhook's URL is malformed. If it has a password, percent-encode that"
        return "its webhook's URL is not https"

    def _send(self, route: str, body: Body) -> requests.Response:
        if not self.has_time():
            raise PostError("this run had no time left to post")
        attempts = 0
        while route not in self._given_up:
            try:
                response, attempts = self._request(route, body), attempts + 1
            except (requests.RequestException, ValueError) as error:
                # The error's own text holds the URL.
                self._given_up[route] = f"it could not be reached ({type(error).__name__})"
                break
            if response.status_code != 429:
                return response
            asked = response.headers.get("Retry-After", "")
            wait = int(asked) if asked.isdecimal() else 1
            if attempts < ATTEMPTS and wait <= min(LONGEST_WAIT, self._seconds_left() - TIMEOUT):
                time.sleep(wait)
            else:
                self._given_up[route] = "its rate limit left no time to post"
        raise PostError(self._given_up[route])

    def _request(self, route: str, body: Body) -> requests.Response:
        headers = {"Content-Type": "application/json; charset=utf-8"}
        auth = None
        if webhook := self._secret.webhooks.get(route):
            url, auth = webhook.address, HTTPBasicAuth(*webhook.login) if webhook.login else None
        else:
            assert self._secret.bot_token is not None
            url, body = f"{self._api_url}/chat.postMessage", body | {"channel": route}
            headers["Authorization"] = f"Bearer {self._secret.bot_token.get_secret_value().strip()}"
        return self._session.post(
            url,
            json=body,
            headers=headers,
            auth=auth,
            timeout=TIMEOUT,
            allow_redirects=False,
            proxies={"http": ""},  # Plain http is safe only while it stays on this machine.
        )
