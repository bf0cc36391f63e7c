"""What each alert says. It is read on a phone: which budget, how far over, by when, and why.

To word a new kind, give it a file in `words/`, a case in `word` and an icon in `words/signs.py`.
"""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import (
    AnomalyDetails,
    ClosedDetails,
    CommitmentDetails,
    DigestDetails,
    FreshDetails,
    ProblemDetails,
    StaleDetails,
    SurgeDetails,
    ThresholdDetails,
)
from ddbudget.notify import phrases
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.words import budget, notices, summaries, surges
from ddbudget.notify.words.signs import ICONS, freshness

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
    match details := alert.details:
        case ThresholdDetails():
            return budget.threshold(alert, details)
        case AnomalyDetails():
            return budget.anomaly(alert, details)
        case SurgeDetails() if alert.kind is Kind.SURGE:
            return surges.surge(alert, details)
        case SurgeDetails():
            return surges.subsided(alert, details)
        case ProblemDetails():
            return notices.problem(alert, details)
        case StaleDetails():
            return notices.stale(details)
        case CommitmentDetails():
            return notices.commitment(alert, details)
        case DigestDetails():
            return summaries.digest(alert, details)
        case ClosedDetails():
            return summaries.closed(alert, details)
        case FreshDetails():
            return notices.fresh(alert)
        case _:
            raise TypeError(f"There are no words for an alert of the kind {alert.kind}")


def roll_up(alerts: Sequence[Alert]) -> Message:
    """Many alerts as one message, the most urgent first."""
    ordered = sorted(alerts, key=urgency)
    return Message(
        icon=ICONS[ordered[0].kind],
        headline=_roll_up_headline(ordered),
        items=[_roll_up_line(alert) for alert in ordered],
        footer=freshness(ordered[0].data_through, ordered[0].details.basis),
        mentions=list(dict.fromkeys(filter(None, map(_mention, ordered)))),
    )


def urgency(alert: Alert) -> tuple[int, Decimal]:
    excess = (alert.forecast or alert.actual or 0) - (alert.amount or Decimal(0))
    return list(ICONS).index(alert.kind), -excess


def _mention(alert: Alert) -> str | None:
    return alert.details.mention if isinstance(alert.details, ThresholdDetails) else None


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
    details = alert.details
    jumps = details.jumps if isinstance(details, ThresholdDetails | AnomalyDetails) else ()
    parts = (headline, *budget.jump_lines(jumps), outlook)
    return f"{ICONS[alert.kind]} {'. '.join(filter(None, parts))}"
