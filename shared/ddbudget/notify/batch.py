"""Reads the queue's messages, and sorts them into what each route is to be sent."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from ddbudget.domain.alerts.alert import VERSION, Alert, Kind
from ddbudget.domain.budgets.routes import folded
from ddbudget.domain.errors import NewerFormatError
from ddbudget.domain.identity import stable_id
from ddbudget.notify.alarms import Alarm
from ddbudget.notify.post import Event, Post
from ddbudget.notify.wording import roll_up, urgency, word

MOST_SINGLY = 5
"""More alerts than this, for one route from one check, become one message."""
MOST_REASONS = 3


@dataclass(frozen=True, slots=True)
class Delivery:
    """One event, for one route."""

    event: Event
    route: str | None
    """None if it is for the default route, and the stack has none."""
    key: str
    """Of its record."""
    needs_message: bool = True
    """False if it is only for programs. See `Alert.needs_message`."""

    @property
    def day(self) -> date | None:
        """Of the check that it comes from."""
        return self.event.details.checked_on if isinstance(self.event, Alert) else None


def read_event(body: str) -> Event:
    fields = dict(json.loads(body))
    if "AlarmName" in fields:
        return Alarm.model_validate(fields)
    if fields.get("version", VERSION) > VERSION:
        raise NewerFormatError("This alert", fields["version"], VERSION)
    alert = Alert.model_validate(fields)
    word(alert)  # One that cannot be put into words must fail alone, not with its roll-up.
    return alert


def deliveries_of(event: Event, default_route: str | None) -> list[Delivery]:
    """One for each route, though it be spelt in two ways, or be the default and named too."""
    if isinstance(event, Alarm):
        return [Delivery(event, default_route, event.id)]
    found: dict[str | None, Delivery] = {}
    for place, written in enumerate(event.routes):
        # The first route's key is the one that earlier releases recorded.
        key = f"{event.id}#{stable_id(written)}" if place else event.id
        route = written or default_route
        found.setdefault(folded(route), Delivery(event, route, key, event.needs_message(written)))
    return list(found.values())


def diversion_of(event: Event, default_route: str) -> Delivery:
    """Stands for the default route's one message, whichever of the event's routes refuse."""
    return Delivery(event, default_route, f"{event.id}#diverted")


def in_groups(deliveries: Iterable[Delivery]) -> Iterator[list[Delivery]]:
    """Those that could share a message, the most urgent first. Each group is from one check."""
    groups = defaultdict(list)
    for each in deliveries:
        groups[each.day or date.min, _company(each.event)].append(each)
    # The queue keeps no order, and older news must not have the last word.
    for key in sorted(groups):
        yield sorted(groups[key], key=lambda each: _urgency(each.event))


def as_messages(group: Sequence[Delivery], most_singly: int = MOST_SINGLY) -> list[list[Delivery]]:
    """An event counts once, for however many refused routes it is here."""
    by_event = defaultdict(list)
    for each in group:
        by_event[each.event.id].append(each)
    return [list(group)] if len(by_event) > most_singly else list(by_event.values())


def messages_of(deliveries: Iterable[Delivery], most_singly: int) -> list[list[Delivery]]:
    """One route's messages, in order."""
    return [each for group in in_groups(deliveries) for each in as_messages(group, most_singly)]


def precedence(message: Sequence[Delivery]) -> tuple[object, ...]:
    """Sorts the messages of several routes as one route's are: by day, and then by urgency."""
    return message[0].day or date.min, _urgency(message[0].event)


def post_of(deliveries: Sequence[Delivery]) -> Post:
    events = list({each.event.id: each.event for each in deliveries}.values())
    first, *others = events
    if isinstance(first, Alarm):
        return Post(first.message(), events)
    alerts = [each for each in events if isinstance(each, Alert)]
    return Post(roll_up(alerts) if others else word(first), events)


def diverted(post: Post, refusals: Iterable[str]) -> Post:
    """The same, saying why it is at the default route."""
    reasons = list(dict.fromkeys(refusals))
    why = reasons[:MOST_REASONS]
    if more := len(reasons[MOST_REASONS:]):
        why.append(f"{more:,} more {'routes' if more > 1 else 'route'} refused too.")
    these = "These" if len(post.events) > 1 else "This alert"
    routes = "those routes are" if len(reasons) > 1 else "that route is"
    note = f"{' '.join(why)} {these} came here instead, as will others until {routes} mended."
    message = replace(post.message, paragraphs=[*post.message.paragraphs, note])
    return replace(post, message=message, diverted=note)


def _company(event: Event) -> str:
    """A line could not stand for an alarm or a month's close. Digests mix only with their like."""
    if isinstance(event, Alarm) or event.kind is Kind.CLOSED:
        return event.id
    return event.kind if event.kind is Kind.DIGEST else ""


def _urgency(event: Event) -> tuple[object, ...]:
    return urgency(event) if isinstance(event, Alert) else ()
