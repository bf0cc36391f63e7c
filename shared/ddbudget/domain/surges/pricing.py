"""Turns a metric's excess into billed usage, and prices that as the contract would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median

from ddbudget.domain.calendar import HOUR, Month
from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.scope_forecast import Forecaster
from ddbudget.domain.money import cents
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.hours import DAY, WEEK, Stretch
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.surge import Origin, Surge

FREE_PEAKS = 0.01
"""The part of a month's hours that a high-water mark leaves out: about seven."""
ENOUGH_DAYS = 7
"""With fewer days of this month's usage, last month's are compared with the metric too."""


@dataclass(frozen=True, slots=True)
class Priced:
    surge: Surge
    product: ProductForecast
    this_month: float
    """The billed usage that it adds to the running month, if it lasts."""
    later_month: float
    others: float
    """What the product's other surges add to the running month."""

    def if_lasting(self, share: float, expected: float, later_months: int) -> float:
        """What it would add for a budget that has this share of it, and expects this cost.

        The budget also takes on more of any commitment, as cost is split by usage.
        """
        price, usage, cost = self.product.price, self.product.account.end, self.product.end
        own = usage * expected / cost if cost else 0.0

        def gain(more: float, others: float) -> float:
            whole = usage + more + others
            return price(whole) * (own + share * more) / whole - expected if more > 0 else 0.0

        return gain(self.this_month, self.others) + later_months * gain(self.later_month, 0.0)


class Pricing:
    """For one metric. In a month's first days, `forecaster` is still last month's."""

    def __init__(self, scan: Scan, forecaster: Forecaster) -> None:
        self._scan, self._window = scan, scan.window
        self._billed_month = forecaster.history.clock.month
        self._month = Month.of(scan.window.end - HOUR)
        self._opened = scan.window.place(self._month.start)
        self._hours = self._month.days * DAY
        known = forecaster.products
        self.products = {name: known[name] for name in scan.watched.products if name in known}

    def price(self, product: str, found: Sequence[tuple[Origin, Stretch]]) -> list[Priced]:
        """One product's surges together, as they may use up a commitment that each would not."""
        forecast = self.products[product]
        peak = forecast.months.aggregation is Aggregation.HIGH_WATER
        surges = [(self._unpriced(product, *each), each[1]) for each in found]
        return list((self._by_peak if peak else self._by_the_hour)(forecast, surges))

    def _unpriced(self, product: str, origin: Origin, stretch: Stretch) -> Surge:
        return Surge(
            origin=origin,
            product=product,
            since=self._window.moment(stretch.start),
            until=self._window.moment(stretch.end) if stretch.over else None,
            times=stretch.times and round(stretch.times, 1),
            excess=stretch.extra,
        )

    def _by_the_hour(
        self, forecast: ProductForecast, surges: Sequence[tuple[Surge, Stretch]]
    ) -> Iterator[Priced]:
        """A unit costs what it would if they lasted, so a commitment may absorb it all."""
        scale = self._hourly_scale
        rests = [scale * self._in_this_month(stretch) for _, stretch in surges]
        together = sum(rests)
        unit = _unit_price(forecast, together)
        for (surge, stretch), rest in zip(surges, rests, strict=True):
            so_far = scale * stretch.total
            figures = {
                "extra_per_hour": cents(unit * scale * stretch.extra),
                "cost": cents(so_far * _unit_price(forecast, so_far)),
            }
            later = scale * stretch.lasting * self._hours
            yield Priced(surge.model_copy(update=figures), forecast, rest, later, together - rest)

    def _in_this_month(self, stretch: Stretch) -> float:
        """Its excess so far, and in the hours that are left."""
        part = min(1.0, max(0, stretch.end - self._opened) / (stretch.end - stretch.start))
        return stretch.total * part + stretch.lasting * (self._opened + self._hours - stretch.end)

    def _by_peak(
        self, forecast: ProductForecast, surges: Sequence[tuple[Surge, Stretch]]
    ) -> Iterator[Priced]:
        """They cost nothing during the free hours, and then a whole month at once."""
        free, extra = int(self._hours * FREE_PEAKS), sum(each.extra for _, each in surges)
        start = min(each.start for _, each in surges)
        usual = self._usual_peak(start)
        earlier = sorted(self._known(self._opened, start), reverse=True)
        mark = max([usual, *earlier[free : free + 1]])
        more = self._peak_scale(forecast, usual) * max(usual + extra - mark, 0.0)
        since_opened = self._known(self._opened, len(self._scan.totals))
        used = sum(total > usual + extra / 2 for total in since_opened)
        for surge, stretch in surges:
            own = more * stretch.extra / extra if extra else 0.0
            added = own * _unit_price(forecast, more)
            figures = {
                "extra_per_hour": cents(added / self._hours),
                "cost": cents(added if used > free else 0.0),
                "peak_cost": cents(added),
                "free_hours": max(free - used, 0),
            }
            yield Priced(surge.model_copy(update=figures), forecast, own, own, more - own)

    @cached_property
    def _hourly_scale(self) -> float:
        """The billed usage for one of the metric's units in one hour, by the days that both cover.

        One metric may count several products, such as logs that are kept for 15 days and for 30.
        """
        fields = {each.months.field: each for each in self.products.values()}
        return sum(self._scale_of(each) for each in fields.values())

    def _scale_of(self, forecast: ProductForecast) -> float:
        billed = metered = 0.0
        for opened, month, days in self._months_of(forecast):
            first = min(max(0.0, (self._first_point - opened) / DAY), days)
            hours = self._known(round(opened + first * DAY), round(opened + days * DAY))
            if hours:
                before = month.pace(first) * first if first else 0.0
                billed += (month.pace(days) * days - before) / month.length
                metered += fmean(hours) * (days - first) * DAY
        return billed / metered if metered else 0.0

    def _months_of(self, forecast: ProductForecast) -> Iterator[tuple[int, BilledMonth, float]]:
        """The hour at which each began, and for how many days its usage is known."""
        this, last = forecast.months.this, forecast.months.last
        opened = self._window.place(self._billed_month.start)
        days = forecast.usage.reach if forecast.usage else this.elapsed
        yield opened, this, days
        if last and days < ENOUGH_DAYS:
            yield opened - last.length * DAY, last, last.length

    def _peak_scale(self, forecast: ProductForecast, usual: float) -> float:
        opened, _, days = next(self._months_of(forecast))
        hours = sorted(self._known(opened, round(opened + days * DAY)), reverse=True)
        peak = hours[int(len(hours) * FREE_PEAKS)] if hours else usual
        return forecast.account.now / peak if peak else 0.0

    def _usual_peak(self, start: int) -> float:
        """The account's highest hour in an ordinary week."""
        weeks = (self._known(at, at + WEEK) for at in range(start - WEEK, -1, -WEEK))
        return median([max(week) for week in weeks if week] or [0.0])

    @cached_property
    def _first_point(self) -> int:
        return next(at for at, total in enumerate(self._scan.totals) if total is not None)

    def _known(self, start: int, end: int) -> Sequence[float]:
        hours = self._scan.totals[max(start, 0) : max(end, 0)]
        return [total for total in hours if total is not None]


def _unit_price(forecast: ProductForecast, more: float) -> float:
    """On average, for this much more usage than the month was expected to have."""
    end = forecast.account.end
    return max(forecast.price(end + more) - forecast.price(end), 0.0) / more if more > 0 else 0.0
