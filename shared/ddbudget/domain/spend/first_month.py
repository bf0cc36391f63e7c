"""Tells whether a scope's first month of spend was a whole one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from math import fsum
from typing import TypeVar

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.errors import DamagedError
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Aggregation, field_aggregation, known_aggregation
from ddbudget.domain.spend.scope import Scope

K = TypeVar("K")

ON_TIME = 2.5
"""Days into a month by which usage must have begun. It is dated to within some hours."""
STEADY = 0.9
"""A first month at this part of the next one's pace, or more, was whole."""
STUB = Decimal("0.5")
"""With nothing known of the month before, one under this part of the next is taken for a start."""
LEAST_DAYS = 3
"""Of the next month, to give a pace."""


def partial_first_months(
    billing: BillingData, scopes: Mapping[K, Scope], spends: Mapping[K, Mapping[Month, Decimal]]
) -> dict[K, Month]:
    """The scopes that began during the first of these months in which they spent, with it."""
    starters = defaultdict(list)
    for name, by_month in spends.items():
        if first := min((month for month, spent in by_month.items() if spent > 0), default=None):
            starters[first].append(name)
    partial: dict[K, Month] = {}
    for month, names in sorted(starters.items()):
        start = _Start(billing, month)
        partial |= {name: month for name in names if start.is_partial(scopes[name], spends[name])}
    return partial


class _Start:
    """What the data says of the scopes whose spend is first seen in one month."""

    def __init__(self, billing: BillingData, month: Month) -> None:
        self._billing, self._month, self._next = billing, month, month.shift(1)

    def is_partial(self, scope: Scope, spends: Mapping[Month, Decimal]) -> bool:
        """A new scope's month is partial unless the data shows that it was whole."""
        is_new = self._is_new(scope)
        if is_new is None:
            return spends[self._month] < STUB * spends.get(self._next, ZERO)
        if not is_new:
            return False
        products = self._billing.spend(self._month, scope)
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
        month = self._month.shift(-1)
        with suppress(DamagedError):
            if isinstance(found := self._billing.allocation(month), Allocation):
                return found
            absence = self._billing.month(month).final.absence
            if absence and not absence.data.refusal:
                return True
        return None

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
        """Each with the days that it covers, up to the first that is past the month's start."""
        feed, early = self._billing.month(self._month).usage, []
        for day in sorted(feed.days):
            with suppress(DamagedError):
                usage = feed.on(day)
                reach = self._billing.usage_clock(self._month).reach(usage)
                early.append(((reach - self._month.start) / DAY, usage.data))
                if early[-1][0] > ON_TIME:
                    break
        return early

    def _kept_pace(self, scope: Scope, costs: Mapping[str, Decimal]) -> bool:
        """Peaks are judged apart: a few days of hosts cost a month's, and would hide the rest."""
        later = self._billing.allocation(self._next)
        if not isinstance(later, Allocation) or later.lacks(scope):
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
                    growth *= 1 if peak else self._month.last_day.day / days
                spent[peak] += float(cost)
                at_later_pace[peak] += float(cost) * growth
        return all(spent[peak] >= STEADY * at_later_pace[peak] for peak in spent)

    def _usage_growth(self, scope: Scope, product: str) -> float | None:
        """Next month's pace over this one's. Usage is a better witness than a commitment's cost."""
        paces = [self._pace(month, scope, product) for month in (self._month, self._next)]
        return paces[1] / paces[0] if paces[0] and paces[1] is not None else None

    def _pace(self, month: Month, scope: Scope, product: str) -> float | None:
        usage = self._billing.month(month).usage.latest
        used = self._usage(usage.data, scope, product) if usage else None
        if usage is None or used is None:
            return None
        days = (self._billing.usage_clock(month).reach(usage) - month.start) / DAY
        if days < LEAST_DAYS:
            return None
        field = self._billing.catalogue.usage_fields(product, usage.data.columns)[0]
        return used / days if field_aggregation(field) is Aggregation.SUM else used

    def _usage(self, table: Breakdown, scope: Scope, product: str) -> float | None:
        """None if the table cannot say. A field that nobody uses yet is left out of it."""
        catalogue = self._billing.catalogue
        fields = catalogue.usage_fields(product, table.columns)
        unsplit = any(key not in table.keys for key, _ in scope.all_tags)
        if unsplit or set(fields) & set(table.unusable_fields):
            return None
        if column := catalogue.column(product, table.columns):
            return fsum(map(column.__getitem__, table.within(scope, self._billing.orgs)))
        whole = self._billing.month(self._month).usage.data
        return 0.0 if whole and catalogue.column(product, whole.columns) else None
