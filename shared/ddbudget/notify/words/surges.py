"""A surge, and its end: who, how much more than usual, since when, and what it costs."""

from collections.abc import Sequence
from datetime import date, datetime

from ddbudget.domain.addresses import DEFAULT_SITE
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.calendar import HOUR, Month, Period, short_date
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.surges.signals import Signal
from ddbudget.domain.surges.surge import Origin, Surge
from ddbudget.notify.links import surge_link
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.phrases import period_name
from ddbudget.notify.words.signs import ICONS

FOOTER = "From Datadog's estimated usage metrics. It reaches the bill in two or three days"
_DOING = {
    Signal.INDEXED_LOGS: ("indexing", "logs"),
    Signal.INGESTED_LOGS: ("ingesting", "logs"),
    Signal.INDEXED_SPANS: ("indexing", "spans"),
    Signal.INGESTED_SPANS: ("ingesting", "spans"),
    Signal.CUSTOM_METRICS: ("sending", "custom metrics"),
    Signal.HOSTS: ("running", "hosts"),
    Signal.APM_HOSTS: ("tracing on", "hosts"),
    Signal.CONTAINERS: ("running", "containers"),
}
_MOSTLY = {
    "metric": "the metric {}",
    "status": "status:{}",
    "env": "env:{}",
    "index": "in the index {}",
}


def surge(alert: Alert, details: SurgeDetails) -> Message:
    first, *others = details.surges
    since = hour_phrase(first.since, details.checked_on)
    lines = [
        *filter(None, (mostly_phrase(first), peak_phrase(first))),
        *map(_also, others),
        outlook(alert),
    ]
    headline = f"{culprit(first.origin)} is {doing(first)}, since {since}: {_price(first)}"
    return _message(Kind.SURGE, details, headline, lines)


def subsided(details: SurgeDetails) -> Message:
    surges, today = details.surges, details.checked_on
    since, until = (
        min(each.since for each in surges),
        max(each.until or each.since for each in surges),
    )
    verb, things = _DOING[surges[0].origin.signal]
    headline = (
        f"{culprit(surges[0].origin)} is {verb} its usual {things} again, since "
        f"{hour_phrase(until, today)}: {_cost(surges)}"
    )
    lasted = f"It lasted {_hours(round((until - since) / HOUR))}, from {hour_phrase(since, today)}."
    return _message(Kind.SUBSIDED, details, headline, [lasted])


def culprit(origin: Origin) -> str:
    """Such as `checkout-api`, `checkout-api (env:prod)` or `team:search`."""
    tags = [f"{key}:{value}" for key, value in origin.tags if value != origin.service]
    tags += [f"org {origin.org}"] if origin.org else []
    if origin.service:
        return tidy(f"{origin.service} ({', '.join(tags)})" if tags else origin.service)
    untagged = "Untagged usage" if origin.signal.is_level else "Usage without a service"
    return tidy(", ".join(tags)) or untagged


def doing(surge: Surge) -> str:
    """Such as `indexing 5× its usual logs`."""
    verb, things = _DOING[surge.origin.signal]
    if surge.times is None:
        return f"{verb} {things} where it usually has none"
    times = f"{surge.times:,.0f}" if surge.times >= 3 else f"{surge.times:g}"
    return f"{verb} {times}× its usual {things}"


def hour_phrase(moment: datetime, today: date | None) -> str:
    day = "" if moment.date() == today else f"{short_date(moment)} "
    return f"{day}{moment:%H:%M} UTC"


def mostly_phrase(surge: Surge) -> str | None:
    found = dict(surge.mostly)
    parts = [words.format(tidy(found[key])) for key, words in _MOSTLY.items() if key in found]
    return f"Mostly {', '.join(parts)}." if parts else None


def peak_phrase(surge: Surge) -> str | None:
    if surge.free_hours is None:
        return None
    if not surge.free_hours:
        more = "has set" if surge.cost else "sets, within the hour,"
        return (
            f"Hosts are billed on a peak. No free hours are left: this one {more} the month's bill."
        )
    left = _hours(surge.free_hours, "free ")
    return f"Hosts are billed on a peak: {left} left before this one sets the month's bill."


def _message(kind: Kind, details: SurgeDetails, headline: str, lines: Sequence[str]) -> Message:
    link = surge_link(details.surges[0], details.site or DEFAULT_SITE)
    return Message(ICONS[kind], headline, ["\n".join(lines)], footer=FOOTER, link=link)


def _price(surge: Surge) -> str:
    if surge.peak_cost is not None:
        return f"about {dollars(surge.peak_cost)} more for the month"
    hourly = surge.extra_per_hour
    return f"about {f'${hourly:,.0f}' if hourly >= 10 else dollars(hourly)} an hour"


def _also(surge: Surge) -> str:
    return " ".join(filter(None, (f"Also {doing(surge)}: {_price(surge)}.", peak_phrase(surge))))


def outlook(alert: Alert) -> str:
    """Whose budget a surge counts against, and where that ends if it lasts."""
    if alert.budget is None or alert.period is None:
        return "No budget covers it."
    name, period = tidy(alert.budget), Period.parse(alert.period)
    when = _month_name(period.first) if period.first == period.last else period_name(alert.period)
    of = f" of {dollars(alert.amount)}" if alert.amount else ""
    if alert.forecast_if_lasting is not None:
        return f"If it lasts, {name} ends {when} at {dollars(alert.forecast_if_lasting)}{of}."
    return f"It counts against {name}'s budget{of} for {when}."


def _cost(surges: Sequence[Surge]) -> str:
    if cost := sum((each.cost for each in surges), ZERO):
        return f"the surge cost about {dollars(cost)}"
    if surges[0].free_hours is not None:
        return "the peak stayed within the month's free hours"
    return "the surge stayed within what the contract includes"


def _hours(count: int, kind: str = "") -> str:
    return f"{count} {kind}hour{'' if count == 1 else 's'}"


def _month_name(month: Month) -> str:
    return f"{month.first_day:%B}"
