"""Decides when the data is too old to trust."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from ddbudget.domain.calendar import DAY, Month, short_date
from ddbudget.domain.spend.fetched import LAG_DAYS, Latest

UNFETCHED_FOR = 2 * DAY


@dataclass(frozen=True, slots=True)
class Age:
    """How old our cost or our usage is."""

    subject: str
    fetched_at: datetime | None
    through: date | None
    """The last day covered. None if the account is refused this data, so none is expected."""

    def complaint(self, now: datetime, watched_since: date) -> str | None:
        """Why it is stale, if it is. `watched_since` is the day of the first check."""
        if self.fetched_at is None:
            waited = now.date() - watched_since >= UNFETCHED_FOR
            return f"{self.subject} has not been fetched" if waited else None
        if now - self.fetched_at >= UNFETCHED_FOR:
            return f"{self.subject} was last fetched on {short_date(self.fetched_at.date())}"
        if self.through and (now.date() - self.through).days > LAG_DAYS:
            return f"Datadog has no {self.subject} after {short_date(self.through)}"
        return None


def age_of(
    subject: str, months: Mapping[Month, Latest[Any]], through: date | None, *, essential: bool
) -> Age:
    """By the first of these months that has been fetched.

    Data that Datadog refuses us is not waited for, unless it is `essential`.
    """
    for month, latest in months.items():
        if latest.found:
            return Age(subject, latest.found.at, through)
        if latest.absence:
            expected = essential or not latest.absence.data.refusal
            return Age(subject, latest.absence.at, month.first_day - DAY if expected else None)
    return Age(subject, None, None)
