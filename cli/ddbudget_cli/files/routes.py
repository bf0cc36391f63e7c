"""A budget's `notify` in one cell: `#payments, #finance (over, forecast_over), jira`."""

import re

from ddbudget_cli.files.findings import Place, quoted
from ddbudget_cli.files.tree import Fields, Items

_ROUTE = re.compile(
    r"(?P<route>#?\w[\w.{}-]*|#?\{value\}[\w.{}-]*)"
    r"(?: ?[(\[](?P<bracketed>[^()\[\]]*)[)\]]| ?:(?P<listed>[\w ,-]*\w))?"
    r"(?:[ ]*(?:[,;|\n][\s,;|]*|$)|[ ]+(?=#))"
)
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "x", "0", "1", "none", "tbd"}
"""What a column headed `Notify` holds when it is a question, and not a list of routes."""
_TWO_WORDS = re.compile(r"forecast[ -]over")
_ONLY_IN_ROUTES = re.compile(r"#\d*[^\W\d]|\{value\}|[(\[:]|\b[CDG](?=[A-Z]*\d)[A-Z\d]{8,}\b")
"""A channel, a family's placeholder, a list of kinds, or a channel's id."""


def shows_routes(cell: str) -> bool:
    """Whether a cell that reads as routes could be nothing else, as `Alice` or `Weekly` could."""
    return bool(_ONLY_IN_ROUTES.search(cell))


def parse_routes(text: str, place: Place) -> Items:
    """Kinds go in brackets, or after a colon and up to the next semicolon."""
    if "://" in text:
        raise ValueError("name a channel or a webhook, never a URL: keep that in the Slack secret")
    routes, position = Items(place), 0
    while position < len(text) or not routes:
        found = _ROUTE.match(text, position)
        if not found or found["route"].lower() in _ANSWERS:
            raise ValueError(
                f"{quoted(text)} does not list channels or webhooks' names: "
                "write such as `#payments, #finance (over, forecast_over)`"
            )
        route = Fields(place)
        route.put("route", found["route"], place)
        kinds = found["listed"] or found["bracketed"]
        if kinds is not None and kinds.strip().lower() != "all":
            route.put("kinds", kinds, place)
        routes.put(route, place)
        position = found.end()
    return routes


def parse_kinds(text: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", _TWO_WORDS.sub("forecast_over", text.lower()))
