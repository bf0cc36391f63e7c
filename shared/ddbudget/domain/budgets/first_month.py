"""Tells whether a scope's first month of spend was a whole one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from math import fsum
from typing import TypeVar

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Fetched
from ddbudget.domain.spend.products import Aggregation, field_aggregation, known_aggregation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.months import Months

K = TypeVar("K")

ON_TIME = 2.5
"""Days into a month by which usage must have begun. It is dated to within some hours."""
WHOLE_FROM = 0.9
"""A first month at this part of the next one's pace, or more, was whole."""
PARTIAL_BELOW = Decimal("0.5")
"""If the month before is unknown, a month that cost under this part of the next was partial."""
LEAST_DAYS = 3
"""The next month must have this many days of figures to show a pace."""


def partial_first_months(
    months: Months, scopes: Mapping[K, Scope], spends: Mapping[K, Mapping[Month, Decimal]]
) -> dict[K, Month]:
    """Each scope whose first month with spend was not a whole one, with that month."""
    starters = defaultdict(list)
    for name, by_month in spends.items():
        if first := min((month for month, spent in by_month.items() if spent > 0), default=None):
            starters[first].append(name)
    partial: dict[K, Month] = {}
    for month, names in sorted(starters.items()):
        first_month = _FirstMonth(months, month)
        partial |= {
            name: month for name in names if first_month.is_partial(scopes[name], spends[name])
        }
    return partial


@dataclass(frozen=True)
class _FirstMonth:
    """What the data says of the scopes whose spend is first seen in one month."""

    months: Months
    month: Month

    def is_partial(self, scope: Scope, spends: Mapping[Month, Decimal]) -> bool:
        """A new scope's month is partial unless the data shows that it was whole."""
        is_new = self._is_new(scope)
        if is_new is None:
            return spends[self.month] < PARTIAL_BELOW * spends.get(self._next, ZERO)
        if not is_new:
            return False
        products = self.months.spend(self.month).of(scope)
        assert isinstance(products, dict)
        on_time = self._began_on_time(scope, products)
        return not (self._kept_pace(scope, products) if on_time is None else on_time)

    def _is_new(self, scope: Scope) -> bool | None:
        """None if the month before cannot be seen."""
        before = self._before
        if isinstance(before, Allocation):
            return None if before.lacks(scope) else sum(before.spend(scope).values()) <= 0
        return before

    @cached_property
    def _before(self) -> Allocation | bool | None:
        """The month before, or True if the account had no bill then."""
        month = self.month.shift(-1)
        if allocation := self.months.spend(month).allocation:
            return allocation
        absence = self.months.data(month).final.absence
        return True if absence and not absence.data.refusal else None

    def _began_on_time(self, scope: Scope, products: Iterable[str]) -> bool | None:
        """By the snapshots taken during the month. None if they do not show."""
        for days, table in self._early_usage:
            used = [self._usage(table, scope, product) for product in products]
            if any(used):
                return True if days <= ON_TIME else None
            if days > ON_TIME and None not in used:
                return False
        return None

    @cached_property
    def _early_usage(self) -> list[tuple[float, Breakdown]]:
        """The first tables, each with the days that it covers, until one is past ON_TIME."""
        usage = self.months.usage(self.month)
        early: list[tuple[float, Breakdown]] = []
        for snapshot in usage.tables:
            days = usage.days_counted(snapshot)
            if not early or days > early[-1][0]:  # While Datadog stalls, one table will do.
                early.append((days, snapshot.data))
            if days > ON_TIME:
                break
        return early

    @cached_property
    def _newest_usage(self) -> dict[Month, Fetched[Breakdown] | None]:
        return {each: self.months.usage(each).tables.newest() for each in (self.month, self._next)}

    @property
    def _next(self) -> Month:
        return self.month.shift(1)

    def _kept_pace(self, scope: Scope, costs: Mapping[str, Decimal]) -> bool:
        """Whether it spent about as fast as in the next month.

        Peaks are judged separately: a few days of hosts cost a whole month, and hide the rest.
        """
        later = self.months.spend(self._next).allocation
        if later is None or later.lacks(scope):
            return False
        later_costs, days = later.spend(scope), later.through.day
        if days < LEAST_DAYS or not later_costs:
            return False
        spent: dict[bool, float] = defaultdict(float)
        at_later_pace: dict[bool, float] = defaultdict(float)
        for product, cost in costs.items():
            if cost > 0:
                peak = known_aggregation(product) is Aggregation.HIGH_WATER
                growth = self._usage_growth(scope, product)
                if growth is None:
                    growth = float(later_costs.get(product, ZERO) / cost)
                    growth *= 1 if peak else self.month.last_day.day / days
                spent[peak] += float(cost)
                at_later_pace[peak] += float(cost) * growth
        return all(spent[peak] >= WHOLE_FROM * at_later_pace[peak] for peak in spent)

    def _usage_growth(self, scope: Scope, product: str) -> float | None:
        """Next month's pace over this one's. Cost under a commitment would not show it."""
        paces = [self._pace(month, scope, product) for month in (self.month, self._next)]
        return paces[1] / paces[0] if paces[0] and paces[1] is not None else None

    def _pace(self, month: Month, scope: Scope, product: str) -> float | None:
        usage = self._newest_usage[month]
        used = self._usage(usage.data, scope, product) if usage else None
        if usage is None or used is None:
            return None
        days = self.months.usage(month).days_counted(usage)
        if days < LEAST_DAYS:
            return None
        field = self.months.catalogue.usage_fields(product, usage.data.columns)[0]
        return used / days if field_aggregation(field) is Aggregation.SUM else used

    def _usage(self, table: Breakdown, scope: Scope, product: str) -> float | None:
        """None if the table cannot say. A field that nobody uses yet is left out of it."""
        catalogue = self.months.catalogue
        fields = catalogue.usage_fields(product, table.columns)
        unsplit = any(key not in table.keys for key, _ in scope.all_tags)
        if unsplit or set(fields) & set(table.unusable_fields):
            return None
        if column := catalogue.column(product, table.columns):
            return fsum(map(column.__getitem__, table.within(scope, self.months.orgs)))
        whole = self._newest_usage[self.month]
        return 0.0 if whole and catalogue.column(product, whole.data.columns) else None
