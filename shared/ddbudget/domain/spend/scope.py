"""The part of the bill that a budget covers."""

import fnmatch
import re
from dataclasses import dataclass
from functools import lru_cache

Value = str | None
"""A tag's value in lower case. None is untagged."""


TagFilter = tuple[tuple[str, tuple[Value, ...]], ...]
"""Each key with the patterns that it accepts. Keys are ANDed and patterns are ORed."""


@dataclass(frozen=True, slots=True)
class Scope:
    """Lower-case patterns for tags, products and orgs. An empty part accepts everything."""

    tags: TagFilter = ()
    products: tuple[str, ...] = ()
    orgs: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        return [key for key, _ in self.tags]

    @property
    def takes_untagged(self) -> bool:
        return all(None in patterns for _, patterns in self.tags)

    def takes_product(self, product: str) -> bool:
        return not self.products or any(matches(each, product.lower()) for each in self.products)

    def takes_org(self, public_id: str, name: str) -> bool:
        return not self.orgs or any(
            matches(each, public_id.lower()) or matches(each, name.lower()) for each in self.orgs
        )


def matches(pattern: str, text: str) -> bool:
    return bool(_compiled(pattern).match(text)) if "*" in pattern else pattern == text


@lru_cache(maxsize=4096)
def _compiled(pattern: str) -> re.Pattern[str]:
    # fnmatch's translation never backtracks badly. Brackets make its other wildcards literal.
    return re.compile(fnmatch.translate(re.sub(r"([?\[])", r"[\1]", pattern)))
