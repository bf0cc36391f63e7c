"""Lays a message out in Block Kit, within Slack's limits and with all outside text made inert."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from ddbudget.domain.addresses import usage_page
from ddbudget.domain.calendar import short_date
from ddbudget.notify.message import BAR_LEGEND, Chart, Link, Message

Block = dict[str, Any]

SECTION_LIMIT = 2900
ITEMS_LIMIT = 9000
"""All items together. Slack also limits a whole message, to a size that it does not state."""
CHART_POINTS = 16
MOST_MENTIONS = 20


def payload(message: Message, site: str, *, chart: bool = True) -> dict[str, Any]:
    headline = _inert(message.headline, 1000)
    blocks = [_section(f"{message.icon} *{headline}*")]
    if message.bar:
        blocks.append(_section(f"`{message.bar}`\n{BAR_LEGEND}"))
    blocks += [_section(_inert(text, SECTION_LIMIT)) for text in message.paragraphs if text.strip()]
    blocks += map(_section, _pages(message.items, message.more))
    if message.link:
        blocks += _link(message.link)
    if message.mentions:
        # The one place where Slack may look for @names. Mentions are validated with the budget.
        called = " ".join(map(_mention, message.mentions[:MOST_MENTIONS]))
        blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": called}})
    if chart and message.chart:
        blocks.append(_chart(message.chart))
    footer = [_inert(message.footer, 1000)] if message.footer else []
    footer.append(f"<{usage_page(site)}|Usage in Datadog>")
    blocks.append({"type": "context", "elements": [_text(" · ".join(footer))]})
    return {
        "text": f"{message.icon} {headline}",
        "blocks": blocks,
        "unfurl_links": False,
        "unfurl_media": False,
    }


def _inert(text: str, most: int) -> str:
    """Escaped, and cut to a length as Slack may count it, never within an escape."""
    text = text[:most]
    escaped = escape(text, quote=False)
    while _length(escaped) > most:
        text = text[: len(text) * 9 // 10]
        escaped = f"{escape(text, quote=False)}…"
    return escaped


def _length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def _pages(items: Sequence[str], more: int) -> Iterator[str]:
    lines, room = [], ITEMS_LIMIT
    for item in items:
        line = _inert(item, 1000)
        if (room := room - _length(line) - 1) < 0:
            break
        lines.append(line)
    if left_out := more + len(items) - len(lines):
        lines.append(f"…and {left_out:,} more")
    page = ""
    for line in lines:
        if _length(page) + _length(line) >= SECTION_LIMIT:
            yield page
            page = ""
        page = f"{page}\n{line}" if page else line
    if page:
        yield page


def _text(text: str) -> Block:
    """`verbatim` stops Slack from turning bare addresses and @names into links and pings."""
    return {"type": "mrkdwn", "text": text, "verbatim": True}


def _section(text: str) -> Block:
    return {"type": "section", "text": _text(text)}


def _link(link: Link) -> list[Block]:
    """Nothing if it is too long, as a URL that is cut leads astray."""
    url = escape(link.url, quote=False).replace("|", "%7C")
    text = f"<{url}|{_inert(link.label, 200)}>"
    return [_section(text)] if _length(text) <= SECTION_LIMIT else []


def _mention(who: str) -> str:
    if who.startswith("@"):
        return _inert(who, 100)
    return f"<!subteam^{_inert(who, 30)}>" if who.startswith("S") else f"<@{_inert(who, 30)}>"


def _chart(chart: Chart) -> Block:
    step = -(-len(chart.points) // CHART_POINTS)
    points = [(short_date(day), round(cost)) for day, cost in chart.points[::-step][::-1]]
    series = {"Spend": points, "Budget": [(day, round(chart.amount)) for day, _ in points]}
    return {
        "type": "data_visualization",
        "title": chart.title,
        "chart": {
            "type": "line",
            "series": [
                {"name": name, "data": [{"label": day, "value": cost} for day, cost in data]}
                for name, data in series.items()
            ],
            "axis_config": {"categories": [day for day, _ in points], "y_label": "USD"},
        },
    }
