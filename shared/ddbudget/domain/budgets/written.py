"""The ways in which people write a name and a list."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import StringConstraints

LONGEST_TEXT = 200
Text = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_TEXT)
]


def listed(value: object) -> Sequence[object]:
    """One value stands for a list of one. DynamoDB may hand a list over as a set."""
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value if isinstance(value, list | tuple) else [value]
