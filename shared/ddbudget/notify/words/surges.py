"""A surge, and its end: who, how much more than usual, since when, and what it costs."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from ddbudget.domain.addresses import DEFAULT_SITE
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.calendar import HOUR, Month, Period, short_date
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.surges.peaks import free_hours_of
from ddbudget.domain.surges.signals import Signal
from ddbudget.domain.surges.surge import Surge
from ddbudget.notify.links import surge_link
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.phrases import amount_phrase, period_name
from ddbudget.notify.words.signs import ICONS

FOOTER = "From Datadog's estimated usage metrics. It reaches the bill in two or three days"
MOST_LISTED = 5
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
    lines = list(filter(None, notes(first)))
    if details.culprits == 1:
        verb = "is now" if details.has_grown else "is"
        headline = f"{culprit(first)} {verb} {doing(first)}, since {since}: {_price(first)}"
        lines += [_also(each, "Also") for each in others]
    else:
        verb = "are now" if details.has_grown else "are"
        headline = f"{_culprits(details)} {verb} surging, since {since}: {_whole_price(details)}"
        listed = details.surges[:MOST_LISTED]
        lines = [f"{culprit(first)} is {doing(first)}: {_price(first)}.", *lines]
        lines += [_also(each, f"{culprit(each)} is") for each in listed[1:]]
    return _message(Kind.SURGE, details, headline, [*lines, outlook(alert)])


def subsided(alert: Alert, details: SurgeDetails) -> Message:
    surges, today = details.surges, details.checked_on
    since = min(each.since for each in surges)
    until = max(each.until or each.since for each in surges)
    hours = round((until - since) / HOUR)
    verb, things = _DOING[surges[0].origin.signal]
    who = f"{culprit(surges[0])} is {verb} its usual {things} again"
    if details.culprits > 1:
        who = f"{_culprits(details)} are back to their usual"
    headline = f"{who}, since {hour_phrase(until, today)}: {_cost(alert, details, hours)}"
    lines = [f"It lasted {_hours(hours)}, from {hour_phrase(since, today)}."]
    if alert.cost is None and details.at_most:
        lines.append(
            "That depends on how much the contract includes, and on the rest of the month."
        )
    return _message(Kind.SUBSIDED, details, headline, lines)


def culprit(surge: Surge) -> str:
    """Such as `checkout-api`, `checkout-api (env:prod)` or `team:search`."""
    origin = surge.origin
    tags = [f"{key}:{value}" for key, value in origin.tags if value != origin.service]
    if surge.other_orgs:
        tags.append(f"in {len(surge.other_orgs) + 1} orgs")
    elif origin.org:
        tags.append(f"org {origin.org}")
    if origin.service:
        return tidy(f"{origin.service} ({', '.join(tags)})" if tags else origin.service)
    untagged = "Untagged usage" if origin.signal.is_level else "Usage without a service"
    return tidy(", ".join(tags)) or untagged


def notes(surge: Surge) -> tuple[str | None, ...]:
    """What else there is to say of one series."""
    children = ", ".join(map(tidy, filter(None, (surge.origin.org, *surge.other_orgs))))
    elsewhere = f"To see it in Datadog, switch to the org {children}." if children else None
    return _mostly_phrase(surge), _peak_phrase(surge), elsewhere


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


def _mostly_phrase(surge: Surge) -> str | None:
    found = dict(surge.mostly)
    parts = [words.format(tidy(found[key])) for key, words in _MOSTLY.items() if key in found]
    return f"Mostly {', '.join(parts)}." if parts else None


def _peak_phrase(surge: Surge) -> str | None:
    if surge.free_hours is None:
        return None
    if surge.next_month:
        ending = _month_name(surge.next_month.shift(-1))
        return f"Hosts are billed on a peak. {ending} ends too soon to be billed for this one."
    if not surge.free_hours:
        return "Hosts are billed on a peak. No free hours are left: this one sets the month's bill."
    left = _hours(surge.free_hours, "free ")
    return f"Hosts are billed on a peak: {left} left before this one sets the month's bill."


def _message(kind: Kind, details: SurgeDetails, headline: str, lines: Sequence[str]) -> Message:
    link = surge_link(details.surges[0], details.site or DEFAULT_SITE)
    return Message(ICONS[kind], headline, ["\n".join(lines)], footer=FOOTER, link=link)


def _price(surge: Surge) -> str:
    if surge.peak_cost is None:
        return _an_hour(surge.extra_per_hour)
    if surge.next_month:
        ending, later = _month_name(surge.next_month.shift(-1)), _month_name(surge.next_month)
        return f"nothing for {ending}, and about {dollars(surge.peak_cost)} for {later} if it lasts"
    return f"about {dollars(surge.peak_cost)} more for the month"


def _whole_price(details: SurgeDetails) -> str:
    parts = [_an_hour(details.extra_per_hour)] if details.extra_per_hour else []
    if details.peak_cost:
        later = next(filter(None, (each.next_month for each in details.surges)), None)
        when = f"{_month_name(later)} if it lasts" if later else "the month"
        parts.append(f"about {dollars(details.peak_cost)} more for {when}")
    return ", and ".join(parts)


def _an_hour(cost: Decimal) -> str:
    return f"about {f'${cost:,.0f}' if cost >= 10 else dollars(cost)} an hour"


def _culprits(details: SurgeDetails) -> str:
    others = details.culprits - 1
    return f"{culprit(details.surges[0])} and {others:,} {'other' if others == 1 else 'others'}"


def _also(surge: Surge, who: str) -> str:
    return " ".join(filter(None, (f"{who} {doing(surge)}: {_price(surge)}.", _peak_phrase(surge))))


def outlook(alert: Alert) -> str:
    """Whose budget a surge counts against, and where that ends if it lasts."""
    if alert.budget is None or alert.period is None:
        return "No budget covers it."
    name, period = tidy(alert.budget), Period.parse(alert.period)
    when = _month_name(period.first) if period.first == period.last else period_name(alert.period)
    of = f" of {amount_phrase(alert)}" if alert.amount else ""
    if alert.forecast_if_lasting is not None:
        return f"If it lasts, {name} ends {when} at {dollars(alert.forecast_if_lasting)}{of}."
    return f"It counts against {name}'s budget{of} for {when}."


def _cost(alert: Alert, details: SurgeDetails, hours: int) -> str:
    if details.at_most is None:  # An earlier release queued it.
        cost = sum((each.cost for each in details.surges), ZERO)
        return f"the surge cost about {dollars(cost)}" if cost else "the surge is over"
    if alert.cost:
        months, today = details.billed_in, details.checked_on
        bills = " and ".join(f"{_month_name(month)}'s" for month in months)
        where = "" if today and months == (Month.of(today),) else f", on {bills} bill"
        return f"the surge cost about {dollars(alert.cost)}{where}"
    if details.at_most:
        return f"the surge may have cost up to {dollars(details.at_most)}"
    if not details.raised_no_peak:
        return "the surge stayed within what the contract includes"
    if hours <= free_hours_of(Month.of(details.surges[0].since)):
        return "the peak stayed within the month's free hours"
    return "it did not raise the month's peak"


def _hours(count: int, kind: str = "") -> str:
    return f"{count} {kind}hour{'' if count == 1 else 's'}"


def _month_name(month: Month) -> str:
    return f"{month.first_day:%B}"
