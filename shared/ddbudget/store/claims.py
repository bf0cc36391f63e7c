"""One run's hold on items of the state table, so that no other run acts on them meanwhile."""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from ddbudget.store.items import Item

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

CLAIM_FOR = timedelta(seconds=50)
"""Outlasts publishing unless AWS stalls, and ends before Lambda retries a run that died."""

Key = Mapping[str, str]

_OURS = "claimed_by = :us"
# botocore repeats a write whose reply was lost, and the repeat finds the claim that it made.
_FREE_OR_OURS = f"claimed_until <= :now OR {_OURS}"


class Claims:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._us = uuid.uuid4().hex
        self._refused = table.meta.client.exceptions.ConditionalCheckFailedException

    def take(self, key: Key, now: datetime, *, create_as: int | None = None) -> Item | None:
        """The item, or None if another run has it or it is gone.

        With `create_as`, an item that is not there is made, in that format version.
        """
        change, condition = "SET claimed_until = :until, claimed_by = :us", _FREE_OR_OURS
        values = {":now": int(now.timestamp()), ":until": _expiry(now)}
        if create_as is not None:
            change += ", version = if_not_exists(version, :version)"
            condition += " OR attribute_not_exists(pk)"
            values[":version"] = create_as
        return self._write(key, change, condition, values)

    def renew(self, key: Key, now: datetime) -> bool:
        return self.update(key, "claimed_until", _expiry(now))

    def release(self, key: Key) -> None:
        self.update(key, "claimed_until", 0)

    def update(self, key: Key, attribute: str, value: object) -> bool:
        """False, and no change, if the item is no longer ours."""
        return self._write(key, f"SET {attribute} = :value", _OURS, {":value": value}) is not None

    def delete(self, key: Key) -> None:
        """Does nothing if the item is no longer ours."""
        with suppress(self._refused):
            self._table.delete_item(
                Key=key, ConditionExpression=_OURS, ExpressionAttributeValues={":us": self._us}
            )

    def _write(
        self, key: Key, change: str, condition: str, values: Mapping[str, Any]
    ) -> Item | None:
        try:
            return self._table.update_item(
                Key=key,
                UpdateExpression=change,
                ConditionExpression=condition,
                ExpressionAttributeValues={":us": self._us, **values},
                ReturnValues="ALL_NEW",
            )["Attributes"]
        except self._refused:
            return None


def _expiry(now: datetime) -> int:
    return int((now + CLAIM_FOR).timestamp())
