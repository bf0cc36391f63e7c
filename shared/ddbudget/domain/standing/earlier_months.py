"""Adds up what each quarterly or yearly budget spent before the month being checked."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from ddbudget.domain.budgets.settlement import Settlement
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget.domain.spend.no_data import NoData


class EarlierSpend(NamedTuple):
    spent: Decimal = ZERO
    """In the months that are known."""
    missing: NoData | None = None
    """Why the first month that is unknown is so."""
    through: date | None = None
    by_product: Mapping[str, Decimal] = MappingProxyType({})
    """The parts of `spent`."""
    shared: Decimal = ZERO
    """The part of `spent` that came by sharing."""

    def by_product_with(self, spend: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """With one more month's spend."""
        summed = {name: self.by_product.get(name, ZERO) + cost for name, cost in spend.items()}
        return {**self.by_product, **summed}


def earlier_spend(
    settlement: Settlement, spend_in: Callable[[Month], MonthSpend]
) -> tuple[dict[str, EarlierSpend], list[str]]:
    """By budget name, with warnings. We go month by month, so that each is read only once."""
    budgets_in = defaultdict(list)
    for budget in settlement.budgets:
        if not budget.period.startswith(settlement.month):
            for month in Period.parse(budget.period).months:
                if month < settlement.month:
                    budgets_in[month].append(budget)

    earlier: dict[str, EarlierSpend] = {}
    warnings: list[str] = []
    for month in sorted(budgets_in):
        spend = spend_in(month)
        through = spend.allocation.through if spend.allocation else None
        warnings += spend.warnings
        if through and through < month.last_day:
            warnings.append(f"cost for {month} is known only through {through}")
        for budget in budgets_in[month]:
            so_far, own = earlier.get(budget.name, EarlierSpend()), spend.of(budget.scope)
            if isinstance(own, NoData):
                earlier[budget.name] = so_far._replace(missing=so_far.missing or own)
            else:
                earlier[budget.name] = so_far._replace(
                    spent=so_far.spent + sum(own.values()),
                    through=through,
                    by_product=so_far.by_product_with(own),
                    shared=so_far.shared + spend.received(budget.scope),
                )
    return earlier, warnings
