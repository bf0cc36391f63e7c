"""The on-demand cost of a month, as a function of its usage."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple


class Point(NamedTuple):
    """Some usage, and the on-demand cost of a month that had it."""

    usage: float
    cost: float

    def rate_to(self, other: "Point", least_gap: float = 0.0) -> float:
        """The cost of a unit between two points.

        Points whose usage differs by no more than `least_gap`, a part of the other's, show no
        rate. That is given as zero, which no caller takes for a plausible rate.
        """
        gap = other.usage - self.usage
        return (other.cost - self.cost) / gap if abs(gap) > least_gap * other.usage else 0.0

    def back_to_free(self, rate: float) -> "Point":
        """Where on-demand charges began, if every unit since has cost `rate`."""
        return Point(max(0.0, self.usage - self.cost / rate), 0)


@dataclass(frozen=True, slots=True)
class Price:
    """Nothing up to the first point, a straight line from each point to the next, then `rate`.

    `Price([Point(100, 0)], rate=2)` includes 100 units, and charges $60 for 130.
    """

    points: Sequence[Point]
    rate: float
    """The cost of each unit past the last point."""
    rate_is_guessed: bool = False
    """Whether no two charges have shown the rate."""
    least_included: float | None = None
    """Set if the first point is a guess too: the usage that is known to be included."""

    def __call__(self, usage: float) -> float:
        last = self.points[-1]
        if usage >= last.usage:
            return last.cost + self.rate * (usage - last.usage)
        for before, after in pairwise(self.points):
            if before.usage <= usage < after.usage:
                return before.cost + before.rate_to(after) * (usage - before.usage)
        return 0.0

    @property
    def included(self) -> float:
        """The usage that costs nothing on demand: the commitment plus any allotment."""
        return self.points[0].usage
