"""Identifies orgs by public id, so that a budget still finds an org after it is renamed."""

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

    def __init__(self, on_bills: Namings = tuple, all_known: Namings = tuple) -> None:
        """`all_known` is slow, so it is called only for a name that `on_bills` does not have."""
        self._read_on_bills, self._read_all_known = on_bills, all_known
        self._ids = cache(self._find)
        self.spellings = cache(self._spellings)

    def among(self, names: Mapping[str, str], patterns: Sequence[str]) -> set[str]:
        """The orgs that match any pattern. `names` has one table's orgs, with their names in it."""
        return {
            org
            for org, name in names.items()
            for pattern in patterns
            if _matches_any(pattern, (org.lower(), name.lower()))
            or org.lower() in self._ids(pattern)
        }

    def within(self, names: Mapping[str, str], scope: Scope) -> set[str]:
        """The orgs in `names` that a scope includes and does not exclude."""
        taken = self.among(names, scope.orgs) if scope.orgs else set(names)
        return taken - self.among(names, scope.exclude.orgs) if scope.exclude else taken

    def by_id(self, scope: Scope) -> Scope | None:
        """The scope with public ids in place of its orgs' names. None if it names no org."""
        if not scope.limits_orgs:
            return None
        exclude = scope.exclude and replace(scope.exclude, orgs=self._as_ids(scope.exclude.orgs))
        return replace(scope, orgs=self._as_ids(scope.orgs), exclude=exclude)

    def _spellings(self, ids: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
        """The ways to list these orgs, each by its id or by one of its names."""
        labels = [sorted(self._on_bills.get(org, {org})) for org in ids]
        return tuple(tuple(sorted(set(each))) for each in islice(product(*labels), MOST_SPELLINGS))

    def _as_ids(self, patterns: Sequence[str]) -> tuple[str, ...]:
        return tuple(sorted({org for each in patterns for org in self._ids(each) or {each}}))

    def _find(self, pattern: str) -> set[str]:
        def search(known: Mapping[str, set[str]]) -> set[str]:
            return {org for org, labels in known.items() if _matches_any(pattern, labels)}

        return search(self._on_bills) or search(self._all_known)

    @cached_property
    def _on_bills(self) -> Mapping[str, set[str]]:
        return _labels(self._read_on_bills())

    @cached_property
    def _all_known(self) -> Mapping[str, set[str]]:
        return _labels(self._read_all_known())


def _labels(namings: Iterable[Naming]) -> dict[str, set[str]]:
    """Each org's id and names, by its id, all in lower case."""
    labels: dict[str, set[str]] = defaultdict(set)
    for org, name in namings:
        labels[org.lower()] |= {org.lower(), name.lower()}
    return dict(labels)


def _matches_any(pattern: str, labels: Iterable[str]) -> bool:
    return any(matches(pattern, label) for label in labels)
