"""One scope's month: its share of each product's forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from math import sqrt
from typing import NamedTuple

from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.account import AccountForecast, fall_back, require_finite
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.product_share import ProductShare, share_by_spend, share_by_usage
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.history import History

CORRELATION = 0.2
"""Between the errors of one scope's products."""


class Totals(NamedTuple):
    end: float
    later_cost: float
    """In each later month."""
    below: Sequence[float]
    above: Sequence[float]
    """How far the 80% range of each part of `end` reaches."""


class Received(NamedTuple):
    """A scope's part of some shared cost: so far, at the month's end, and in later months."""

    cost: "ScopeForecast"
    now: float
    end: float
    later: float


@dataclass(frozen=True)
class ScopeForecast:
    history: History
    place: int
    """The scope's place in the history."""
    shares: Sequence[ProductShare]
    """Before sharing."""
    warnings: Sequence[str] = ()
    parts: Mapping[str, float] | None = None
    """If only some of the shares' cost counts, as after sharing: the part of each product."""
    received: Sequence[Received] = ()

    @cached_property
    def totals(self) -> Totals:
        end = later_cost = 0.0
        below, above = [], []
        for share, part in self.counted():
            end, later_cost = end + part * share.end, later_cost + part * share.later_cost
            below.append(part * share.below)
            above.append(part * share.above)
        for each in self.received:
            whole, (fall, rise) = each.cost.totals, each.cost.errors
            # Who is given a young surge's cost cannot stop it, so has it only in the range.
            may_stop, may_stop_later = each.cost.may_stop
            end += each.end * (whole.end - may_stop)
            later_cost += each.later * (whole.later_cost - may_stop_later)
            below.append(each.end * sqrt(max(fall**2 - may_stop**2, 0.0)))
            above.append(each.end * (rise + may_stop))
        return Totals(end, later_cost, below, above)

    @cached_property
    def errors(self) -> tuple[float, float]:
        """Below and above the month's end."""
        return combined_error(self.totals.below), combined_error(self.totals.above)

    @cached_property
    def may_stop(self) -> tuple[float, float]:
        """The cost that rests on young surges going on: this month, and in each later one."""
        parts = [(share.may_stop, part) for share, part in self.counted()]
        return sum(p * now for (now, _), p in parts), sum(p * later for (_, later), p in parts)

    @cached_property
    def shared_if_lasting(self) -> tuple[float, float]:
        """What it will also be given if surges in shared cost last: this month, and in a later."""
        now = later = 0.0
        for each in self.received:
            own, given = each.cost.may_stop, each.cost.shared_if_lasting
            now += each.end * (own[0] + given[0])
            later += each.later * (own[1] + given[1])
        return now, later

    @cached_property
    def spent(self) -> float:
        """Of its own shares, as far as they count."""
        return sum(part * share.spent for share, part in self.counted())

    def counted(self) -> Iterator[tuple[ProductShare, float]]:
        """Each share, with the part of it that counts."""
        for share in self.shares:
            yield share, 1.0 if self.parts is None else self.parts.get(share.product.name, 0.0)

    @property
    def month(self) -> Month:
        return self.history.clock.month

    @property
    def idle_days(self) -> float:
        """How long the scope has been without any usage that shows by the day."""
        days = (share.own.idle_days for share in self.shares if share.own)
        return min((each for each in days if each is not None), default=0.0)

    @property
    def holds_a_peak(self) -> bool:
        """Whether it has had hosts this month, which may or may not be there still."""
        return any(share.own and share.own.idle_days is None for share in self.shares)

    def cost_on(self, day: int) -> float:
        """Month-to-date cost at the end of a day: as it stood then, or as expected."""
        cost = sum(part * share.cost_on(day, self.place) for share, part in self.counted())
        for each in self.received:
            curve = each.cost.curve
            to_come = max(curve[-1] - each.cost.all_spent, 0.0)
            part_gone = max(curve[day] - each.cost.all_spent, 0.0) / to_come if to_come else 0.0
            expected = curve[day] - part_gone * each.cost.may_stop[0]
            cost += expected * (each.now + part_gone * (each.end - each.now))
        return cost

    @cached_property
    def curve(self) -> list[float]:
        """`cost_on` for each day, from day 0."""
        return [0.0, *map(self.cost_on, range(1, self.month.days + 1))]

    @cached_property
    def all_spent(self) -> float:
        return self.spent + sum(each.now * each.cost.all_spent for each in self.received)


def combined_error(errors: Sequence[float]) -> float:
    """The error of a sum whose parts have these errors."""
    independent = sum([error * error for error in errors])
    return sqrt((1 - CORRELATION) * independent + CORRELATION * sum(errors) ** 2)


def forecast_scope(
    account: AccountForecast, scope: Scope, spend: Mapping[str, Decimal]
) -> ScopeForecast | None:
    """`spend` is the scope's so far, by product. None if it has neither spend nor usage."""
    history, place = account.history, account.history.place(scope)
    shares, warnings = [], []
    for name, product in account.products.items():
        if name in spend or (scope.takes_product(name) and _may_spend(product, history, place)):
            spent = float(spend.get(name, 0))
            try:
                share = _share(product, history, place, spent)
                require_finite(share.end + share.below + share.above + share.later_cost)
            except Exception as error:  # noqa: BLE001 - or one product would stop every alert
                by_charges, warning = fall_back(name, account.data, error)
                share = _share(by_charges, history, place, spent)
                warnings.append(warning)
            shares.append(share)
    return ScopeForecast(history, place, shares, warnings) if shares else None


def _may_spend(product: ProductForecast, history: History, place: int) -> bool:
    """A scope that bears no cost yet may have used the product last month, or be using it free."""
    usage = product.usage.by_scope
    if usage and (usage.used_last_month(place) or place in usage.surges):
        return True
    return not product.months.cost and history.share(product.name, place) > 0


def _share(product: ProductForecast, history: History, place: int, spent: float) -> ProductShare:
    usage, cost = product.usage.by_scope, product.months.cost
    if usage and (
        usage.quantity(place) > 0 or usage.used_last_month(place) or place in usage.surges
    ):
        return share_by_usage(product, usage, place, spent)
    share = spent / cost if cost else history.share(product.name, place)
    return share_by_spend(product, spent, share)
