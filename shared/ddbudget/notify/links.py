"""The page in Datadog that shows the very usage behind a surge."""

import re
from datetime import datetime
from urllib.parse import quote, urlencode

from ddbudget.domain.addresses import web_app
from ddbudget.domain.calendar import HOUR
from ddbudget.domain.surges.signals import Signal
from ddbudget.domain.surges.surge import Surge
from ddbudget.notify.message import Link

BEFORE, AFTER = 3 * HOUR, 12 * HOUR
"""How much is shown around its start, or its end, so that the step can be seen."""


def surge_link(surge: Surge, site: str) -> Link | None:
    """None for a child org's usage: no address names an org, and the parent cannot show it."""
    if all((surge.origin.org, *surge.other_orgs)):
        return None
    label, path, parameters = _page(surge)
    given = {name: value for name, value in parameters.items() if value}
    return Link(label, f"{web_app(site)}{path}?{urlencode(given, quote_via=quote)}".rstrip("?"))


def _page(surge: Surge) -> tuple[str, str, dict[str, str]]:
    mostly, own = dict(surge.mostly), [f"{key}:{value}" for key, value in surge.origin.tags]
    terms = (*surge.origin.tags, *surge.mostly)
    search = " ".join(f"{key}:{_escaped(value)}" for key, value in terms)
    start = _milliseconds(surge.since - BEFORE)
    end = _milliseconds(surge.until + BEFORE if surge.until else surge.since + AFTER)
    match surge.origin.signal:
        case Signal.INDEXED_LOGS | Signal.INGESTED_LOGS:
            when = {"from_ts": start, "to_ts": end, "live": "false"}
            return "Open these logs in Datadog", "/logs", {"query": search, **when}
        case Signal.INDEXED_SPANS | Signal.INGESTED_SPANS:
            when = {"start": start, "end": end, "paused": "true"}
            return "Open these spans in Datadog", "/apm/traces", {"query": search, **when}
        case Signal.CUSTOM_METRICS if "metric" in mostly:
            return "Open this metric in Datadog", "/metric/summary", {"metric": mostly["metric"]}
        case Signal.CUSTOM_METRICS:
            return "Open these metrics in Datadog", "/metric/summary", {"tags": ",".join(own)}
        case Signal.CONTAINERS:
            return "Open these containers in Datadog", "/containers", {"query": search}
        case Signal.HOSTS | Signal.APM_HOSTS:
            return "Open these hosts in Datadog", "/infrastructure", {"tags": ",".join(own)}


def _escaped(value: str) -> str:
    """For Datadog's search syntax, in which a colon or a slash has a meaning."""
    return re.sub(r"([^\w.-])", r"\\\1", value)


def _milliseconds(moment: datetime) -> str:
    return str(int(moment.timestamp()) * 1000)
