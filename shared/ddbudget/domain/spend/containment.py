"""Whether one scope contains another, by what is written alone. In doubt, it does not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ddbudget.domain.spend.company import Company, DerivedTag
from ddbudget.domain.spend.scope import Exclusion, Scope, TagFilter, Value, accepts, matches

Patterns = Sequence[Value]
ANYTHING: Patterns = ("*", None)
_NOTHING_EXCLUDED = Exclusion()


@dataclass(frozen=True)
class Containment:
    company: Company
    _possible: dict[tuple[TagFilter, str], list[Patterns]] = field(default_factory=dict, init=False)
    _derived: dict[tuple[str, str], Patterns] = field(default_factory=dict, init=False)

    def contains(self, outer: Scope, inner: Scope) -> bool:
        """Equal scopes contain each other. `with_shared` is not looked at."""
        return (
            (not outer.products or _covers(outer.products, inner.products or ("*",)))
            and (not outer.orgs or _covers(outer.orgs, inner.orgs or ("*",)))
            and self._implies(inner.tags, outer.tags)
            and (outer.exclude is None or self._avoids(inner, outer.exclude))
        )

    def possible(self, tags: TagFilter, key: str) -> list[Patterns]:
        """What a key's value can be in cost that has these tags. Each list holds by itself."""
        if (tags, key) not in self._possible:
            found = self._as_written_or_derived(tags, key)
            for own_key, patterns in tags if not found else ():
                # A department's teams are listed, so they tell which cost centres it has too.
                if None not in patterns and (tag := self.company.derived_tags.get(own_key)):
                    found += self.possible(((tag.source, _sources(tag, patterns)),), key)
            self._possible[tags, key] = found
        return self._possible[tags, key]

    def _as_written_or_derived(self, tags: TagFilter, key: str) -> list[Patterns]:
        found: list[Patterns] = [patterns for own_key, patterns in tags if own_key == key]
        if tag := self.company.derived_tags.get(key):
            for patterns in self._as_written_or_derived(tags, tag.source):
                found.append([value for each in patterns for value in self._derive(key, each)])
        return found

    def _derive(self, key: str, pattern: Value) -> Patterns:
        """The derived tag's values for all that a pattern of its source matches."""
        tag = self.company.derived_tags[key]
        if pattern is None or "*" not in pattern:
            return (tag.of(pattern),)
        if (key, pattern) not in self._derived:
            self._derived[key, pattern] = _values_for_wildcard(tag, pattern)
        return self._derived[key, pattern]

    def _implies(self, tags: TagFilter, wanted: TagFilter) -> bool:
        return all(
            any(_covers(patterns, own) for own in (*self.possible(tags, key), ANYTHING))
            for key, patterns in wanted
        )

    def _avoids(self, scope: Scope, exclusion: Exclusion) -> bool:
        """Whether it has none of what is excluded. Two names may be one org's, so those differ."""
        own = scope.exclude or _NOTHING_EXCLUDED
        products = [each for each in exclusion.products if not accepts(own.products, each)]
        return (
            _covers(own.orgs, exclusion.orgs)
            and _are_apart(products, scope.products or ("*",))
            and (not exclusion.tags or self._avoids_tags(scope.tags, own.tags, exclusion.tags))
        )

    def _avoids_tags(self, tags: TagFilter, left_out: TagFilter, unwanted: TagFilter) -> bool:
        if left_out and self._implies(unwanted, left_out):
            return True
        return any(
            _are_apart(patterns, own)
            for key, patterns in unwanted
            for own in self.possible(tags, key)
        )


def _sources(tag: DerivedTag, patterns: Patterns) -> tuple[Value, ...]:
    """The patterns of the entries that give any of these values."""
    has_wildcard = any("*" in each for each in patterns if each)
    names = [n for n in tag.values if accepts(tuple(patterns), n)] if has_wildcard else patterns
    found = tuple(each for name in names if name for each in tag.values.get(name, ()))
    return found or tuple(ANYTHING)  # A misspelt value would otherwise be inside everything.


def _values_for_wildcard(tag: DerivedTag, wildcard: str) -> Patterns:
    """Those of the entries that may fit, up to the first that is sure to."""
    found: list[Value] = []
    for name, patterns in tag.values.items():
        if not _are_apart(patterns, [wildcard]):
            found.append(name)
            if accepts(patterns, wildcard):
                return found
    return [*found, None]


def _covers(outer: Patterns, inner: Patterns) -> bool:
    """An inner wildcard is matched as text, in which only an outer `*` can match its `*`."""
    return all(each in outer or accepts(tuple(outer), each) for each in inner)


def _are_apart(some: Iterable[Value], others: Patterns) -> bool:
    return not any(_may_meet(one, other) for one in some for other in others)


def _may_meet(one: Value, other: Value) -> bool:
    if one is None or other is None:
        return one == other
    if "*" not in one or "*" not in other:
        return matches(one, other) or matches(other, one)
    (start, *_, end), (other_start, *_, other_end) = one.split("*"), other.split("*")
    starts_agree = start.startswith(other_start) or other_start.startswith(start)
    return starts_agree and (end.endswith(other_end) or other_end.endswith(end))
