"""Sends each route the standing of its budgets, from the latest check."""

from collections.abc import Callable
from datetime import datetime

from ddbudget.domain.alerts.decision import changed
from ddbudget.domain.alerts.digest import DigestFigures, decide_digests
from ddbudget.domain.calendar import Month
from ddbudget.jobs.load import latest_standing
from ddbudget.jobs.outbox import dispatch
from ddbudget.notify.topics import Topics
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable


def send_digest(
    snapshots: Snapshots,
    state: StateTable,
    topics: Topics,
    default_route: str | None,
    clock: Callable[[], datetime],
) -> int:
    """Returns how many were sent. A second run on one day sends none."""
    now = clock()
    standing = latest_standing(snapshots, now)
    if standing is None:
        return 0
    earlier, snoozes = _last_figures(snapshots, now), state.snoozes(now.date())
    states = state.alert_states()
    digests = decide_digests(standing, earlier, states, snoozes, default_route, now.date())
    decisions = changed(digests, states)
    if decisions:
        snapshots.save(kinds.DIGEST, Month.of(now), DigestFigures.of(standing), now)
    return dispatch(decisions, state, topics, clock)


def _last_figures(snapshots: Snapshots, now: datetime) -> DigestFigures:
    for month in (Month.of(now), Month.of(now).shift(-1)):
        if last := snapshots.daily(kinds.DIGEST, month).newest(before=now.date()):
            return last.data.model_copy(update={"day": last.at.date()})
    return DigestFigures(budgets={})
