"""One request: reading its parameters, refusing it, and the forms that all replies share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from hashlib import sha256
from typing import Any, TypeVar

from ..calendar import midnight, month_of
from ..timeline import Timeline
from ..workloads import Org

Json = dict[str, Any]
Row = TypeVar("Row")

_CURSOR_PREFIX = "cGFnZQ+/="  # Characters that a client has to escape.


class RefusalError(Exception):
    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


def cursor_for(page: int) -> str:
    return f"{_CURSOR_PREFIX}{page}"


def page_of(query: Mapping[str, str]) -> int:
    """The page that a query asks for, counted from 1. A cursor that is not ours gives 0."""
    cursor = query.get("next_record_id", query.get("page[next_record_id]"))
    if cursor is None:
        return 1
    number = cursor.removeprefix(_CURSOR_PREFIX)
    return int(number) if number != cursor and number.isdecimal() else 0


def identity(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()


def org_fields(org: Org) -> Json:
    return {"org_name": org.name, "public_id": org.public_id, "region": "us"}


@dataclass(frozen=True, slots=True)
class Call(Timeline):
    query: Mapping[str, str]
    body: bytes | None = None

    def required(self, name: str) -> str:
        if not self.query.get(name):
            raise RefusalError(f"Missing required parameter: {name}")
        return self.query[name]

    def names(self, name: str) -> tuple[str, ...]:
        return tuple(each for each in self.query.get(name, "").split(",") if each)

    def flag(self, name: str, *, default: bool) -> bool:
        return self.query.get(name, str(default)).lower() == "true"

    def limit(self, name: str, *, most: int) -> int:
        text = self.query.get(name, "500")
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise RefusalError(f"{name} must be between 1 and {most}")
        return min(int(text), self.behaviour.page_size)

    def instant(self, name: str) -> datetime:
        text = self.required(name)
        try:
            parsed = datetime.fromisoformat(f"{text}-01" if len(text) == 7 else text)
        except ValueError:
            raise RefusalError(f"{name} is not an ISO-8601 date: {text}") from None
        instant = parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)
        if instant > self.now:
            raise RefusalError(f"{name} cannot be in the future")
        return instant.replace(minute=0, second=0, microsecond=0)

    def month_in(self, name: str, default: date | None = None) -> date:
        return default if default and name not in self.query else month_of(self.instant(name))

    def orgs(self, flag: str, *, default: bool) -> Sequence[Org]:
        return self.account.orgs if self.flag(flag, default=default) else [self.account.parent]

    def has(self, feature: bool, name: str) -> bool:
        """Whether to answer with data. What the account lacks is refused, or else empty."""
        if not feature and self.behaviour.absent_status != 200:
            message = f"{name} is not available for this account"
            raise RefusalError(message, self.behaviour.absent_status)
        return feature

    def page(self, rows: Sequence[Row], size: int | None = None) -> tuple[Sequence[Row], Json]:
        """The rows that were asked for, and the ``pagination`` object to go with them."""
        number, size = page_of(self.query), size or self.behaviour.page_size
        if not number:
            raise RefusalError("Invalid next_record_id")
        chosen = rows[(number - 1) * size : number * size]
        if number * size < len(rows):
            return chosen, {"next_record_id": cursor_for(number + 1)}
        ending = self.behaviour.last_cursor
        if ending == "missing":
            return chosen, {}
        return chosen, {"next_record_id": None if ending == "null" else ""}

    def month_text(self, month: date) -> str:
        return f"{month:%Y-%m}" if self.behaviour.short_months else midnight(month).isoformat()

    def stamp_text(self, stamp: datetime) -> str:
        return f"{stamp:%Y-%m-%dT%H}" if self.behaviour.short_updated_at else stamp.isoformat()
