"""One series' usage above its usual, in billed units. Everything about a surge follows from it."""

from collections.abc import Iterator
from datetime import date, datetime

from pydantic import Field

from ddbudget.domain.calendar import DAY, Month, midnight
from ddbudget.domain.record import Record
from ddbudget.domain.surges.surge import Origin

Key = tuple[Origin, datetime]
"""A series, and the first hour of its surge."""


class Excess(Record):
    """A *rate* is usage in a day for a product that is billed on its sum, and else a level."""

    origin: Origin
    keys: tuple[str, ...]
    """The tag keys that its metric was split by."""
    product: str
    since: datetime
    through: datetime
    """The end of its last high hour."""
    is_over: bool = False
    is_fading: bool = False
    """Whether the newest hour was ordinary. That is too soon to call it over."""
    times: float | None = None
    """Its usage against the usual. None where there usually is none."""
    in_metric: float = 0.0
    """An hour's usage above the usual, in the metric's own unit."""
    rate: float = 0.0
    """As it is now, or was last."""
    rate_if_lasting: float = 0.0
    """In an average hour of the week. Zero once it is over, or seems to be."""
    rate_by_day: dict[date, float] = Field(default_factory=dict)
    """The mean over those hours of each day that it covers."""
    peaks: dict[Month, float] | None = None
    """For a product that is billed on its peak: what it adds to each month's, if it lasts."""
    free_hours: int | None = None
    """How many more hours that peak may last before it is billed."""
    moved: float = 0.0
    """The part of it that another series has lost, so that it adds nothing to the account."""
    moved_from: Origin | None = None
    is_notable: bool = False
    """Whether it has been a cause of a budget's surge that cost enough to be announced."""

    @property
    def key(self) -> Key:
        return self.origin, self.since

    @property
    def holds(self) -> bool:
        return self.rate_if_lasting > 0

    def pieces(self) -> Iterator[tuple[datetime, datetime, float]]:
        """From a start to an end: its rate, or what it adds to that month's peak."""
        if self.peaks is not None:
            for month, added in self.peaks.items():
                yield max(self.since, month.start), min(self.through, month.end), added
            return
        for day, rate in self.rate_by_day.items():
            yield max(self.since, midnight(day)), min(self.through, midnight(day + DAY)), rate

    def rate_days(self, month: Month) -> float:
        """Its usage so far in a month, as a rate times days."""
        in_month = (piece for piece in self.pieces() if Month.of(piece[0]) == month)
        return sum(rate * ((end - start) / DAY) for start, end, rate in in_month)
