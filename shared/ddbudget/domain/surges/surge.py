"""A surge, as it is announced and stored."""

from datetime import datetime
from decimal import Decimal
from operator import not_

from pydantic import Field

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO
from ddbudget.domain.record import Record
from ddbudget.domain.surges.signals import SERVICE, Signal


class Origin(Record):
    """One series of one metric."""

    signal: Signal
    tags: tuple[tuple[str, str], ...] = ()
    org: str | None = None
    """A child org's name, as the metric spells it."""

    @property
    def service(self) -> str | None:
        return dict(self.tags).get(SERVICE)

    @property
    def culprit(self) -> str:
        """The service, or else the tags. It is shared by a service's logs, spans and hosts."""
        tags = [(SERVICE, self.service)] if self.service else self.tags
        return ",".join(f"{key}:{value}" for key, value in tags)


class Surge(Record):
    """Its dollars are estimates, and never count as spend."""

    origin: Origin
    other_orgs: tuple[str | None, ...] = Field(default=(), exclude_if=not_)
    """Where the same series surges too, which the figures include. None is the parent."""
    product: str
    since: datetime
    until: datetime | None = None
    """Set once it is over."""
    times: float | None = None
    """Its usage against the usual. None where there usually is none."""
    excess: float = 0.0
    """An hour's usage above the usual, in the metric's own unit."""
    extra_per_hour: Decimal = ZERO
    cost: Decimal = ZERO
    """Its usage so far, at the price that it has if it lasts."""
    peak_cost: Decimal | None = None
    """For a product that is billed on its peak: what this one would add to the month."""
    next_month: Month | None = Field(default=None, exclude_if=not_)
    """Set if this month ends before that peak could be billed. `peak_cost` is then the next's."""
    free_hours: int | None = None
    """How many more hours that peak may last before it is billed."""
    mostly: tuple[tuple[str, str], ...] = ()
    """The status, index, env or metric that has most of it."""
