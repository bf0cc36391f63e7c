"""Delivers a batch from the queue to Slack: each alert once, and none lost."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.alerts.alert import VERSION, Alert, Kind
from ddbudget.domain.errors import DdbudgetError, NewerFormatError
from ddbudget.notify.alarms import Alarm
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.slack import Reply, Slack, SlackError, SlackRefusedError
from ddbudget.notify.wording import roll_up, urgency, word
from ddbudget.store.deliveries import Deliveries, Subject, Thread, Turn

MOST_SINGLY = 5
"""More alerts than this, for one route from one check, become one message."""

_GRAVITY = {Kind.WARNING: 1, Kind.FORECAST_OVER: 2, Kind.WORSE: 2, Kind.OVER: 3}
_FAILURES = (DdbudgetError, BotoCoreError, ClientError)

Event = Alert | Alarm


@dataclass
class Notifier:
    slack: Slack
    deliveries: Deliveries
    default_route: str | None
    clock: Callable[[], datetime]
    refusals: list[str] = field(default_factory=list)
    """Routes that Slack refused, whose alerts went to the default route."""
    notes: list[str] = field(default_factory=list)
    """Failures to record a delivery, which only need logging."""
    _failed: dict[str, str] = field(default_factory=dict)

    def deliver(self, bodies: Mapping[str, str]) -> dict[str, str]:
        """Takes bodies by message id. Returns, by the same id, why each that failed did."""
        failures, events = {}, {}
        for message_id, body in bodies.items():
            try:
                events[message_id] = _read(body)
            except (ValueError, TypeError, ArithmeticError, NewerFormatError) as error:
                failures[message_id] = f"This is no alert that we can read: {error}"
        for route, group in self._groups({event.id: event for event in events.values()}):
            self._deliver_group(route, group)
        failed = self._failed
        return failures | {
            key: failed[each.id] for key, each in events.items() if each.id in failed
        }

    def _groups(self, events: Mapping[str, Event]) -> Iterator[tuple[str | None, list[Event]]]:
        checks = defaultdict(list)
        for event in events.values():
            if isinstance(event, Alarm):
                yield self.default_route, [event]
                continue
            if event.details.told_with:  # That alert stays in the queue until it is posted.
                continue
            route = event.details.route or self.default_route
            if event.kind in (Kind.DIGEST, Kind.CLOSED):  # A line could not stand for these.
                yield route, [event]
            else:
                checks[route, event.details.checked_on].append(event)
        # The queue keeps no order, and older news must not have the last word.
        for route, day in sorted(checks, key=lambda check: check[1] or date.min):
            alerts = checks[route, day]
            ordered: list[Event] = [*sorted(alerts, key=urgency)]
            for group in _as_messages(ordered):
                yield route, group

    def _deliver_group(self, route: str | None, group: Sequence[Event]) -> None:
        for events in _as_messages([event for event in group if self._claim(event)]):
            try:
                self._post(route, events)
            except _FAILURES as error:
                for event in events:
                    self._failed[event.id] = str(error)
                    self._try(self.deliveries.release, event.id)

    def _claim(self, event: Event) -> bool:
        try:
            turn = self.deliveries.claim(event.id, self.clock())
        except _FAILURES as error:
            self._failed[event.id] = str(error)
            return False
        if turn is Turn.TAKEN:
            self._failed[event.id] = "Another run is posting this alert."
        return turn is Turn.OURS

    def _post(self, route: str | None, events: Sequence[Event]) -> None:
        if route is None:
            raise SlackError("This alert has no Slack route. Set DefaultSlackRoute.")
        first, *others = events
        if isinstance(first, Alarm):
            self._send(route, first.message(), events)
        elif others:
            self._send(route, roll_up([each for each in events if isinstance(each, Alert)]), events)
        elif first.budget and self.slack.has_threads(route):
            self._send_in_thread(route, first, (route, first.budget, first.period))
        else:
            self._send(route, word(first), events)

    def _send_in_thread(self, route: str, alert: Alert, subject: Subject) -> None:
        """Under the budget's first alert of the period, and in the channel too if it escalates."""
        thread = self.deliveries.thread(subject)
        gravity = _GRAVITY.get(alert.kind, 0)
        reply = thread and Reply(thread.ts, broadcast=gravity >= max(thread.gravity, 1))
        if ts := self._send(route, word(alert), [alert], reply):
            if thread and alert.kind is not Kind.RECOVERED:
                gravity = max(gravity, thread.gravity)
            kept = Thread(thread.ts if thread else ts, gravity)
            if kept != thread:
                self._try(self.deliveries.keep_thread, subject, kept, self.clock())

    def _send(
        self, route: str, message: Message, events: Sequence[Event], reply: Reply | None = None
    ) -> str | None:
        """Returns the message's timestamp, if it reached its own route and has one."""
        try:
            ts = self.slack.post(route, message, reply)
        except SlackRefusedError as refusal:
            ts = None
            self._divert(route, message, refusal)
        for event in events:  # It is sent. Failing now would only send it again.
            self._try(self.deliveries.record, event.id, self.clock())
        return ts

    def _divert(self, route: str, message: Message, refusal: SlackRefusedError) -> None:
        why = f"Slack refused {tidy(route)}: {refusal}."
        self.refusals.append(why)
        if not self.default_route or route == self.default_route:
            raise SlackError(why)
        note = f"{why} This alert came here instead, as will others until that route is mended."
        try:
            self.slack.post(
                self.default_route, replace(message, paragraphs=[*message.paragraphs, note])
            )
        except SlackRefusedError as second:
            raise SlackError(f"{why} It refused the default route too: {second}.") from None

    def _try(self, write: Callable[..., None], *arguments: object) -> None:
        try:
            write(*arguments)
        except _FAILURES as error:
            self.notes.append(f"Could not update the delivery record: {error}")


def _read(body: str) -> Event:
    fields = dict(json.loads(body))
    if "AlarmName" in fields:
        return Alarm.model_validate(fields)
    if fields.get("version", VERSION) > VERSION:
        raise NewerFormatError("This alert", fields["version"], VERSION)
    alert = Alert.model_validate(fields)
    word(alert)  # One that cannot be put into words must fail alone, not with its roll-up.
    return alert


def _as_messages(events: list[Event]) -> list[list[Event]]:
    return [events] if len(events) > MOST_SINGLY else [[each] for each in events]
