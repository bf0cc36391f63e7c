"""Works out the billed usage that surges add, and asks the contract what that costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from ddbudget.domain.calendar import HOUR, Month
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.money import cents
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.hours import DAY, WEEK, Stretch
from ddbudget.domain.surges.scaling import FREE_PEAKS, hourly_scale, peak_scale
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.surge import Origin, Surge


@dataclass(frozen=True, slots=True)
class Priced:
    """A surge, and the billed usage that it adds if it lasts."""

    surge: Surge
    product: ProductForecast
    this_month: float
    later_month: float
    together: float
    """What all of the product's surges add to this month, this one included."""


@dataclass(frozen=True)
class Pricing:
    """For one metric."""

    scan: Scan
    forecast: AccountForecast
    """In a month's first days, this is still last month's."""

    @cached_property
    def products(self) -> dict[str, ProductForecast]:
        """Those that the metric counts."""
        known = self.forecast.products
        return {name: known[name] for name in self.scan.watched.products if name in known}

    def price(self, product: str, found: Sequence[tuple[Origin, Stretch]]) -> list[Priced]:
        """One product's surges together, as they may use up a commitment that each would not."""
        forecast = self.products[product]
        surges = [(self._unpriced(product, origin, stretch), stretch) for origin, stretch in found]
        if forecast.usage.aggregation is Aggregation.HIGH_WATER:
            return list(self._by_peak(forecast, surges))
        return list(self._by_the_hour(forecast, surges))

    def _unpriced(self, product: str, origin: Origin, stretch: Stretch) -> Surge:
        window = self.scan.window
        return Surge(
            origin=origin,
            product=product,
            since=window.moment(stretch.start),
            until=window.moment(stretch.end) if stretch.over else None,
            times=stretch.times and round(stretch.times, 1),
            excess=stretch.extra,
        )

    def _by_the_hour(
        self, product: ProductForecast, surges: Sequence[tuple[Surge, Stretch]]
    ) -> Iterator[Priced]:
        """A unit costs what it would if they all lasted, so a commitment may absorb it all."""
        contract, expected = product.contract, product.usage.account.end
        scale = hourly_scale(self.scan, self.products.values(), self.forecast.month)
        this_month = [scale * self._excess_this_month(stretch) for _, stretch in surges]
        together = sum(this_month)
        unit_price = contract.unit_price(expected, together)
        for (surge, stretch), own in zip(surges, this_month, strict=True):
            so_far = scale * stretch.total
            figures = {
                "extra_per_hour": cents(unit_price * scale * stretch.extra),
                "cost": cents(so_far * contract.unit_price(expected, so_far)),
            }
            later = scale * stretch.extra_if_lasting * len(self._month)
            yield Priced(surge.model_copy(update=figures), product, own, later, together)

    def _excess_this_month(self, stretch: Stretch) -> float:
        """So far, and in the hours that are left."""
        hours_this_month = max(0, stretch.end - self._month.start)
        part = min(1.0, hours_this_month / (stretch.end - stretch.start))
        return stretch.total * part + stretch.extra_if_lasting * (self._month.stop - stretch.end)

    def _by_peak(
        self, product: ProductForecast, surges: Sequence[tuple[Surge, Stretch]]
    ) -> Iterator[Priced]:
        """They cost nothing during the free hours, and then a whole month at once."""
        scan, month = self.scan, self._month
        free_hours, extra = int(len(month) * FREE_PEAKS), sum(each.extra for _, each in surges)
        start = min(each.start for _, each in surges)
        usual = self._usual_peak(start)
        earlier = sorted(scan.known(month.start, start), reverse=True)
        peak_before = max([usual, *earlier[free_hours : free_hours + 1]])
        scale = peak_scale(scan, product, self.forecast.month, usual)
        together = scale * max(usual + extra - peak_before, 0.0)
        unit_price = product.contract.unit_price(product.usage.account.end, together)
        so_far = scan.known(month.start, len(scan.totals))
        high_hours = sum(total > usual + extra / 2 for total in so_far)
        for surge, stretch in surges:
            own = together * stretch.extra / extra if extra else 0.0
            added = own * unit_price
            figures = {
                "extra_per_hour": cents(added / len(month)),
                "cost": cents(added if high_hours > free_hours else 0.0),
                "peak_cost": cents(added),
                "free_hours": max(free_hours - high_hours, 0),
            }
            yield Priced(surge.model_copy(update=figures), product, own, own, together)

    def _usual_peak(self, start: int) -> float:
        """The account's highest hour in an ordinary week."""
        weeks = (self.scan.known(at, at + WEEK) for at in range(start - WEEK, -1, -WEEK))
        return median([max(week) for week in weeks if week] or [0.0])

    @cached_property
    def _month(self) -> range:
        """The running month's hours, as places in the scan. Most have yet to come."""
        window = self.scan.window
        month = Month.of(window.end - HOUR)
        start = window.place(month.start)
        return range(start, start + month.days * DAY)
