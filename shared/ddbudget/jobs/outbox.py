"""Stores decisions, and sends the alerts that they queue: each as an event, then all by email."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.decision import Decision
from ddbudget.domain.errors import DdbudgetError
from ddbudget.notify.email import batches
from ddbudget.notify.topics import Topics
from ddbudget.store.state import StateTable

MOST_FAILURES = 10
"""After this many, AWS is down for us, and the rest can wait for the retry."""
SECONDS_BETWEEN_EMAILS = 0.2
"""SNS suspends an address that gets over ten a second, as runs that overlap could send."""

_AWS_ERRORS = (BotoCoreError, ClientError)


def dispatch(
    decisions: Iterable[Decision], state: StateTable, topics: Topics, clock: Callable[[], datetime]
) -> int:
    """Commit, then drain the outbox, whoever filled it. One failure holds up no other alert.

    Each decision costs a write, so pass only those that have `changed`.
    """
    run = _Dispatch(state, topics, clock)
    for decision in decisions:
        run.attempt(partial(state.commit, decision.state, decision.alerts, clock()))
    run.drain()
    if run.failures:
        raise DdbudgetError(
            f"Some alerts could not be sent, and the next run will send them: {run.failures[0]}"
        ) from run.failures[0]
    if state.set_aside:
        raise state.set_aside[0]
    return len(run.published | run.emailed)


@dataclass
class _Dispatch:
    state: StateTable
    topics: Topics
    clock: Callable[[], datetime]
    failures: list[Exception] = field(default_factory=list)
    published: set[str] = field(default_factory=set)
    emailed: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    """The alerts that are left to the next run."""

    def attempt(self, step: Callable[[], bool], alert_ids: Iterable[str] = ()) -> bool:
        if len(self.failures) < MOST_FAILURES:
            try:
                return step()
            except _AWS_ERRORS as error:
                self.failures.append(error)
        self.failed.update(alert_ids)
        return False

    def drain(self) -> None:
        """Looks again after each turn to email, as a run that came meanwhile left its own to us."""
        while waiting := [each for each in self.state.waiting() if each not in self.failed]:
            for alert_id in waiting:
                self.attempt(partial(self._publish, alert_id), [alert_id])
            if not self.attempt(self._email_published):
                return

    def _email_published(self) -> bool:
        """False if there was nothing to do, or another run is doing it."""
        if all(alert.id in self.failed for alert in self.state.published()):
            return False
        mailing = self.state.mailing
        already_emailed = mailing.take_turn(self.clock())
        if already_emailed is None:
            return False
        try:
            self._email_in_turn(already_emailed)
        except _AWS_ERRORS:
            mailing.give_up_turn()
            raise
        mailing.end_turn()
        return True

    def _publish(self, alert_id: str) -> bool:
        claim = self.state.claim(alert_id, self.clock())
        if claim is None or claim.published:
            return False
        try:
            self.topics.publish(claim.alert)
            self.state.mark_published(alert_id)
        except _AWS_ERRORS:
            self.state.release(alert_id)
            raise
        self.published.add(alert_id)
        return True

    def _email_in_turn(self, already_emailed: frozenset[str]) -> None:
        due = []
        for alert in self.state.published():  # Read anew: the last turn may have just ended.
            if alert.id in already_emailed or alert.details.told_with:
                self.state.remove(alert.id)
            elif alert.id not in self.failed:
                due.append(alert)
        for alerts in batches(due):
            ids = [alert.id for alert in alerts]
            if not self.state.mailing.keep_turn(self.clock()):
                return
            if self.attempt(partial(self._email, alerts), ids):
                self.state.mailing.record(ids)
                for alert_id in ids:
                    self.state.remove(alert_id)

    def _email(self, alerts: Sequence[Alert]) -> bool:
        if self.emailed:
            time.sleep(SECONDS_BETWEEN_EMAILS)
        self.topics.email(*alerts)
        self.emailed.update(alert.id for alert in alerts)
        return True
