"""The state table: what has been said, what is waiting to go out, and what is snoozed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.calendar import DAY, midnight
from ddbudget.domain.errors import NewerFormatError
from ddbudget.domain.identity import stable_id
from ddbudget.store.claims import Claims, Key
from ddbudget.store.items import VERSION, Item, item, partition, readable
from ddbudget.store.mailing import Mailing

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

_SAME_REVISION = "attribute_not_exists(pk) OR (revision = :revision AND version <= :version)"
_STILL_THERE = "attribute_exists(pk)"
_LOST_RACE = {"ConditionalCheckFailed", "TransactionConflict"}


@dataclass(frozen=True, slots=True)
class Claim:
    alert: Alert
    published: bool
    """Whether the alerts topic has it already, so that only the email is left."""


class StateTable:
    def __init__(self, table: Table, *, set_aside_newer: bool = False) -> None:
        """An item of a newer format is an error: at once, or one kept in `set_aside` for later."""
        self.set_aside: list[NewerFormatError] = []
        self._set_aside_newer = set_aside_newer
        self.mailing = Mailing(table)
        self._table = table
        self._claims = Claims(table)
        self._errors = table.meta.client.exceptions

    def alert_states(self) -> dict[str, AlertState]:
        found = (AlertState.model_validate_json(each["body"]) for each in self._items("watch"))
        return {state.subject: state for state in found}

    def commit(self, state: AlertState, alerts: Sequence[Alert], now: datetime) -> bool:
        """Store a state and queue its alerts, both or neither. False if another run came first.

        botocore gives a transaction a token, by which DynamoDB knows a repeat and applies it once.
        """
        revised = state.model_copy(update={"revision": state.revision + 1})
        fields: dict[str, Any] = {"revision": revised.revision, "body": revised.model_dump_json()}
        if expires := state.expires(now):
            fields["expires_at"] = int(expires.timestamp())
        puts: list[dict[str, Any]] = [
            {
                "Item": item("watch", stable_id(state.subject), **fields),
                "ConditionExpression": _SAME_REVISION,
                "ExpressionAttributeValues": {":revision": state.revision, ":version": VERSION},
            }
        ]
        for place, alert in enumerate(alerts):
            queued = {"body": alert.model_dump_json(), "order": f"{now.isoformat()}/{place:03}"}
            puts.append({"Item": item("outbox", alert.id, claimed_until=0, **queued)})
        writes: list[Any] = [{"Put": {"TableName": self._table.name, **put}} for put in puts]
        try:
            self._table.meta.client.transact_write_items(TransactItems=writes)
        except self._errors.TransactionCanceledException as error:
            response: Any = error.response
            if _LOST_RACE & {each.get("Code") for each in response.get("CancellationReasons", [])}:
                return False
            raise
        return True

    def waiting(self) -> list[str]:
        """The ids in the outbox, oldest first."""
        return [each["sk"] for each in self._outbox()]

    def published(self) -> list[Alert]:
        """The alerts in the outbox of which only the email is left, oldest first."""
        return [Alert.model_validate_json(e["body"]) for e in self._outbox() if "published" in e]

    def claim(self, alert_id: str, now: datetime) -> Claim | None:
        """Take an alert from the outbox for a while. None if another run has it, or sent it."""
        found = self._claims.take(_in_outbox(alert_id), now)
        if found is None:
            return None
        return Claim(Alert.model_validate_json(found["body"]), "published" in found)

    def mark_published(self, alert_id: str) -> None:
        """Whoever has the claim by now. If the alert is gone, another run has finished the job."""
        with suppress(self._errors.ConditionalCheckFailedException):
            self._table.update_item(
                Key=_in_outbox(alert_id),
                UpdateExpression="SET published = :yes",
                ConditionExpression=_STILL_THERE,
                ExpressionAttributeValues={":yes": True},
            )

    def release(self, alert_id: str) -> None:
        self._claims.release(_in_outbox(alert_id))

    def remove(self, alert_id: str) -> None:
        self._table.delete_item(Key=_in_outbox(alert_id))

    def snoozes(self, today: date) -> dict[str, date]:
        """The last quiet day of each budget that is snoozed now."""
        found = {e["budget"]: date.fromisoformat(e["until"]) for e in self._items("snooze")}
        return {name: until for name, until in found.items() if until >= today}

    def snooze(self, budget: str, until: date) -> None:
        expires_at = int(midnight(until + 2 * DAY).timestamp())
        attributes = {"budget": budget, "until": until.isoformat(), "expires_at": expires_at}
        self._table.put_item(Item=item("snooze", stable_id(budget), **attributes))

    def wake(self, budget: str) -> None:
        self._table.delete_item(Key={"pk": "snooze", "sk": stable_id(budget)})

    def _items(self, pk: str) -> Iterator[Item]:
        for each in partition(self._table, pk):
            try:
                yield readable(each)
            except NewerFormatError as refusal:
                if not self._set_aside_newer:
                    raise
                self.set_aside.append(refusal)

    def _outbox(self) -> list[Item]:
        return sorted(self._items("outbox"), key=lambda each: each["order"])


def _in_outbox(alert_id: str) -> Key:
    return {"pk": "outbox", "sk": alert_id}
