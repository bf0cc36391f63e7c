"""Our copy of the Software Catalog's teams, which is read a few pages a run."""

from collections.abc import Mapping
from datetime import datetime

from pydantic import Field

from ddbudget.domain.calendar import DAY, HOUR
from ddbudget.domain.record import Record


class Catalog(Record):
    teams: dict[str, str] = Field(default_factory=dict)
    """By service."""
    next_page: int | None = 0
    """None once the last page is read."""
    read_at: datetime | None = None

    def is_due(self, now: datetime, *, lacks_a_service: bool) -> bool:
        if self.next_page is not None or self.read_at is None:
            return True
        return now - self.read_at >= (HOUR if lacks_a_service else DAY)

    def adding(self, teams: Mapping[str, str], next_page: int | None, now: datetime) -> "Catalog":
        return Catalog(teams={**self.teams, **teams}, next_page=next_page, read_at=now)
