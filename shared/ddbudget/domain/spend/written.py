"""The ways in which people write a name, a list and a scope."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from ddbudget.domain.spend.scope import Exclusion, Scope, Value

LONGEST_TEXT = 200
Text = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_TEXT)
]
Lowered = Annotated[Text, AfterValidator(str.lower)]


def currency_code(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}", code := text.strip().upper()):
        raise ValueError(f"{text[:20]!r} is not a currency's code of three letters, such as EUR")
    return code


Currency = Annotated[str, AfterValidator(currency_code)]


def listed(value: object) -> Sequence[object]:
    """One value stands for a list of one. DynamoDB may hand a list over as a set."""
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value if isinstance(value, list | tuple) else [value]


def _lowered_tags(tags: dict[str, tuple[Value, ...]]) -> dict[str, tuple[Value, ...]]:
    lowered = {key.lower(): tuple(v and v.lower() for v in values) for key, values in tags.items()}
    if len(lowered) < len(tags):
        raise ValueError("a tag key is repeated in another letter case")
    return lowered


Patterns = Annotated[tuple[Text, ...], BeforeValidator(listed)]
TagValues = Annotated[tuple[Text | None, ...], BeforeValidator(listed), Field(min_length=1)]
Tags = Annotated[dict[Text, TagValues], AfterValidator(_lowered_tags)]


def scope_of(
    tags: Mapping[str, Sequence[Value]],
    products: Sequence[str],
    orgs: Sequence[str],
    exclude: Exclusion | None = None,
    *,
    with_shared: bool = False,
) -> Scope:
    """In one order and case, so that rewriting a scope does not change it."""
    ordered = tuple((key, tuple(sorted(set(tags[key]), key=repr))) for key in sorted(tags))
    return Scope(ordered, _ordered(products), _ordered(orgs), exclude, with_shared)


def _ordered(patterns: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted({pattern.lower() for pattern in patterns}))
