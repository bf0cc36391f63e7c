"""Finds the budget that a name means, or refuses it with the one that was probably meant."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

from ddbudget.domain.errors import InputError


def as_spelt(name: str, known: Mapping[str, str | None]) -> str:
    """`known` gives each budget's family. A member's name, like a tag value, has no letter case."""
    if name in known:
        return name
    members = (each for each, family in known.items() if family)
    return next((each for each in members if each.lower() == name.lower()), name)


def unknown_budget(name: str, known: Collection[str], where: str) -> InputError:
    lowered = {each.lower(): each for each in known}
    nearest = get_close_matches(name.lower(), lowered, n=1, cutoff=0)
    hint = f"The nearest is {lowered[nearest[0]]!r}." if nearest else "There are none at all."
    return InputError(f"There is no budget {name!r} in {where}. {hint}")
