"""Datadog's rate limit: a window for each endpoint, which opens with its first call."""

from datetime import datetime
from math import ceil

from .behaviour import RateLimit


class Throttle:
    def __init__(self) -> None:
        self._windows: dict[str, tuple[datetime, int]] = {}

    def admit(
        self, path: str, limit: RateLimit | None, now: datetime
    ) -> tuple[bool, dict[str, str]]:
        """Whether the call is allowed, and the headers that say what is left."""
        if limit is None:
            return True, {}
        opened, calls = self._windows.get(path, (now, 0))
        # A test's clock can also go back.
        if not 0 <= (now - opened).total_seconds() < limit.seconds:
            opened, calls = now, 0
        self._windows[path] = opened, calls + 1
        return calls < limit.calls, {
            "X-RateLimit-Limit": str(limit.calls),
            "X-RateLimit-Period": str(limit.seconds),
            "X-RateLimit-Remaining": str(max(0, limit.calls - calls - 1)),
            "X-RateLimit-Reset": str(ceil(limit.seconds - (now - opened).total_seconds())),
        }
