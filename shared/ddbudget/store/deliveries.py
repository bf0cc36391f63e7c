"""Which alerts Slack has had, and the thread that each budget's news belongs in."""

from __future__ import annotations

from datetime import datetime, timedelta
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from ddbudget.domain.identity import stable_id
from ddbudget.store.items import VERSION, Item, item, readable

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

CLAIM_FOR = timedelta(minutes=5)
"""The notifier's timeout. The queue redelivers only well after it."""
REMEMBER_FOR = timedelta(days=430)
"""A thread lasts as long as the longest period."""

_NEW_OR_ABANDONED = "attribute_not_exists(pk) OR (claimed_until <= :now AND version <= :version)"


class Turn(Enum):
    OURS = auto()
    DELIVERED = auto()
    TAKEN = auto()
    """Another run is posting it, and may yet fail."""


Subject = tuple[str, str, str | None]
"""A route, a budget and a period."""


class Thread(NamedTuple):
    ts: str
    gravity: int
    """Of the gravest alert in it since the budget last recovered."""


class Deliveries:
    def __init__(self, table: Table) -> None:
        self._table = table

    def claim(self, alert_id: str, now: datetime) -> Turn:
        claim = self._item(f"delivery#{alert_id}", now, claimed_until=_epoch(now + CLAIM_FOR))
        try:
            self._table.put_item(
                Item=claim,
                ConditionExpression=_NEW_OR_ABANDONED,
                ExpressionAttributeValues={":now": _epoch(now), ":version": VERSION},
            )
        except self._table.meta.client.exceptions.ConditionalCheckFailedException:
            found = self._get(f"delivery#{alert_id}")
            return Turn.DELIVERED if found and "delivered_at" in found else Turn.TAKEN
        return Turn.OURS

    def record(self, alert_id: str, now: datetime) -> None:
        done = self._item(f"delivery#{alert_id}", now, delivered_at=now.isoformat())
        self._table.put_item(Item=done)

    def release(self, alert_id: str) -> None:
        self._table.delete_item(Key={"pk": f"delivery#{alert_id}", "sk": "-"})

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
