"""Asks the contract what surges cost.

A product's surges that overlap are priced together, and each pays for its units at one price.
Alone, each might fit a commitment that together they break. Those that ended earlier have been
paid for, and count as ordinary usage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from functools import cached_property

from ddbudget.domain.calendar import DAY, HOUR, Month, Period
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.period_end import MONTHLY_DRIFT
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.product_share import Z80
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.peaks import free_hours_of
from ddbudget.domain.usage.surges import TYPICAL_MONTH


class Outlook(Enum):
    """What to suppose of all that is not known yet."""

    LASTING = auto()
    """The surges that hold go on to the month's end."""
    LIKELY = auto()
    """They go on for as long again as they have."""
    DEAREST = auto()
    """They last, other usage comes high, and no more is included than we know of."""


@dataclass(frozen=True)
class Prices:
    forecasts: Mapping[Month, AccountForecast]
    """With all of `excesses` in them. A month that has none goes by the newest one's contract."""
    excesses: Sequence[Excess]
    through: datetime
    """The end of the newest whole hour."""
    account_month: float
    """What the whole account cost last month."""
    _unit_prices: dict[object, float] = field(default_factory=dict, init=False)

    def cost(self, excess: Excess, since: datetime, outlook: Outlook) -> float:
        """Of its usage so far, priced with all the product's surges that went on after `since`."""
        return sum(self.cost_by_month(excess, since, outlook).values())

    def cost_by_month(
        self, excess: Excess, since: datetime, outlook: Outlook
    ) -> dict[Month, float]:
        last = self.month if excess.holds else Month.of(excess.through - HOUR)
        return {
            month: self._usage(excess, month)
            * self._unit_price(excess.product, month, since, outlook)
            for month in Period(Month.of(excess.since), last).months
        }

    def cost_so_far(self, excess: Excess) -> float:
        """Of one that holds, at the price that it has if all that hold last.

        A peak's extra hosts are all there from its first hour, so this is their whole cost.
        """
        if excess.peaks is not None:
            return self.peak_cost(excess)[1]
        return self.cost(excess, self._holding_since(excess.product), Outlook.LASTING)

    def per_hour(self, excess: Excess) -> float:
        """Of one that holds, as it is now. A peak's cost is spread over its month."""
        if excess.peaks is not None:
            month, cost = self.peak_cost(excess)
            return cost / (month.days * 24)
        since, product = self._holding_since(excess.product), excess.product
        unit_price = self._unit_price(product, self.month, since, Outlook.LASTING)
        return unit_price * self._billed(product, self.month, excess.rate / 24)

    def peak_cost(self, excess: Excess) -> tuple[Month, float]:
        """The month that bears a peak that holds, and its cost.

        That is the next month if this one ends before the peak could be billed.
        """
        month, product = self.month, excess.product
        since = self._holding_since(product)
        is_too_late = month.end - excess.since <= free_hours_of(month) * HOUR
        if is_too_late and not self._usage(excess, month):
            month = month.shift(1)
        return month, self._usage(excess, month) * self._unit_price(
            product, month, since, Outlook.LASTING
        )

    def worth_an_hour(self, product: str, rate: float) -> float:
        """At the on-demand price, whatever is included. It lets products be compared."""
        contract = self._product(product, self.month).contract
        return (contract.price.rate or 1e-12) * self._billed(product, self.month, rate / 24)

    @cached_property
    def month(self) -> Month:
        return Month.of(self.through - HOUR)

    def _holding_since(self, product: str) -> datetime:
        return self._first_holding.get(product, self.through)

    @cached_property
    def _first_holding(self) -> dict[str, datetime]:
        newest_first = sorted(self.excesses, key=lambda each: each.since, reverse=True)
        return {each.product: each.since for each in newest_first if each.holds}

    def _unit_price(self, product: str, month: Month, since: datetime, outlook: Outlook) -> float:
        key = product, month, since, outlook
        if key not in self._unit_prices:
            self._unit_prices[key] = self._priced_together(*key)
        return self._unit_prices[key]

    def _priced_together(
        self, product: str, month: Month, since: datetime, outlook: Outlook
    ) -> float:
        forecast = self._product(product, month)
        contract, usage = forecast.contract, self._ordinary_usage(product, month)
        if outlook is Outlook.DEAREST:
            contract = contract.at_its_dearest()
            is_forecast = month in self.forecasts
            usage += Z80 * (forecast.usage.account.spread if is_forecast else MONTHLY_DRIFT * usage)
        extra, first, last = 0.0, month.end, month.start
        for each in self.excesses:
            if each.product == product:
                until = self._until(each, month, outlook)
                added = (1 - each.moved) * self._usage(each, month, until)
                if each.through > since and added:
                    extra, first, last = extra + added, min(first, each.since), max(last, until)
                elif not contract.by_the_hour:
                    usage += added
        lasts = (min(last, month.end) - max(first, month.start)) / (month.days * DAY)
        # Usage that has only moved adds nothing, so it goes at the price of a little more.
        return contract.unit_price(usage, extra or usage / 100, lasts)

    def _until(self, excess: Excess, month: Month, outlook: Outlook) -> datetime:
        if not excess.holds:
            return excess.through
        as_long_again = excess.through + (excess.through - excess.since)
        return as_long_again if outlook is Outlook.LIKELY else max(month.end, excess.through)

    def _usage(self, excess: Excess, month: Month, until: datetime | None = None) -> float:
        """The billed usage that it adds to a month: so far, or if it goes on `until` then."""
        if excess.peaks is not None:
            return excess.peaks.get(month, excess.rate_if_lasting if month > self.month else 0.0)
        to_come = min(until or excess.through, month.end) - max(excess.through, month.start)
        rate_days = excess.rate_days(month) + excess.rate_if_lasting * max(to_come / DAY, 0.0)
        return self._billed(excess.product, month, rate_days)

    def _billed(self, product: str, month: Month, rate_days: float) -> float:
        is_sum = self._product(product, month).usage.aggregation is Aggregation.SUM
        return rate_days if is_sum else rate_days / month.days

    def _ordinary_usage(self, product: str, month: Month) -> float:
        """The month's forecast, without any surge."""
        usage = self._product(product, month).usage
        account, surge = usage.account, usage.account.surge
        if month in self.forecasts and product in self.forecasts[month].products:
            return account.end - (surge.seen + surge.unseen + surge.unbilled if surge else 0.0)
        typical = account.later - (surge.lasting if surge else 0.0)
        return (
            typical * month.days / TYPICAL_MONTH
            if usage.aggregation is Aggregation.SUM
            else typical
        )

    def _product(self, product: str, month: Month) -> ProductForecast:
        months = (month, *sorted(self.forecasts, reverse=True))
        known = (self.forecasts[each].products for each in months if each in self.forecasts)
        return next(products[product] for products in known if product in products)
