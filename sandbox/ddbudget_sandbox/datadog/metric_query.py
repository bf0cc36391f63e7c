"""The one plain form of metric query that the simulator understands."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from .workloads import named

_KEY = r"[\w./-]+"
_PAIR = rf"{_KEY}:[\w:./*-]+"
_QUERY = re.compile(
    rf"sum:(?P<metric>[\w.]+)\{{(?:\*|(?P<filters>{_PAIR}(?:, ?{_PAIR})*))\}}"
    rf"(?: by \{{(?P<keys>{_KEY}(?:, ?{_KEY})*)\}})?"
    r"(?P<as_count>\.as_count\(\))?"
    r"(?:\.rollup\((?P<rollup>sum|avg), ?3600\))?"
)
NO_VALUE = "N/A"

Group = tuple[str, ...]
"""A series' ``group_tags``."""


class QueryError(Exception):
    """Reported in ``errors``, beside a 200."""


@dataclass(frozen=True, slots=True)
class Query:
    metric: str
    filters: tuple[tuple[str, str], ...]
    keys: tuple[str, ...]
    as_count: bool
    rollup: str | None

    @classmethod
    def parse(cls, text: str) -> "Query":
        if not (found := _QUERY.fullmatch(text)):
            raise QueryError(f"Error parsing query: unable to parse {text}")
        pairs = (each.partition(":") for each in _items(found["filters"]))
        return cls(
            found["metric"],
            tuple((key, value) for key, _, value in pairs),
            _items(found["keys"]),
            bool(found["as_count"]),
            found["rollup"],
        )

    def group(self, tags: Mapping[str, str]) -> Group | None:
        """The series that these tags count toward, if the filters take them."""
        if all(key in tags and named([value], tags[key]) for key, value in self.filters):
            return tuple(f"{key}:{tags.get(key, NO_VALUE)}" for key in self.keys)
        return None


def _items(text: str | None) -> tuple[str, ...]:
    return tuple(each.strip().lower() for each in text.split(",")) if text else ()
