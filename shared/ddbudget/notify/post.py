"""What goes to a route, what a format does with it, and how that can fail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from requests import Response

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.errors import DdbudgetError
from ddbudget.notify.alarms import Alarm
from ddbudget.notify.message import Message

LIMIT_SECONDS = 5 * 60 + 10
"""How long a post counts against `Format.limit`. Teams runs its flow a little after a post."""

Event = Alert | Alarm
Body = dict[str, Any]
Send = Callable[[Body], Response]


class PostError(DdbudgetError):
    """A route did not take a message, and may later. Never holds a token or a URL."""


class RefusedError(PostError):
    """A route will take no messages until someone mends it."""


class WrongFormatError(RefusedError):
    """A webhook took the post, but is not the service that its format is for."""


@dataclass(frozen=True, slots=True)
class Reply:
    """Where a message goes in a thread."""

    thread_ts: str
    broadcast: bool


@dataclass(frozen=True, slots=True)
class Post:
    message: Message
    events: Sequence[Event] = ()
    """What the message tells, the most urgent first. A test has none."""
    reply: Reply | None = None
    diverted: str | None = None
    """Why it is not at its own route. The message says so too."""


@dataclass(frozen=True, slots=True)
class Format:
    """One way to write to a webhook. Each file in `formats/` has one, named `FORMAT`."""

    service: str
    """What to call the other end, at the start of a sentence."""
    deliver: Callable[[Post, str, Send], str | None]
    """Sends a post about a Datadog site, or raises `PostError`. May return the message's id."""
    for_programs: bool = False
    """Whether it gets even routine digests, and alerts that another's message includes."""
    pause: float = 0
    """Seconds between two posts to one route."""
    limit: int | None = None
    """The most posts in any five minutes, to all of its routes together."""


def expect_success(response: Response) -> None:
    """For a service whose status says it all."""
    status = response.status_code
    if status >= 500 or status in (408, 425):
        raise PostError(f"HTTP {status}")
    if status >= 300:
        raise RefusedError(f"HTTP {status}")
