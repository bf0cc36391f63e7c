"""Which alerts each route has had, and the thread that each budget's news belongs in."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple
from uuid import uuid4

from ddbudget.domain.identity import stable_id
from ddbudget.store.items import VERSION, Item, item, readable

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

CLAIM_FOR = timedelta(minutes=5)
"""The notifier's timeout. The queue redelivers only well after it."""
REMEMBER_FOR = timedelta(days=430)
"""A thread lasts as long as the longest period."""

_NEW_OR_ABANDONED = "attribute_not_exists(pk) OR (claimed_until <= :now AND version <= :version)"
_OURS = "claimed_by = :run"
"""botocore repeats a write whose reply was lost, so a claim may meet its own first try."""


class Turn(Enum):
    OURS = auto()
    DELIVERED = auto()
    TAKEN = auto()
    """Another run is posting it, and may yet fail."""


Subject = tuple[str | None, ...]
"""What a thread is about: a route, then a budget and a period, or a key of the thread's own."""


class Thread(NamedTuple):
    ts: str
    gravity: int
    """Of the gravest alert in it since the budget last recovered."""


class Deliveries:
    """One run's view of the records. Each is keyed by what stands for one alert and one route."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._run = uuid4().hex
        self._condition_failed = table.meta.client.exceptions.ConditionalCheckFailedException

    def claim(self, key: str, now: datetime, lasting: timedelta = CLAIM_FOR) -> Turn:
        until = _epoch(now + lasting)
        try:
            self._table.put_item(
                Item=self._item(f"delivery#{key}", now, claimed_until=until, claimed_by=self._run),
                ConditionExpression=f"{_NEW_OR_ABANDONED} OR {_OURS}",
                ExpressionAttributeValues={
                    ":now": _epoch(now),
                    ":version": VERSION,
                    ":run": self._run,
                },
            )
        except self._condition_failed:
            found = self._get(f"delivery#{key}")
            return Turn.DELIVERED if found and "delivered_at" in found else Turn.TAKEN
        return Turn.OURS

    def record(self, key: str, now: datetime) -> None:
        self._table.put_item(Item=self._item(f"delivery#{key}", now, delivered_at=now.isoformat()))

    def release(self, key: str) -> None:
        """Only our own claim: a repeat of this call may come after another run's."""
        with suppress(self._condition_failed):
            self._table.delete_item(
                Key={"pk": f"delivery#{key}", "sk": "-"},
                ConditionExpression=_OURS,
                ExpressionAttributeValues={":run": self._run},
            )

    def thread(self, subject: Subject) -> Thread | None:
        found = self._get(f"thread#{stable_id(*subject)}")
        return Thread(found["ts"], int(found["gravity"])) if found else None

    def keep_thread(self, subject: Subject, thread: Thread, now: datetime) -> None:
        self._table.put_item(
            Item=self._item(f"thread#{stable_id(*subject)}", now, **thread._asdict())
        )

    def _get(self, pk: str) -> Item | None:
        found = self._table.get_item(Key={"pk": pk, "sk": "-"}, ConsistentRead=True).get("Item")
        return readable(found) if found else None

    def _item(self, pk: str, now: datetime, **attributes: object) -> Item:
        return item(pk, "-", expires_at=_epoch(now + REMEMBER_FOR), **attributes)


def _epoch(moment: datetime) -> int:
    return int(moment.timestamp())
