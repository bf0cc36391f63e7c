"""Refuses a budget's name that names none, with the one that was probably meant."""

from collections.abc import Collection
from difflib import get_close_matches

from ddbudget.domain.errors import InputError


def unknown_budget(name: str, known: Collection[str], where: str) -> InputError:
    lowered = {each.lower(): each for each in known}
    nearest = get_close_matches(name.lower(), lowered, n=1, cutoff=0)
    hint = f"The nearest is {lowered[nearest[0]]!r}." if nearest else "There are none at all."
    return InputError(f"There is no budget {name!r} in {where}. {hint}")
