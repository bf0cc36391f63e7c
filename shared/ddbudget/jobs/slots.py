"""Keeps all the routes of one service, in all runs, within its limit of posts in five minutes.

A limit of 25 is 25 slots, each a claim in the state table. A post takes a slot, and keeps it for
five minutes afterwards.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.notify.post import LIMIT_SECONDS, Format, PostError, RefusedError
from ddbudget.store.deliveries import Deliveries, Turn

WAITING = "This alert waits for its turn under a limit on posts, and the queue will offer it again."


class Slots:
    """Serves one run."""

    def __init__(self, deliveries: Deliveries, clock: Callable[[], datetime]) -> None:
        self._deliveries, self._clock = deliveries, clock
        self._untried: dict[Format, list[str]] = {}
        """A run can claim its own claim again, so it must remember which slots it has used."""

    @contextmanager
    def one(self, form: Format) -> Iterator[None]:
        """Hold a slot for one post, if its format has a limit. With none free, `PostError`."""
        if form.limit is None:
            yield
            return
        if form not in self._untried:
            self._untried[form] = [f"slot#{form.service}#{n}" for n in range(form.limit)]
        slot = self._take(self._untried[form])
        lasting = timedelta(seconds=LIMIT_SECONDS)
        try:
            yield
        except RefusedError:
            # Nothing was posted. Otherwise 25 broken routes would keep all the others waiting.
            self._untried[form].append(slot)
            lasting = timedelta(0)
            raise
        finally:
            # From now, as the post may have been slow. If this fails, the first claim stays.
            with suppress(BotoCoreError, ClientError):
                self._deliveries.claim(slot, self._clock(), lasting)

    def _take(self, untried: list[str]) -> str:
        while untried:
            slot = untried.pop()
            if self._deliveries.claim(slot, self._clock()) is Turn.OURS:
                return slot
        raise PostError(WAITING)
