"""The hours for which usage has been published. Usage is level within a day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from ..account import Account
from ..calendar import HOUR, Span, month_of
from ..products import Product
from ..workloads import Org
from .call import Call, RefusalError

_LONGEST_RANGE = HOUR * 24 * 62


@dataclass(frozen=True, slots=True)
class Hour:
    start: datetime
    span: Span

    def of(self, account: Account, product: Product, positions: Iterable[int]) -> float:
        """The usage of some workloads."""
        total = 0.0
        for at in positions:
            workload = account.workloads[at]
            if usage := workload.usage.get(product.name):
                total += account.meter.daily(usage, self.span.month)[self._day] * workload.size
        return self._counted(product, total)

    def of_org(self, account: Account, product: Product, org: Org) -> float:
        daily = account.meter.org_daily(org, product.name, self.span.month)
        return self._counted(product, daily[self._day])

    @property
    def _day(self) -> int:
        return self.start.day - 1

    def _counted(self, product: Product, daily: float) -> float:
        if self.span.shortfall and self.start.date() == self.span.last_day:
            daily *= 1 - self.span.shortfall
        return product.kind.hourly(daily)


def published_hours(call: Call, start: datetime, end: datetime) -> list[Hour]:
    if end <= start:
        raise RefusalError("The start of the range must be before its end")
    if end - start > _LONGEST_RANGE:
        raise RefusalError("The requested range is too long")
    starts = (start + HOUR * offset for offset in range((end - start) // HOUR))
    hours = (Hour(each, call.usage(month_of(each))) for each in starts)
    return [hour for hour in hours if hour.start < hour.span.end]
