"""One scope's month: its share of each product's forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.account import AccountForecast, fall_back, require_finite
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.forecast.product_share import ProductShare, share_by_spend, share_by_usage
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.history import History


@dataclass(frozen=True, slots=True)
class ScopeForecast:
    history: History
    place: int
    """The scope's place in the history."""
    shares: Sequence[ProductShare]
    warnings: Sequence[str] = ()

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
        return sum(share.cost_on(day, self.place) for share in self.shares)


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
