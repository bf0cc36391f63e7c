"""Who uses Datadog: orgs, the tagged workloads in them, and the rules for matching those."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .usage import Usage

Tags = Mapping[str, Sequence[str]]
TagFilter = Mapping[str, str | Sequence[str | None] | None]
"""A budget's ``tags``: keys are ANDed, values ORed, ``*`` is a wildcard and None is untagged."""

EMPTY = "<empty>"


@dataclass(frozen=True, slots=True)
class Org:
    name: str
    public_id: str
    tag_keys: tuple[str, ...] = ()
    """A child's own tag configuration, under which its usage is reported a second time."""


PARENT = Org("Acme", "acme0parent")


@dataclass(frozen=True, slots=True)
class Workload:
    """One row of usage attribution. A tag key that it lacks is reported as ``[]``."""

    org: Org
    tags: Tags
    usage: Mapping[str, Usage]
    """By product name."""
    size: float = 1.0
    """Multiplies all its usage."""

    @property
    def index(self) -> str:
        """Where its logs are indexed."""
        return self.label(["env"], "main")

    @property
    def namespace(self) -> str:
        """What the names of its custom metrics begin with."""
        return self.label(["service", "team"], "app").replace("-", "_")

    def label(self, keys: Sequence[str], default: str) -> str:
        """Its first value for any of these keys."""
        values = (value for key in keys for value in self.tags.get(key, ()) if value != EMPTY)
        return next(values, default).lower()


def portion(tags: Tags, wanted: TagFilter | None) -> float:
    """The part of a row that a filter takes: several values of a key share the row equally."""
    part = 1.0
    for key, accepted in (wanted or {}).items():
        patterns = [accepted] if accepted is None or isinstance(accepted, str) else accepted
        values = tags.get(key.lower()) or [EMPTY]
        part *= sum(_accepts(patterns, value) for value in values) / len(values)
    return part


def named(patterns: Sequence[str] | None, *names: str) -> bool:
    """Whether any pattern matches any name. Having no patterns accepts everything."""
    return not patterns or any(_matches(each, name) for each in patterns for name in names)


def _accepts(patterns: Sequence[str | None], value: str) -> bool:
    if value == EMPTY:
        return None in patterns
    return any(each is not None and _matches(each, value) for each in patterns)


def _matches(pattern: str, text: str) -> bool:
    if "*" not in pattern:
        return pattern.lower() == text.lower()
    expression = ".*".join(map(re.escape, pattern.lower().split("*")))
    return re.fullmatch(expression, text.lower(), re.DOTALL) is not None
