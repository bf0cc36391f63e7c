"""Which Slack thread a message belongs in, and whether the channel sees it too."""

from dataclasses import dataclass

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.budgets.routes import folded
from ddbudget.notify.post import Post, Reply
from ddbudget.store.deliveries import Deliveries, Subject, Thread

_GRAVITY = {Kind.WARNING: 1, Kind.FORECAST_OVER: 2, Kind.WORSE: 2, Kind.OVER: 3}


@dataclass(frozen=True, slots=True)
class Place:
    subject: Subject
    thread: Thread | None
    """None if this message begins it."""
    broadcast: bool
    gravity: int = 0
    """The thread's, with this message in it."""

    @property
    def reply(self) -> Reply | None:
        return Reply(self.thread.ts, self.broadcast) if self.thread else None

    def thread_after(self, ts: str) -> Thread:
        return Thread(self.thread.ts if self.thread else ts, self.gravity)


def place_of(post: Post, route: str, deliveries: Deliveries) -> Place | None:
    """A surge has its own thread. Other alerts go under their budget's first of the period."""
    alert, *others = post.events
    if others or not isinstance(alert, Alert):
        return None
    if isinstance(alert.details, SurgeDetails):
        subject: Subject = folded(route), alert.details.thread
        return Place(subject, deliveries.thread(subject), broadcast=True)
    if not alert.budget:
        return None
    subject = folded(route), alert.budget, alert.period
    thread = deliveries.thread(subject)
    if not thread and route != folded(route):  # Earlier releases kept it under the route as spelt.
        thread = deliveries.thread((route, alert.budget, alert.period))
    gravity, before = _GRAVITY.get(alert.kind, 0), thread.gravity if thread else 0
    after = gravity if alert.kind is Kind.RECOVERED else max(gravity, before)
    return Place(subject, thread, broadcast=gravity >= max(before, 1), gravity=after)


def place_of_diverted(post: Post, route: str, deliveries: Deliveries) -> Place | None:
    """One check may fill many batches. Their roll-ups go under the first, unless graver."""
    alert, *others = post.events
    if not others or not isinstance(alert, Alert):
        return None
    what = "digests" if alert.kind is Kind.DIGEST else "alerts"
    subject = route, "diverted", what, str(alert.details.checked_on)
    thread = deliveries.thread(subject)
    gravity, before = _GRAVITY.get(alert.kind, 0), thread.gravity if thread else 0
    return Place(subject, thread, broadcast=gravity > before, gravity=max(gravity, before))
