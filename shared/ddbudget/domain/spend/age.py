"""Decides when the data is too old to trust."""

from dataclasses import dataclass
from datetime import date, datetime

from ddbudget.domain.calendar import DAY, short_date

UNFETCHED_FOR = 2 * DAY
LAG_DAYS = 5


@dataclass(frozen=True, slots=True)
class Age:
    """How old our cost or our usage is."""

    subject: str
    fetched_at: datetime | None
    through: date | None
    """The last day covered. None if the account is refused this data, so none is expected."""

    def complaint(self, now: datetime, watched_since: date) -> str | None:
        if self.fetched_at is None:
            waited = now.date() - watched_since >= UNFETCHED_FOR
            return f"{self.subject} has not been fetched" if waited else None
        if now - self.fetched_at >= UNFETCHED_FOR:
            return f"{self.subject} was last fetched on {short_date(self.fetched_at.date())}"
        if self.through and (now.date() - self.through).days > LAG_DAYS:
            return f"Datadog has no {self.subject} after {short_date(self.through)}"
        return None
