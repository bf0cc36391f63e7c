"""Alerts as plain-text email. Many share one, as SNS suspends an address that gets a burst."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ddbudget.domain.addresses import usage_page
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.budget_row import BudgetRow
from ddbudget.domain.alerts.details import ListDetails
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.wording import roll_up, urgency, word

MOST_SINGLY = 5
MOST_TOGETHER = 5000
"""The ids of an email's alerts are recorded in one DynamoDB item, of at most 400 KB."""
SUBJECT_LIMIT = 99
TEXT_LIMIT = 250_000
"""In bytes. SNS takes 256 KB, and the rest is for the headline and the link."""


@dataclass(frozen=True, slots=True)
class Email:
    subject: str
    text: str


def batches(alerts: Sequence[Alert]) -> list[Sequence[Alert]]:
    """The alerts of each email. A roll-up is split only if the names alone would not fit."""
    if len(alerts) <= MOST_SINGLY:
        return [[alert] for alert in alerts]
    return list(_split(sorted(alerts, key=lambda alert: (urgency(alert), alert.budget or ""))))


def compose(alerts: Sequence[Alert], site: str) -> Email:
    """The email for one of the `batches`, with as much detail as fits."""
    if len(alerts) == 1:
        message = word(alerts[0])
    else:
        message = Message("", _headline(alerts), [next(filter(_fits, _texts(alerts)))])
    subject = _subject(f"ddbudget: {message.headline}")
    return Email(subject, f"{plain_text(message)}\n{usage_page(site)}")


def plain_text(message: Message) -> str:
    items = [*message.items, *([f"…and {message.more:,} more"] if message.more else [])]
    link = f"{message.link.label}: {message.link.url}" if message.link else None
    parts = (message.headline, *message.paragraphs, "\n".join(items), link, message.footer)
    return "\n\n".join(filter(None, parts))


def _split(alerts: Sequence[Alert]) -> Iterator[Sequence[Alert]]:
    if len(alerts) == 1 or (len(alerts) <= MOST_TOGETHER and _fits(_names(alerts))):
        yield alerts
    else:
        middle = len(alerts) // 2
        yield from _split(alerts[:middle])
        yield from _split(alerts[middle:])


def _headline(alerts: Sequence[Alert]) -> str:
    if all(alert.kind is Kind.DIGEST for alert in alerts):
        return f"Datadog budgets: the digests of {len(alerts):,} routes"
    return roll_up(alerts).headline


def _texts(alerts: Sequence[Alert]) -> Iterator[str]:
    """Ever shorter ways to tell the alerts, each of which names every budget."""
    messages = [word(alert) for alert in alerts]
    pairs = list(zip(alerts, messages, strict=True))
    summary = "\n".join(f"{m.icon} {_route(alert)}{m.headline}" for alert, m in pairs)
    in_full = [(alert, f"{_route(alert)}{plain_text(message)}") for alert, message in pairs]
    yield "\n\n----\n\n".join([summary, *(text for _, text in in_full)])
    # The headline of a digest or of a month's close names none of its budgets.
    yield "\n\n----\n\n".join([summary, *(text for alert, text in in_full if _listed(alert))])
    yield _names(alerts)


def _listed(alert: Alert) -> Sequence[BudgetRow]:
    return alert.details.lines if isinstance(alert.details, ListDetails) else ()


def _route(alert: Alert) -> str:
    """Only their routes tell digests apart."""
    route = alert.details.route
    return f"{tidy(route)}: " if route and alert.kind is Kind.DIGEST else ""


def _names(alerts: Sequence[Alert]) -> str:
    """Each budget under what is said of it, and each notice by its headline."""
    groups: dict[str, list[str]] = {}
    for alert in alerts:
        for line in _listed(alert):
            groups.setdefault(f"{alert.kind}, {line.status}", []).append(tidy(line.name))
        if not _listed(alert):
            name = tidy(alert.budget) if alert.budget else word(alert).headline
            groups.setdefault(alert.kind, []).append(name)
    lists = (
        "\n".join([f"{heading.replace('_', ' ').capitalize()}:", *names])
        for heading, names in groups.items()
    )
    return "\n\n".join(["There is room only for names. `ddbudget status` has the figures.", *lists])


def _fits(text: str) -> bool:
    return len(text.encode()) <= TEXT_LIMIT


def _subject(text: str) -> str:
    """Measured in bytes, the strictest way in which SNS could count."""
    if len(text.encode()) <= SUBJECT_LIMIT:
        return text
    return f"{text.encode()[: SUBJECT_LIMIT - 3].decode(errors='ignore')}..."
