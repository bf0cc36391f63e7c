"""Replays a month of daily checks through the real jobs, without sockets or disks."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Standing
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget.store.snapshots import Snapshots
from ddbudget_sandbox.datadog import Api


@dataclass
class Memory:
    """Blobs in a dictionary."""

    bodies: dict[str, bytes] = field(default_factory=dict)

    def get(self, key: str) -> bytes | None:
        return self.bodies.get(key)

    def put(self, key: str, body: bytes) -> None:
        self.bodies[key] = body

    def delete(self, key: str) -> None:
        del self.bodies[key]

    def names(self, folder: str) -> list[str]:
        inside = (key[len(folder) + 1 :] for key in self.bodies if key.startswith(f"{folder}/"))
        return sorted({key.partition("/")[0] for key in inside})


class Direct(Transport):
    """Hands each request straight to the simulator."""

    def __init__(self, api: Api, now: datetime) -> None:
        super().__init__(Address.of("datadoghq.com", "http://127.0.0.1"), lambda: Keys("a", "b"))
        self._api, self._now = api, now

    def _send(
        self, path: str, params: Mapping[str, str], payload: Mapping[str, object] | None = None
    ) -> tuple[int, bytes]:
        body = None if payload is None else json.dumps(payload).encode()
        reply = self._api.reply(path, params, self._now, body)
        return reply.status, json.dumps(reply.body).encode()


def fetches(
    api: Api, month: Month, days: Collection[int], budgets: Sequence[Budget] = ()
) -> Iterator[tuple[datetime, Snapshots]]:
    """The snapshots as they stand after the fetch on each of these days, counted from a 1st."""
    memory = Memory()
    for day in days:
        now = month.start + timedelta(days=day - 1, hours=7)
        running = Month.of(now)
        snapshots, _ = refresh(
            Datadog(Direct(api, now)), memory, now, running, months_needed(budgets, running)
        )
        yield now, Snapshots(Memory(dict(memory.bodies)), snapshots.account)


def evaluation(snapshots: Snapshots, now: datetime, budgets: Sequence[Budget]) -> Evaluation:
    return evaluate(budgets, Loader(snapshots, now), Month.of(now))


def standings(
    api: Api, month: Month, days: Collection[int], budgets: Sequence[Budget]
) -> Iterator[Standing]:
    for now, snapshots in fetches(api, month, days):
        yield evaluation(snapshots, now, budgets).standing
