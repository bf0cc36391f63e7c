"""What Datadog has published at one instant, and what a correct client makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal

from .account import Account
from .behaviour import Behaviour
from .billing import cents
from .calendar import DAY, HOUR, Span, add_months, midnight, month_of
from .workloads import TagFilter

_SHORTFALL = 0.1

_Basis = Literal["estimated", "historical", "attributed"]


@dataclass(frozen=True, slots=True)
class Expected:
    """What a correct client reports. None stands for no data."""

    basis: _Basis | None = None
    data_through: date | None = None
    total: Decimal | None = None
    unallocated: Decimal | None = None
    actual: Decimal | None = None
    """The cost of the scope that was asked for."""


@dataclass(frozen=True, slots=True)
class Timeline:
    account: Account
    behaviour: Behaviour
    now: datetime

    @property
    def today(self) -> date:
        return self.now.astimezone(UTC).date()

    @property
    def month(self) -> date:
        return month_of(self.today)

    def cost(self, month: date) -> Span:
        return self._span(month, midnight(self.today - DAY * (self.behaviour.cost_lag_days - 1)))

    def usage(self, month: date) -> Span:
        stamps, day = self.behaviour.usage_stamp_hours, self.today
        while day in self.behaviour.stalls:
            day -= DAY
        day -= DAY * (self.behaviour.usage_lag_days - 1)
        return self._span(month, midnight(day) + HOUR * stamps[day.toordinal() % len(stamps)])

    def updated_at(self, span: Span) -> datetime:
        fresh = self.now.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
        return fresh if self.behaviour.fresh_stamps else span.end

    def tagged_usage(self, month: date) -> Span:
        changed = self.behaviour.tags_changed_on
        skipped = changed.day - 1 if changed and month_of(changed) == month else 0
        return replace(self.usage(month), skipped_days=skipped)

    def is_final(self, month: date) -> bool:
        return self._has_reached(month, self.behaviour.historical_day)

    def is_attributed(self, month: date) -> bool:
        reached = self._has_reached(month, self.behaviour.attribution_day)
        return reached and self.behaviour.cost_attribution

    def expected(
        self,
        month: date,
        *,
        tags: TagFilter | None = None,
        products: Sequence[str] | None = None,
        orgs: Sequence[str] | None = None,
    ) -> Expected:
        account, cost = self.account, self.cost(month)
        if not cost.hours:
            return Expected()
        usage = self._usage_to_split_by(month)
        charges = account.charges(cost)
        unallocated = (each.total for each in charges if not account.shares(each, usage))
        splittable = usage.hours and all(key.lower() in account.tag_keys for key in tags or ())
        actual = account.allocate(cost, usage, tags=tags, products=products, orgs=orgs)
        return Expected(
            self._basis(month),
            data_through=cost.last_day,
            total=sum((each.total for each in charges), Decimal("0.00")),
            unallocated=sum(unallocated, Decimal("0.00")),
            actual=cents(actual) if splittable or not tags else None,
        )

    def _basis(self, month: date) -> _Basis:
        if self.is_attributed(month):
            return "attributed"
        return "historical" if self.is_final(month) else "estimated"

    def _usage_to_split_by(self, month: date) -> Span:
        if self.is_attributed(month):
            return self.cost(month)
        return self.tagged_usage(month) if self.behaviour.usage_attribution else Span(month, 0)

    def _has_reached(self, month: date, day_of_next: int) -> bool:
        return self.today >= add_months(month, 1) + DAY * (day_of_next - 1)

    def _span(self, month: date, counted_until: datetime) -> Span:
        hours = (min(counted_until, self.now) - midnight(month)) // HOUR
        whole = Span.through(month)
        if hours <= 0 or month < self.account.first_month:
            return Span(month, 0)
        if hours > whole.hours:
            return whole
        return Span(month, hours, _SHORTFALL if self.behaviour.restated else 0.0)
