"""Stores decisions, and publishes the alerts that they queue."""

from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.alerts.state import Decision
from ddbudget.domain.errors import DdbudgetError
from ddbudget.notify.topics import Topics
from ddbudget.store.state import StateTable

MOST_FAILURES = 10
"""After this many, AWS is down for us, and the rest can wait for the retry."""


def dispatch(
    decisions: Iterable[Decision], state: StateTable, topics: Topics, clock: Callable[[], datetime]
) -> int:
    """Commit, then drain the outbox, whoever filled it. One failure holds up no other alert."""
    failures: list[Exception] = []

    def attempt(step: Callable[[], bool]) -> bool:
        if len(failures) < MOST_FAILURES:
            try:
                return step()
            except (BotoCoreError, ClientError) as error:
                failures.append(error)
        return False

    for decision in decisions:
        if decision.changed:
            attempt(partial(state.commit, decision.state, decision.alerts, clock()))
    sent = sum(attempt(partial(_publish, id_, state, topics, clock)) for id_ in state.waiting())
    if failures:
        raise DdbudgetError(
            f"Some alerts could not be sent, and the next run will send them: {failures[0]}"
        ) from failures[0]
    if state.set_aside:
        raise state.set_aside[0]
    return sent


def _publish(
    alert_id: str, state: StateTable, topics: Topics, clock: Callable[[], datetime]
) -> bool:
    claim = state.claim(alert_id, clock())
    if claim is None:
        return False
    try:
        if not claim.published:
            topics.publish(claim.alert)
            state.mark_published(alert_id)
        if not claim.alert.details.told_with:
            topics.email(claim.alert)
    except (BotoCoreError, ClientError):
        state.release(alert_id)
        raise
    state.remove(alert_id)
    return True
