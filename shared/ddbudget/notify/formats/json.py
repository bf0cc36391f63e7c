"""For a program of the user's own: the SNS event's public fields, and the headline."""

from dataclasses import asdict
from uuid import uuid4

from ddbudget.domain.alerts.alert import VERSION, Alert
from ddbudget.domain.identity import stable_id
from ddbudget.notify.message import Message
from ddbudget.notify.post import Body, Event, Format, Post, Send, expect_success
from ddbudget.notify.wording import word

_BLANK = dict.fromkeys(name for name in Alert.model_fields if name != "details")


def body(post: Post) -> Body:
    """A roll-up has the fields of its most urgent alert, so that every body has one shape."""
    events = post.events
    found = _told(events[0] if events else None, post.message)
    if len(events) > 1:
        found["id"] = stable_id(*sorted(event.id for event in events))
        found["alerts"] = [_told(each, word(each)) for each in events if isinstance(each, Alert)]
    return found | {"diverted": post.diverted} if post.diverted else found


def _told(event: Event | None, message: Message) -> Body:
    link = {"link": asdict(message.link)} if message.link else {}
    return _fields(event) | {"headline": message.headline} | link


def _fields(event: Event | None) -> Body:
    if isinstance(event, Alert):
        return event.model_dump(mode="json", exclude={"details"})
    kind, identity = ("alarm", event.id) if event else ("test", uuid4().hex)
    return _BLANK | {"version": VERSION, "id": identity, "kind": kind}


def _deliver(post: Post, _site: str, send: Send) -> None:
    expect_success(send(body(post)))


FORMAT = Format("The webhook", _deliver, for_programs=True)
