"""The replies that an unfinished fetch has had, so that it can continue where it stopped."""

import base64
import zlib
from datetime import datetime, timedelta
from functools import lru_cache

from ddbudget.domain.errors import DamagedError
from ddbudget.domain.record import Record
from ddbudget.store import envelope
from ddbudget.store.blobs import Blobs

KEEP_FOR = timedelta(hours=12)
PART_BYTES = 8 * 2**20
"""Replies are stored once they take this much. A large account's would not all fit in memory."""


class Pages(Record):
    replies: dict[str, str]
    """Each reply, deflated and in base 64, by a hash of its request."""


class Journal:
    """Replaying the replies puts a fetch back in its place, so no job needs to know of this.

    They are stored in numbered parts. If any part is old or damaged, the fetch starts afresh.
    """

    def __init__(self, blobs: Blobs, name: str, now: datetime) -> None:
        self.began = now
        self.warnings: list[str] = []
        self._blobs, self._name = blobs, name
        self._parts = 0
        self._part_of: dict[str, int] = {}
        self._unsaved: dict[str, str] = {}
        self._replies_in = lru_cache(maxsize=1)(self._read_replies)
        if not self._resume(now):
            self.discard()
            self.began = now
        self.resumed = self._parts > 0

    def get(self, request: str) -> bytes | None:
        part = self._part_of.get(request)
        packed = (self._unsaved if part is None else self._replies_in(part)).get(request)
        return None if packed is None else zlib.decompress(base64.b64decode(packed))

    def add(self, request: str, reply: bytes) -> None:
        self._unsaved[request] = base64.b64encode(zlib.compress(reply, 1)).decode()
        if sum(map(len, self._unsaved.values())) >= PART_BYTES:
            self.save()

    def save(self) -> None:
        """Store the replies since the last save, as the next part."""
        pages = Pages(replies=self._unsaved)
        envelope.write(self._blobs, self._key(self._parts), pages, self.began)
        self._part_of |= dict.fromkeys(self._unsaved, self._parts)
        self._parts += 1
        self._unsaved = {}

    def discard(self) -> None:
        for part in reversed(range(self._parts)):  # If interrupted, this leaves no gap.
            self._blobs.delete(self._key(part))
        self._parts = 0
        self._part_of = {}

    def _resume(self, now: datetime) -> bool:
        """Count the stored parts and note their requests. Returns whether all can be used."""
        usable = True
        while True:
            key = self._key(self._parts)
            try:
                stored = envelope.read(self._blobs, key, Pages)
            except DamagedError:
                self.warnings.append(f"{key} is damaged, so the fetch starts afresh.")
                usable = False
            else:
                if stored is None:
                    return usable
                usable = usable and now - stored.stored_at < KEEP_FOR
                self.began = stored.stored_at
                self._part_of |= dict.fromkeys(stored.data.replies, self._parts)
            self._parts += 1

    def _read_replies(self, part: int) -> dict[str, str]:
        """Empty if another run has finished and deleted the part. Datadog is then asked again."""
        stored = envelope.read(self._blobs, self._key(part), Pages)
        return stored.data.replies if stored else {}

    def _key(self, part: int) -> str:
        suffix = f".{part}" if part else ""
        return f"unfinished/{self._name}{suffix}.json.gz"
