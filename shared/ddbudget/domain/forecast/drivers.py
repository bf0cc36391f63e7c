"""Says why a scope's cost is rising. It goes by usage, since allocated cost also moves with
what others do."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ddbudget.domain.forecast.scope_forecast import Forecast, ForecastLine
from ddbudget.domain.money import cents
from ddbudget.domain.record import Record
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.trend.jumps import Jump
from ddbudget.domain.usage.history import Source, UsageSpan

ANOMALY_RATIO = 1.5
ANOMALY_DOLLARS = 5.0
"""A day. It must also be 1% of what the scope spends a day."""
ANOMALY_DAYS = 14
"""After this long, a jump is the new normal."""
DRIVER_RATIO = 1.1
MOST_DRIVERS = 3


class Driver(Record):
    """A rise in one product's usage, in dollars."""

    product: str
    extra_per_day: Decimal
    since: date | None = None
    """None for a rise on last month that has no one beginning."""
    tags: tuple[str, ...] = ()
    """The values of other keys, as `key:value`, that account for most of it."""


@dataclass(frozen=True, slots=True)
class Rise:
    """A driver, and the two stretches of time whose rows show who is behind it."""

    driver: Driver
    scope: Scope
    before: UsageSpan
    after: UsageSpan
    ratio: float
    rates: tuple[dict[str, float], dict[str, float]] = field(
        default_factory=lambda: (defaultdict(float), defaultdict(float))
    )
    """Before and after, by `key:value`, with the scope's total under the empty name."""


def anomalies(forecast: Forecast, scope: Scope) -> list[Rise]:
    """For each product, the latest recent jump that is steep and costs enough to matter."""
    found = []
    for line in forecast.lines:
        if line.own and line.own.jumps and line.product.usage:
            least = max(ANOMALY_DOLLARS, sum(each.typical for each in forecast.lines) / 30 / 100)
            steep = [
                jump
                for jump in line.own.jumps
                if jump.is_clear
                and jump.after >= ANOMALY_RATIO * jump.before
                and jump.since >= line.product.usage.reach - ANOMALY_DAYS
                and (jump.after - jump.before) * line.daily_price >= least
            ]
            found += [_jumped(forecast, scope, line, jump) for jump in steep[-1:]]
    return sorted(found, key=lambda rise: -rise.driver.extra_per_day)


def rises(forecast: Forecast, scope: Scope) -> list[Rise]:
    """The products that add most: by a jump, or else against last month."""
    found = [rise for line in forecast.lines for rise in _largest_rise(forecast, scope, line)]
    found.sort(key=lambda rise: -rise.driver.extra_per_day)
    least = max(Decimal(1), found[0].driver.extra_per_day / 20) if found else 0
    return [rise for rise in found if rise.driver.extra_per_day >= least][:MOST_DRIVERS]


def name_tags(
    found: Sequence[Rise], load: Callable[[Source], Breakdown], catalogue: Catalogue, orgs: Orgs
) -> list[Driver]:
    """Each rise's driver, with the tag values behind it. Each table is loaded once."""
    uses = defaultdict(list)
    for rise in found:
        for span, rates in zip((rise.before, rise.after), rise.rates, strict=True):
            for source, weight in span.terms:
                uses[source].append((rise, rates, weight))
    for source, users in uses.items():
        table = load(source)
        for rise, rates, weight in users:
            column = catalogue.column(rise.driver.product, table.columns)
            if column is None:
                continue
            for row in table.within(rise.scope, orgs):
                rates[""] += weight * column[row]
                for key, values in zip(table.keys, table.tags, strict=True):
                    if values[row]:
                        rates[f"{key}:{values[row]}"] += weight * column[row]
    return [rise.driver.model_copy(update={"tags": _behind(rise)}) for rise in found]


def _behind(rise: Rise) -> tuple[str, ...]:
    """For each key that the scope leaves open, the value with over half of the rise."""
    before, after = rise.rates
    if after[""] <= 0:
        return ()
    # Shares, not rates, so that a weekend on either side makes no difference.
    was = 1 / rise.ratio / before[""] if before[""] > 0 else 0.0
    extra = {tag: rate / after[""] - before.get(tag, 0.0) * was for tag, rate in after.items()}
    whole = extra.pop("")
    pinned = {f"{key}:{values[0]}" for key, values in rise.scope.tags if len(values) == 1}
    best: dict[str, str] = {}
    for tag in sorted(extra, key=lambda tag: (-round(extra[tag], 2), before.get(tag, 0.0), tag)):
        if extra[tag] > whole / 2 and tag not in pinned:
            best.setdefault(tag.partition(":")[0], tag)
    return tuple(best.values())


def _largest_rise(forecast: Forecast, scope: Scope, line: ForecastLine) -> Iterator[Rise]:
    own, usage = line.own, line.product.usage
    if own is None or usage is None:
        return
    jump = max(own.jumps, key=lambda jump: jump.after - jump.before, default=None)
    if jump and jump.after >= DRIVER_RATIO * jump.before:
        yield _jumped(forecast, scope, line, jump)
    elif own.last_month is not None and own.typical > DRIVER_RATIO * own.last_month:
        extra = cents((own.typical - own.last_month) * line.daily_price)
        last = [reading for reading in forecast.history.readings if reading.opened < 0][-1]
        before = forecast.history.clock.span(last.opened, last.at, (last.source, 1.0))
        driver = Driver(product=line.product.product, extra_per_day=extra)
        yield Rise(driver, scope, before, usage.spans[-1], _ratio(own.last_month, own.typical))


def _jumped(forecast: Forecast, scope: Scope, line: ForecastLine, jump: Jump) -> Rise:
    assert line.product.usage is not None
    spans = line.product.usage.spans
    driver = Driver(
        product=line.product.product,
        extra_per_day=cents((jump.after - jump.before) * jump.part_seen * line.daily_price),
        since=forecast.history.clock.day(jump.since),
    )
    return Rise(driver, scope, spans[jump.span - 1], spans[-1], _ratio(jump.before, jump.after))


def _ratio(before: float, after: float) -> float:
    return after / max(before, after / 1000)
