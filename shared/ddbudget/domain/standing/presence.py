"""Tells a budget that cannot alert from one that is merely idle, free, or not yet needed."""

from dataclasses import dataclass
from datetime import date
from difflib import SequenceMatcher
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from ddbudget.domain.calendar import DAY, short_date
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.coverage import Misses
from ddbudget.domain.spend.scope import Scope, matches
from ddbudget.domain.usage.months import Months

SILENT_DAYS = 7
MOST_MISSES = 5
MISSPELT = 0.75
"""An unknown product name that is at least this similar to one on the bill is taken for a typo."""
ROUNDING = 0.25
"""In days. Usage is dated only to within a few hours."""


class Presence(NamedTuple):
    idle: bool = False
    """Usage that it had is missing, so a lower forecast is no good news."""
    unmatched: str | None = None
    """Set if it has never matched anything, with why."""
    silent: str | None = None
    """Set if it had usage, and has had none for a week."""
    warning: str | None = None
    """About a scope that can alert, though part of it names nothing."""

    def warnings(self, budget: str) -> list[str]:
        if fault := self.unmatched or self.silent:
            return [f"budget '{budget}' {fault}"]
        return [f"budget '{budget}': {self.warning}"] if self.warning else []


@dataclass(frozen=True)
class PresenceCheck:
    """Looks for each budget's scope in one month, and failing that in the month before."""

    months: Months
    allocation: Allocation

    def of(
        self, scope: Scope, forecast: ScopeForecast | None, *, spends: bool, spent_before: bool
    ) -> Presence:
        """`spends` is whether it has cost this month, and `spent_before` earlier in its period."""
        if fault := self._shared_out(scope, spends=spends):
            return Presence(unmatched=fault)
        idle_days = forecast.idle_days if forecast else 0.0
        if spends or (forecast and not idle_days):
            return self._present(scope, idle_days, peak=bool(forecast and forecast.holds_a_peak))
        if forecast or spent_before or self._spent_last_month(scope):
            return self._gone(scope, idle_days)
        if self._is_mistaken(scope):
            return Presence(unmatched=f"matches nothing: {self._missed(scope)}")
        return Presence(warning="; ".join(self._misses.of_exclusion(scope)[:MOST_MISSES]) or None)

    def _shared_out(self, scope: Scope, *, spends: bool) -> str | None:
        """Set if sharing has taken all of its cost."""
        shared = self.allocation.shared if scope.with_shared and not spends else None
        rules = shared.of(scope).taken_by if shared else []
        if not rules:
            return None
        return (
            f"has no cost left, as all of it is shared out (by {', '.join(map(repr, rules))}). "
            "Remove `with_shared` to watch its cost before sharing"
        )

    def _present(self, scope: Scope, idle_days: float, *, peak: bool) -> Presence:
        """It has spend or usage this month, though that may since have stopped."""
        misses = self._missed(scope)
        idle = bool(idle_days or (misses and self._lost_a_value(scope)))
        return Presence(idle, None, self._silence(scope, idle_days, peak=peak), misses or None)

    def _gone(self, scope: Scope, idle_days: float) -> Presence:
        """It had spend before this month, and has none in it."""
        if _has_usage(self.allocation, scope) and not scope.limits_products:
            return Presence(idle=True)  # What it uses now is free.
        days = max(idle_days, self.allocation.through.day)
        last = self._last_month
        if last and not (last.lacks(scope) or last.spend(scope)):
            days = self.allocation.through.day + last.month.days
        return Presence(True, None, self._silence(scope, days, peak=False))

    def _missed(self, scope: Scope) -> str:
        return "; ".join(islice(self._misses(scope), MOST_MISSES))

    def _silence(self, scope: Scope, days: float, *, peak: bool) -> str | None:
        """The message for a scope that has been without usage for `days`, if that is too long.

        A `peak` such as a count of hosts stays up for the month even if the hosts are gone. A scope
        that has one is called silent only if a new tag value has appeared, as after a rename.
        """
        if days + ROUNDING < SILENT_DAYS:
            return None
        usage_through = self.months.usage(self.allocation.month).dating.through
        since = (usage_through or self.allocation.through) - (round(days) - 1) * DAY
        new_values = ", ".join(self._new_values(scope, since)[:MOST_MISSES])
        if peak and not new_values:
            return None
        cause = "its tag may have been renamed" if scope.tags else "it may have been renamed"
        hint = f". New since then: {new_values}" if new_values else ""
        return f"has had no usage for a week: none since {short_date(since)}, so {cause}{hint}"

    def _new_values(self, scope: Scope, since: date) -> list[str]:
        """The values of the scope's keys that the last snapshot before that day lacked."""
        now, month = self.allocation.table, self.allocation.month
        then = self._last_month and self._last_month.table
        if snapshot := self.months.usage(month).tables.newest(before=since + DAY):
            then = snapshot.data
        if not (now and then):
            return []
        return [
            f"{key}:{value}"
            for key in scope.keys
            for value in sorted(set(now.values(key)) - set(then.values(key)))
        ]

    @cached_property
    def _last_month(self) -> Allocation | None:
        return self.months.spend(self.allocation.month.shift(-1)).allocation

    @cached_property
    def _misses(self) -> Misses:
        return Misses(self.allocation)

    def _spent_last_month(self, scope: Scope) -> bool:
        """Fees do not count: one that is not charged again has not gone missing."""
        last = self._last_month
        if last is None or last.lacks(scope):
            return False
        return any(product not in last.unallocated for product in last.spend(scope))

    def _lost_a_value(self, scope: Scope) -> bool:
        now, then = self.allocation.table, self._last_month and self._last_month.table
        if not (now and then):
            return False
        listed = ((key, (value,)) for key, values in scope.tags for value in filter(None, values))
        return any(_has(then, *each) and not _has(now, *each) for each in listed)

    def _is_mistaken(self, scope: Scope) -> bool:
        """Whether its products, its orgs, or its values for some key all name nothing real."""
        months = [self.allocation, *filter(None, [self._last_month])]
        tables = [each.table for each in months if each.table]
        unknown_key = any(
            None not in values and not any(_has(table, key, values) for table in tables)
            for key, values in scope.tags
        )
        return unknown_key or self._names_no_org(scope) or self._names_no_product(scope)

    def _names_no_org(self, scope: Scope) -> bool:
        return bool(scope.orgs) and all(
            any(self._misses(Scope(orgs=(org,)))) and not self._spent_last_month(Scope(orgs=(org,)))
            for org in scope.orgs
        )

    def _names_no_product(self, scope: Scope) -> bool:
        return bool(scope.products) and all(map(self._is_misspelt, scope.products))

    def _is_misspelt(self, pattern: str) -> bool:
        """Datadog adds products, so a name is not wrong just because we do not know it."""
        billed = self.allocation.products
        if any(matches(pattern, name) for name in (*billed, *self.months.catalogue.products)):
            return False
        stem = pattern.strip("*")
        return any(
            SequenceMatcher(None, stem, name[: len(stem) + 1]).ratio() >= MISSPELT
            for name in billed
        )


def _has(table: Breakdown, key: str, values: tuple[str | None, ...]) -> bool:
    return key in table.keys and bool(table.matching(key, values))


def _has_usage(allocation: Allocation, scope: Scope) -> bool:
    table = allocation.table
    if table is None:
        return False
    rows = table.within(scope, allocation.orgs)
    return any(column[row] for column in table.columns.values() for row in rows)
