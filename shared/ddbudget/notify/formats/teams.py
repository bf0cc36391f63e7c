"""Microsoft Teams: an Adaptive Card, for the webhook of a workflow.

All text is in `TextRun`s, which render no Markdown, so no name can make a link or a mention.
There is no chart: Teams accepts a card before it tries to show it, so one that it could not
show would be lost without a word.
"""

import json
from collections.abc import Iterator

from ddbudget.domain.addresses import usage_page
from ddbudget.notify.message import BAR_LEGEND, Link, Message
from ddbudget.notify.post import Body, Format, Post, Send, expect_success

CARD_BYTES = 25_000
"""Teams takes 28 KB, with what the workflow adds."""
LINE_BYTES = 3000
LONGEST_URL = 4000
FLOW_BOT_LIMIT = 25
"""For each connection, however many workflows share it. Further cards are accepted, and lost."""


def card(message: Message, site: str) -> Body:
    top = [_line(f"{message.icon} {message.headline}", weight="Bolder", size="Medium")]
    if message.bar:
        top += [_line(message.bar, fontType="Monospace"), _close(_aside(BAR_LEGEND))]
    footer = [_aside(message.footer)] if message.footer else []
    links = (message.link, Link("Usage in Datadog", usage_page(site)))
    actions = [_button(link) for link in links if link and len(link.url) <= LONGEST_URL]
    middle = _within(CARD_BYTES - _size([top, footer, actions]), message)
    return {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.4",
        "body": [*top, *middle, *footer],
        "actions": actions,
    }


def _within(room: int, message: Message) -> list[Body]:
    """As many of its lines as fit, and a count of the rest."""
    lines, kept = list(_lines(message)), []
    for line in lines:
        if (room := room - _size([line])) < 0:
            break
        kept.append(line)
    left_out = message.more + len(lines) - len(kept)
    return [*kept, _close(_line(f"…and {left_out:,} more"))] if left_out else kept


def _lines(message: Message) -> Iterator[Body]:
    """A block for each line, as not every client of Teams shows a break within one."""
    for group in (*(text.split("\n") for text in message.paragraphs), message.items):
        for place, text in enumerate(filter(str.strip, group)):
            yield _close(_line(text)) if place else _line(text)


def _line(text: str, **style: object) -> Body:
    while _size(text) > LINE_BYTES:
        text = f"{text[: len(text) * 9 // 10]}…"
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}


def _aside(text: str) -> Body:
    return _line(text, size="Small", isSubtle=True)


def _close(line: Body) -> Body:
    return line | {"spacing": "None"}


def _button(link: Link) -> Body:
    return {"type": "Action.OpenUrl", "title": link.label, "url": link.url}


def _size(part: object) -> int:
    """As it is sent, with an escape for whatever is not ASCII."""
    return len(json.dumps(part))


def _deliver(post: Post, site: str, send: Send) -> None:
    content = card(post.message, site)
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": content}
    expect_success(send({"type": "message", "attachments": [attachment]}))


FORMAT = Format("Teams", _deliver, pause=0.25, limit=FLOW_BOT_LIMIT)
