"""Finds the few scopes, among thousands, that may accept some tags."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from ddbudget.domain.spend.scope import Scope, TagFilter, Value

PRODUCT, ORG = "~product", "~org"
"""Indexed like tag keys, which start with a letter."""


def terms(scope: Scope) -> TagFilter:
    """Its tags, products and orgs."""
    others = (PRODUCT, scope.products), (ORG, scope.orgs)
    return scope.tags + tuple(term for term in others if term[1])


class ScopeIndex:
    def __init__(self, scopes: Sequence[Scope], places: Iterable[int]) -> None:
        """Only the scopes at these places in the list are indexed."""
        self._unlimited: list[int] = []
        self._by_keys: dict[tuple[str, ...], list[_Accepting]] = {}
        for place in places:
            own = terms(scopes[place])
            if not own:
                self._unlimited.append(place)
                continue
            keys = tuple(key for key, _ in own)
            if keys not in self._by_keys:
                self._by_keys[keys] = [_Accepting() for _ in keys]
            for accepting, (_, patterns) in zip(self._by_keys[keys], own, strict=True):
                accepting.add(place, patterns)
        self.keys = {key for keys in self._by_keys for key in keys}

    def candidates(self, tags: Mapping[str, Value]) -> list[int]:
        """The places of all that accept these values, and of a few more. Others may be anything."""
        found = self._unlimited.copy()
        for keys, accepting in self._by_keys.items():
            if len(keys) == 1:
                for places in accepting[0].of(tags.get(keys[0], "*")):
                    found += places
                continue
            by_key = (each.of(tags.get(k, "*")) for k, each in zip(keys, accepting, strict=True))
            for sets in product(*by_key):
                found += set.intersection(*sorted(sets, key=len))
        return found


class _Accepting:
    """The scopes that may accept each value of one key. A wildcard is known by how it starts."""

    def __init__(self) -> None:
        self._exact: dict[Value, set[int]] = defaultdict(set)
        self._starts: dict[int, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))

    def add(self, place: int, patterns: Sequence[Value]) -> None:
        for pattern in patterns:
            if pattern and "*" in pattern:
                start = pattern.partition("*")[0]
                self._starts[len(start)][start].add(place)
            else:
                self._exact[pattern].add(place)

    def of(self, value: Value) -> list[set[int]]:
        found = [self._exact[value]] if value in self._exact else []
        if value and self._starts:
            found += filter(None, (each.get(value[:n]) for n, each in self._starts.items()))
        return found
