"""Replays a month of daily checks through the real jobs, without sockets or disks."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.metrics import Metrics
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.decision import Decision
from ddbudget.domain.alerts.news import Findings, decide_news
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.surge_news import announced_surges, decide_surges, ongoing_surges
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Standing
from ddbudget.domain.surges.survey import Survey
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget.jobs.survey import Surveyor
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


@dataclass
class Install:
    """A stack without its AWS: the same fetch, check and watch, with their state in memory."""

    api: Api
    budgets: Sequence[Budget]
    default_route: str = "#ops"
    company: Company = NO_COMPANY
    memory: Memory = field(default_factory=Memory)
    states: dict[str, AlertState] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)

    def fetch(self, now: datetime) -> None:
        running = Month.of(now)
        needed = {running.shift(-1), *months_needed(self.budgets, running)}
        snapshots, _ = refresh(Datadog(Direct(self.api, now)), self.memory, now, running, needed)
        snapshots.make_current(now)

    def check(self, now: datetime) -> Standing:
        loader = self.loader(now)
        found = evaluate(self.budgets, loader, loader.running)
        findings = Findings(
            budgets=self.budgets,
            ages=loader.ages(),
            usage_through=found.usage_through,
            this_month=found,
            last_month=None,
            default_route=self.default_route,
        )
        self._send(decide_news(findings, self.states, {}, now).decisions)
        return found.standing

    def watch(self, now: datetime) -> Survey:
        surveyor = Surveyor(Metrics(Direct(self.api, now)), self.loader(now))
        survey = surveyor.survey(self.budgets, ongoing_surges(self.states))
        decisions = decide_surges(survey, self.states, {}, self.default_route, now)
        surveyor.keep(survey, announced_surges(survey, self.states, decisions))
        self._send(decisions)
        return survey

    def loader(self, now: datetime) -> Loader:
        return Loader(Snapshots.current(self.memory, "datadoghq.com"), now, company=self.company)

    def _send(self, decisions: Iterable[Decision]) -> None:
        for decision in decisions:
            self.states[decision.state.subject] = decision.state
            self.alerts += decision.alerts
