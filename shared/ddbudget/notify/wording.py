"""What each alert says. It is read on a phone: which budget, how far over, by when, and why.

To word a new kind, give it a file in `words/`, a line in `_WORDS` and an icon in `words/signs.py`.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.notify import phrases
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.words import budget, notices, summaries, surges
from ddbudget.notify.words.signs import ICONS, freshness

_WORDS: dict[Kind, Callable[[Alert], Message]] = {
    Kind.SURGE: surges.surge,
    Kind.SUBSIDED: surges.subsided,
    Kind.PROBLEM: notices.notice,
    Kind.DIGEST: summaries.digest,
    Kind.CLOSED: summaries.closed,
}
"""Any other kind gives its budget's figures or, if it has no budget, is a notice."""
_COUNTED = {
    Kind.OVER: ("over", "over"),
    Kind.FORECAST_OVER: ("heading over", "heading over"),
    Kind.WORSE: ("getting worse", "getting worse"),
    Kind.SURGE: ("surge", "surges"),
    Kind.ANOMALY: ("jump in usage", "jumps in usage"),
    Kind.WARNING: ("warning", "warnings"),
    Kind.PROBLEM: ("problem", "problems"),
    Kind.RECOVERED: ("back on track", "back on track"),
    Kind.SUBSIDED: ("surge ended", "surges ended"),
    Kind.DIGEST: ("digest", "digests"),
}
"""What a roll-up's headline calls one of a kind, and several. Any other kind is a notice."""


def word(alert: Alert) -> Message:
    usual = notices.notice if alert.budget is None else budget.budget_alert
    return _WORDS.get(alert.kind, usual)(alert)


def roll_up(alerts: Sequence[Alert]) -> Message:
    """Many alerts as one message, the most urgent first."""
    ordered = sorted(alerts, key=urgency)
    return Message(
        icon=ICONS[ordered[0].kind],
        headline=_roll_up_headline(ordered),
        items=[_roll_up_line(alert) for alert in ordered],
        footer=freshness(ordered[0]),
        mentions=list(dict.fromkeys(filter(None, (a.details.mention for a in ordered)))),
    )


def urgency(alert: Alert) -> tuple[int, Decimal]:
    excess = (alert.forecast or alert.actual or 0) - (alert.amount or Decimal(0))
    return list(ICONS).index(alert.kind), -excess


def _roll_up_headline(ordered: Sequence[Alert]) -> str:
    if all(alert.kind is Kind.DIGEST for alert in ordered):
        return f"{len(ordered):,} Datadog budget digests"
    counts = Counter(_COUNTED.get(alert.kind, ("notice", "notices")) for alert in ordered)
    kinds = (f"{n:,} {one if n == 1 else several}" for (one, several), n in counts.items())
    return f"{len(ordered):,} Datadog budget alerts: {', '.join(kinds)}"


def _roll_up_line(alert: Alert) -> str:
    headline, route = word(alert).headline, alert.details.route
    if alert.kind is Kind.DIGEST and route:  # Their headlines are all alike.
        headline = f"{tidy(route)}: {headline}"
    outlook = surges.outlook(alert) if alert.kind is Kind.SURGE else phrases.lasting_phrase(alert)
    parts = (headline, *budget.jump_lines(alert), outlook)
    return f"{ICONS[alert.kind]} {'. '.join(filter(None, parts))}"
