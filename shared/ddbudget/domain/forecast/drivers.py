"""Says why a scope's cost is rising.

It goes by usage, since a scope's allocated cost also moves with what others do.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import not_

from pydantic import Field

from ddbudget.domain.forecast.product_share import ProductShare
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.money import cents
from ddbudget.domain.record import Record
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.usage.clock import UsageSpan
from ddbudget.domain.usage.history import History

ANOMALY_RATIO = 1.5
"""An anomaly is a jump to at least this many times the usage before."""
ANOMALY_DOLLARS, ANOMALY_PART = 5.0, 0.01
"""It must also add $5 a day, and 1% of what the scope spends a day."""
ANOMALY_DAYS = 14
"""After this long, a jump is the new normal."""
DRIVER_RATIO = 1.1
"""A smaller rise is not named as a driver."""
MOST_DRIVERS = 3


class Driver(Record):
    """A rise in one product's usage, in dollars."""

    product: str
    extra_per_day: Decimal
    """Understated at first, if Datadog's data ends partway through the day of a jump."""
    since: date | None = None
    """None for a rise on last month that did not begin on any one day."""
    tags: tuple[str, ...] = ()
    """The values of other keys, as `key:value`, that account for most of it."""
    is_surge: bool = Field(default=False, exclude_if=not_)
    """Whether the hourly watch sees it going on, so that the forecast has all of it."""


@dataclass(frozen=True, slots=True)
class Rise:
    """A driver, and the two spans of time whose rows show which tags are behind it."""

    driver: Driver
    spans: tuple[UsageSpan, UsageSpan] | None = None
    """Before and after. None if the driver has its tags already."""
    ratio: float = 1.0
    """The usage after, as a multiple of the usage before."""


def anomalies(forecast: ScopeForecast) -> list[Rise]:
    """For each product, the latest recent jump that is steep and costs enough to matter."""
    found = []
    for share in forecast.shares:
        usage = share.product.usage.by_scope
        if share.own and share.own.jumps and usage:
            daily_spend = sum(each.later_cost for each in forecast.shares) / 30
            least = max(ANOMALY_DOLLARS, ANOMALY_PART * daily_spend)
            steep = [
                jump
                for jump in share.own.jumps
                if jump.is_clear
                and jump.after >= ANOMALY_RATIO * jump.before
                and jump.since >= usage.reach - ANOMALY_DAYS
                and (jump.after - jump.before) * share.daily_unit_value >= least
            ]
            if steep:
                found.append(_rise_by_jump(forecast.history, share, steep[-1]))
    return sorted(found, key=lambda rise: -rise.driver.extra_per_day)


def rises(forecast: ScopeForecast) -> list[Rise]:
    """The few products that add most: each at least $1 a day, and a twentieth of the first."""
    found = [rise for each in forecast.shares if (rise := _largest_rise(forecast.history, each))]
    found.sort(key=lambda rise: -rise.driver.extra_per_day)
    least = max(Decimal(1), found[0].driver.extra_per_day / 20) if found else 0
    return [rise for rise in found if rise.driver.extra_per_day >= least][:MOST_DRIVERS]


def _largest_rise(history: History, share: ProductShare) -> Rise | None:
    """A surge that goes on; or else the largest jump; or else the rise on last month."""
    own, usage = share.own, share.product.usage.by_scope
    if own is None or usage is None:
        return None
    if own.surge and (ongoing := own.surge.ongoing):
        extra, since = (
            cents(own.surge.lasting * share.daily_unit_value),
            history.clock.day(ongoing.since),
        )
        return Rise(
            Driver(
                product=share.product.name,
                extra_per_day=extra,
                since=since,
                tags=ongoing.tags,
                is_surge=True,
            )
        )
    jump = max(own.jumps, key=lambda jump: jump.after - jump.before, default=None)
    if jump and jump.after >= DRIVER_RATIO * jump.before:
        return _rise_by_jump(history, share, jump)
    if own.last_month is None or own.typical <= DRIVER_RATIO * own.last_month:
        return None
    extra = cents((own.typical - own.last_month) * share.daily_unit_value)
    last = [reading for reading in history.readings if reading.opened < 0][-1]
    before = history.clock.span(last.opened, last.at, (last.source, 1.0))
    driver = Driver(product=share.product.name, extra_per_day=extra)
    return Rise(driver, (before, usage.spans[-1]), _ratio(own.last_month, own.typical))


def _rise_by_jump(history: History, share: ProductShare, jump: Jump) -> Rise:
    usage = share.product.usage.by_scope
    assert usage is not None
    driver = Driver(
        product=share.product.name,
        extra_per_day=cents((jump.after - jump.before) * jump.part_seen * share.daily_unit_value),
        since=history.clock.day(jump.since),
    )
    before, after = usage.spans[jump.span - 1], usage.spans[-1]
    return Rise(driver, (before, after), _ratio(jump.before, jump.after))


def _ratio(before: float, after: float) -> float:
    """At most 1,000, as there may have been no usage before."""
    return after / max(before, after / 1000)
