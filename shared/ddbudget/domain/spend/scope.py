"""The part of the bill that a budget covers."""

import fnmatch
import re
from dataclasses import dataclass
from functools import lru_cache
from operator import not_
from typing import Annotated

from pydantic import Field

Value = str | None
"""A tag's value in lower case. None is untagged."""


TagFilter = tuple[tuple[str, tuple[Value, ...]], ...]
"""Each key with the patterns that it accepts. Keys are ANDed and patterns are ORed."""


@dataclass(frozen=True, slots=True)
class Exclusion:
    """Cost that any one part matches is left out. An empty part matches nothing."""

    tags: TagFilter = ()
    products: tuple[str, ...] = ()
    orgs: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Scope:
    """Lower-case patterns for tags, products and orgs. An empty part accepts everything."""

    tags: TagFilter = ()
    products: tuple[str, ...] = ()
    orgs: tuple[str, ...] = ()
    exclude: Annotated[Exclusion | None, Field(exclude_if=not_)] = None
    with_shared: Annotated[bool, Field(exclude_if=not_)] = False
    """Whether its cost is that after sharing. Its usage is always its own."""

    @property
    def keys(self) -> list[str]:
        return [key for key, _ in self.tags]

    @property
    def all_tags(self) -> TagFilter:
        """What it takes and what it excludes. A month must be split by all of these keys."""
        return self.tags + self.exclude.tags if self.exclude else self.tags

    @property
    def is_whole_account(self) -> bool:
        return not (self.tags or self.products or self.orgs or self.exclude)

    @property
    def limits_products(self) -> bool:
        return bool(self.products or (self.exclude and self.exclude.products))

    @property
    def limits_orgs(self) -> bool:
        return bool(self.orgs or (self.exclude and self.exclude.orgs))

    @property
    def takes_untagged(self) -> bool:
        if self.exclude and self.exclude.tags and _takes_untagged(self.exclude.tags):
            return False
        return _takes_untagged(self.tags)

    def takes_product(self, product: str) -> bool:
        if self.exclude and accepts(self.exclude.products, product.lower()):
            return False
        return not self.products or accepts(self.products, product.lower())


def _takes_untagged(tags: TagFilter) -> bool:
    return all(None in patterns for _, patterns in tags)


def accepts(patterns: tuple[Value, ...], value: Value) -> bool:
    if value in patterns:
        return True
    return value is not None and any(matches(each, value) for each in _wildcards(patterns))


@lru_cache(maxsize=1024)
def _wildcards(patterns: tuple[Value, ...]) -> list[str]:
    return [each for each in patterns if each and "*" in each]


def matches(pattern: str, text: str) -> bool:
    return bool(_compiled(pattern).match(text)) if "*" in pattern else pattern == text


@lru_cache(maxsize=4096)
def _compiled(pattern: str) -> re.Pattern[str]:
    # fnmatch's translation never backtracks badly. Brackets make its other wildcards literal.
    return re.compile(fnmatch.translate(re.sub(r"([?\[])", r"[\1]", pattern)))
