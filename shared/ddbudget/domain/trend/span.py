"""The stretch of time that one rate of a series covers. Time is counted in days."""

from dataclasses import dataclass

WEEK = 7

DAILY_SPAN = 1.5
"""A span of up to this many days counts as a single day, as data is not always 24 hours apart."""

WEEKDAY_UP_TO, WEEKEND_FROM = 0.3, 0.7
"""A span may straddle midnight. By the fraction of it that falls on a weekend, it counts as a
weekday, as a weekend day, or in between as neither."""


@dataclass(frozen=True, slots=True)
class Span:
    """Usually one day. It is longer where data is missing, and may be as long as a month."""

    start: float
    end: float
    weekend: float
    """The fraction of it that falls on a weekend: 0 for a Tuesday, 2/7 for a whole week."""

    @property
    def days(self) -> float:
        return self.end - self.start

    @property
    def is_weekday(self) -> bool:
        return self.weekend <= WEEKDAY_UP_TO

    @property
    def is_weekend(self) -> bool:
        return self.weekend >= WEEKEND_FROM
