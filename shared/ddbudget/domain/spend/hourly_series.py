"""One group's estimated usage, hour by hour."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan, nan
from typing import Self


@dataclass(frozen=True, slots=True)
class HourlySeries:
    tags: dict[str, str]
    """What the query grouped by, in lower case, less any key that this group lacks."""
    packed: bytes
    """The values, as an account may have millions. NaN stands for None."""
    org: str | None = None
    """A child org's name, as the metric spells it."""

    @classmethod
    def of(
        cls, tags: dict[str, str], values: Iterable[float | None], org: str | None = None
    ) -> Self:
        points = array("d", [nan if each is None else each for each in values])
        return cls(tags, points.tobytes(), org)

    def values(self) -> list[float | None]:
        """One for each hour that was asked for. None where there is no point, which is not zero."""
        return [None if isnan(each) else each for each in array("d", self.packed)]
