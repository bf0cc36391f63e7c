"""Finds each budget's parent: the narrowest budget whose scope contains its own, and more."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.containment import ANYTHING, Containment
from ddbudget.domain.spend.scope import Scope, Value
from ddbudget.domain.spend.scope_index import ORG, PRODUCT, ScopeIndex, terms


def find_parents(budgets: Iterable[PeriodBudget], company: Company) -> dict[str, str]:
    """By name, for those that have one. A parent has the same period and `with_shared`."""
    groups = defaultdict(list)
    for budget in budgets:
        groups[budget.period, budget.scope.with_shared].append(budget)
    containment = Containment(company)
    return {
        name: parent
        for group in groups.values()
        for name, parent in _Group(group, containment).parents().items()
    }


def only_tag(scope: Scope) -> tuple[str, Value] | None:
    """The key and the value, if the scope is one value of one key and nothing else."""
    if len(scope.tags) != 1 or scope.products or scope.orgs or scope.exclude:
        return None
    key, values = scope.tags[0]
    return (key, values[0]) if len(values) == 1 and "*" not in (values[0] or "") else None


@dataclass(frozen=True)
class _Group:
    """Budgets that may be each other's parents. Each is known by its place in the list."""

    budgets: Sequence[PeriodBudget]
    containment: Containment
    _narrowest_of: dict[tuple[int, ...], int] = field(default_factory=dict, init=False)

    def parents(self) -> dict[str, str]:
        if not self._wide:
            return {}
        found: dict[int, int] = {}
        for place in range(len(self.budgets)):
            around = self._around(place)
            if around and not _leads_to(found, parent := self._narrowest(around), place):
                found[place] = parent
        return {self.budgets[at].name: self.budgets[parent].name for at, parent in found.items()}

    def _around(self, place: int) -> tuple[int, ...]:
        """The budgets that contain this one, and more."""
        tag = self._only_tags[place]
        if not tag or tag[0] in self._depths:
            return self._around_any(place)
        # The quick way for a single tag: look up that, and the tags that are derived from it.
        tags = self.containment.company.with_derived({tag[0]: tag[1]})
        found = self._among_wide.candidates(tags)
        return tuple([at for at in found if self._is_sure(at, tags) or self._above(at, place)])

    def _around_any(self, place: int) -> tuple[int, ...]:
        scope = self._scopes[place]
        index = self._among_wide if self._only_tags[place] else self._among_all
        samples = {key: self._sample(scope, key) for key in index.keys}
        choices = (dict(zip(samples, each, strict=True)) for each in product(*samples.values()))
        others = {other for tags in choices for other in index.candidates(tags)}
        return tuple(other for other in sorted(others) if self._above(other, place))

    def _is_sure(self, other: int, tags: dict[str, Value]) -> bool:
        """Whether the other is the whole account, or one of these derived tags."""
        if theirs := self._only_tags[other]:
            return theirs in tags.items()
        return self._scopes[other].is_whole_account

    def _sample(self, scope: Scope, key: str) -> set[Value]:
        """A scope that contains this one, and names the key, accepts one of these."""
        if key in (PRODUCT, ORG):
            return {next(iter(scope.products if key == PRODUCT else scope.orgs), "*")}
        return {each[0] for each in self.containment.possible(scope.tags, key) or [ANYTHING]}

    def _above(self, outer: int, inner: int) -> bool:
        """As written, a department is more than a team, even while that is its only team."""
        one, other, contains = self._scopes[outer], self._scopes[inner], self.containment.contains
        if one.is_whole_account or other.is_whole_account or outer == inner:
            return not other.is_whole_account and outer != inner
        return contains(one, other) and (
            self._derivations(one) > self._derivations(other) or not contains(other, one)
        )

    def _derivations(self, scope: Scope) -> int:
        """How far the least derived of its keys is from one of Datadog's."""
        return min(map(self._depths.get, scope.keys, [0] * len(scope.tags)), default=0)

    def _narrowest(self, places: tuple[int, ...]) -> int:
        if places not in self._narrowest_of:
            best, *others = sorted(places, key=self._preference) if places[1:] else places
            for other in others:
                if self._above(best, other):
                    best = other
            self._narrowest_of[places] = best
        return self._narrowest_of[places]

    def _preference(self, place: int) -> tuple[object, ...]:
        """Settles a tie. Keys come before names, so that like budgets get like parents."""
        keys = [key for key, _ in terms(self._scopes[place])]
        derived = list(self._depths)
        order = [derived.index(key) if key in derived else -1 for key in keys]
        return -len(keys), order, keys, self.budgets[place].name

    @cached_property
    def _scopes(self) -> list[Scope]:
        return [budget.scope for budget in self.budgets]

    @cached_property
    def _only_tags(self) -> list[tuple[str, Value] | None]:
        return list(map(only_tag, self._scopes))

    @cached_property
    def _wide(self) -> list[int]:
        """Most budgets are one value of one of Datadog's keys. These are all the others."""
        return [at for at, tag in enumerate(self._only_tags) if not tag or tag[0] in self._depths]

    @cached_property
    def _among_wide(self) -> ScopeIndex:
        return ScopeIndex(self._scopes, self._wide)

    @cached_property
    def _among_all(self) -> ScopeIndex:
        return ScopeIndex(self._scopes, range(len(self._scopes)))

    @cached_property
    def _depths(self) -> dict[str, int]:
        depths: dict[str, int] = {}
        for key, tag in self.containment.company.derived_tags.items():
            depths[key] = depths.get(tag.source, 0) + 1
        return depths


def _leads_to(parents: Mapping[int, int], start: int | None, end: int) -> bool:
    """Equal scopes that are written in different ways could otherwise make a loop."""
    while start is not None and start != end:
        start = parents.get(start)
    return start == end
