"""Whose turn it is to email the outbox, and which alerts the last email told.

One email can tell thousands of alerts, and they cannot all leave the outbox in one write. So a
single item records that it went out. The item is there only until the outbox has caught up.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from ddbudget.store.claims import Claims
from ddbudget.store.items import VERSION, readable

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

_KEY = {"pk": "mailing", "sk": "turn"}


class Mailing:
    def __init__(self, table: Table) -> None:
        self._claims = Claims(table)

    def take_turn(self, now: datetime) -> frozenset[str] | None:
        """The ids in an earlier run's last email. None while another run has the turn."""
        found = self._claims.take(_KEY, now, create_as=VERSION)
        return None if found is None else frozenset(readable(found).get("emailed", ()))

    def keep_turn(self, now: datetime) -> bool:
        """False if our time ran out, and another run took over."""
        return self._claims.renew(_KEY, now)

    def record(self, alert_ids: Sequence[str]) -> None:
        """Replaces the last record, whose alerts must have left the outbox."""
        self._claims.update(_KEY, "emailed", list(alert_ids))

    def give_up_turn(self) -> None:
        """Leaves the record for the next run."""
        self._claims.release(_KEY)

    def end_turn(self) -> None:
        self._claims.delete(_KEY)
