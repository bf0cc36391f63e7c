"""An org is its public id. Its name is a label, and any name that it has had finds it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice, product

from ddbudget.domain.spend.scope import Scope, matches

Naming = tuple[str, str]
"""An org's public id, and a name that it has had."""
Namings = Callable[[], Iterable[Naming]]

MOST_SPELLINGS = 256
"""Enough for every mix of old name, new name and id in a list of five orgs."""


class Orgs:
    """Finds an account's orgs by public id, name or wildcard. It reads nothing until asked."""

    def __init__(self, likely: Namings = tuple, remote: Namings = tuple) -> None:
        """`remote` is slow, so it is read only for a pattern that `likely` does not answer."""
        self._read_likely, self._read_remote = likely, remote
        self._ids = cache(self._find)
        self.spellings = cache(self._spellings)

    def among(self, names: Mapping[str, str], patterns: Sequence[str]) -> set[str]:
        """Those of one table's orgs, given with its names for them, that any pattern finds."""
        return {
            org
            for org, name in names.items()
            for pattern in patterns
            if _finds(pattern, (org.lower(), name.lower())) or org.lower() in self._ids(pattern)
        }

    def within(self, names: Mapping[str, str], scope: Scope) -> set[str]:
        """Those of one table's orgs that a scope takes and does not exclude."""
        taken = self.among(names, scope.orgs) if scope.orgs else set(names)
        return taken - self.among(names, scope.exclude.orgs) if scope.exclude else taken

    def by_id(self, scope: Scope) -> Scope | None:
        """The same scope however its orgs are named. None if it names none."""
        if not scope.limits_orgs:
            return None
        exclude = scope.exclude and replace(scope.exclude, orgs=self._as_ids(scope.exclude.orgs))
        return replace(scope, orgs=self._as_ids(scope.orgs), exclude=exclude)

    def _spellings(self, ids: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
        """The ways to list these orgs, each by its id or by one of its names."""
        labels = [sorted(self._likely.get(org, {org})) for org in ids]
        return tuple(tuple(sorted(set(each))) for each in islice(product(*labels), MOST_SPELLINGS))

    def _as_ids(self, patterns: Sequence[str]) -> tuple[str, ...]:
        return tuple(sorted({org for each in patterns for org in self._ids(each) or {each}}))

    def _find(self, pattern: str) -> set[str]:
        def search(known: Mapping[str, set[str]]) -> set[str]:
            return {org for org, labels in known.items() if _finds(pattern, labels)}

        return search(self._likely) or search(self._remote)

    @cached_property
    def _likely(self) -> Mapping[str, set[str]]:
        return _labels(self._read_likely())

    @cached_property
    def _remote(self) -> Mapping[str, set[str]]:
        return _labels(self._read_remote())


def _labels(namings: Iterable[Naming]) -> dict[str, set[str]]:
    """Each org's id and names, by its id, all in lower case."""
    labels: dict[str, set[str]] = defaultdict(set)
    for org, name in namings:
        labels[org.lower()] |= {org.lower(), name.lower()}
    return dict(labels)


def _finds(pattern: str, labels: Iterable[str]) -> bool:
    return any(matches(pattern, label) for label in labels)
