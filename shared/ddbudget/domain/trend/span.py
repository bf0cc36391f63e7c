"""The stretch of time that one rate of a series covers. Time is counted in days."""

from dataclasses import dataclass

DAILY_SPAN = 1.5
"""A span of up to this many days counts as a single day."""


@dataclass(frozen=True, slots=True)
class Span:
    start: float
    end: float
    weekend: float
    """The part of it that falls on a weekend."""

    @property
    def days(self) -> float:
        return self.end - self.start
