"""Finds the rises that are only usage moving from other series, as when a service is renamed.

Such a rise adds nothing to a budget that pays for both. It is a surge for one that gains it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from ddbudget.domain.surges.hours import Fall, Stretch
from ddbudget.domain.surges.surge import Origin
from ddbudget.domain.surges.usual import DAY

AT_ONCE = 3
"""In hours. Between owners, a fall and a rise are one move only if they are this close."""
STOPPED = 0.1
"""It also takes a series that keeps under this part of its usual, and one that is as new."""
LEAST_MOVED, ALL_MOVED = 0.25, 0.7
"""A fall of less than the first part of a rise is noise. With the second, the rest is."""

Rises = list[tuple[Origin, Stretch]]
Falls = list[tuple[Origin, Fall]]


class Move(NamedTuple):
    source: Origin
    """The series that fell, or the largest of them."""
    part: float
    """Of the rise."""
    start: int
    """The hour of the fall."""


def find_moves(
    rises: Sequence[tuple[Origin, Stretch]],
    falls: Sequence[tuple[Origin, Fall]],
    owner: Callable[[Origin], str | None],
) -> dict[Origin, Move]:
    """By the series that rose. `owner` gives a series' team, if that is known."""
    if not (rises and falls):
        return {}
    rises_of: dict[str | None, Rises] = defaultdict(list)
    falls_of: dict[str | None, Falls] = defaultdict(list)
    for origin, stretch in rises:
        rises_of[owner(origin)].append((origin, stretch))
    for origin, fall in falls:
        falls_of[owner(origin)].append((origin, fall))

    moves: dict[Origin, Move] = {}
    for name in filter(None, rises_of):
        moves |= _matched(rises_of[name], falls_of[name], within=DAY, least_each=0.0)
    new = [(o, s) for o, s in rises if o not in moves and _is_new(s)]
    stopped = [each for left in falls_of.values() for each in left if each[1].part_left < STOPPED]
    return moves | dict(_matched(new, stopped, within=AT_ONCE, least_each=STOPPED))


def _matched(
    rises: Rises, falls: Falls, within: int, least_each: float
) -> Iterator[tuple[Origin, Move]]:
    """Sets the rises that began together against the falls near them, which it takes from `falls`.

    A fall counts if it is at least the part `least_each` of the largest rise.
    """
    for together in _by_start(rises):
        start = together[0][1].start
        near = [each for each in falls if abs(each[1].start - start) <= within]
        losses, gain = _losses(together, near, least_each)
        # A series that had risen before has taken that much of the fall already.
        lost = sum(losses.values()) - sum(stretch.risen_before for _, stretch in together)
        if losses and (part := lost / (gain or 1)) >= LEAST_MOVED:
            source = max(losses, key=losses.__getitem__)
            move = Move(source, 1.0 if part >= ALL_MOVED else part, dict(near)[source].start)
            falls[:] = [each for each in falls if each[0] not in losses]
            yield from ((origin, move) for origin, _ in together)


def _by_start(rises: Rises) -> Iterator[Rises]:
    rises = sorted(rises, key=lambda each: each[1].start)
    while rises:
        together = [each for each in rises if each[1].start - rises[0][1].start <= AT_ONCE]
        yield together
        rises = rises[len(together) :]


def _losses(rises: Rises, falls: Falls, least_each: float) -> tuple[dict[Origin, float], float]:
    """What each fall loses an hour, and what the rises gain. Both are of the same newest hours."""
    hours = min(DAY, *(len(s.extras) for _, s in rises), *(len(f.losses) for _, f in falls))
    gains = [fmean(stretch.extras[-hours:]) for _, stretch in rises]
    losses = ((origin, fmean(fall.losses[-hours:])) for origin, fall in falls)
    least = least_each * max(gains)
    return {origin: lost for origin, lost in losses if lost > least}, sum(gains)


def _is_new(stretch: Stretch) -> bool:
    return stretch.times is None or stretch.times * STOPPED >= 1
