"""Usage measured as Datadog reports it: by workload for attribution, by org for the bill."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache

from .calendar import Span, days_of
from .products import Kind, Product
from .usage import Usage
from .workloads import Org, Workload


class Meter:
    """Measures a fixed set of workloads, and remembers the answers."""

    def __init__(self, orgs: Sequence[Org], workloads: Sequence[Workload]) -> None:
        self.orgs = orgs
        self.workloads = workloads
        self.members: dict[Org, list[int]] = {org: [] for org in orgs}
        """Each org's positions in ``workloads``, and so in ``readings``."""
        self._sizes: dict[tuple[Org, str], dict[Usage, float]] = defaultdict(dict)
        for position, workload in enumerate(workloads):
            self.members[workload.org].append(position)
            for product, usage in workload.usage.items():
                sizes = self._sizes[workload.org, product]
                sizes[usage] = sizes.get(usage, 0.0) + workload.size
        self.daily = cache(Usage.daily)
        self.daily_without_surges = cache(self._daily_without_surges)
        self.org_daily = cache(self._org_daily)
        self.daily_by_org = cache(self._daily_by_org)
        self.readings = lru_cache(maxsize=64)(self._readings)

    def org_usage(self, product: Product, span: Span) -> dict[Org, float]:
        """An org peaks as a whole, so its high-water mark can be less than its rows' sum."""
        return {
            org: product.kind.measure(self.org_daily(org, product.name, span.month), span)
            for org in self.orgs
        }

    def _daily_without_surges(self, usage: Usage, month: date) -> list[float]:
        return replace(usage, surges=()).daily(month) if usage.surges else self.daily(usage, month)

    def _daily_by_org(self, product: str, month: date) -> dict[Org, list[float]]:
        return {org: self.org_daily(org, product, month) for org in self.orgs}

    def _org_daily(self, org: Org, product: str, month: date) -> list[float]:
        totals = [0.0] * len(days_of(month))
        for usage, size in self._sizes[org, product].items():
            for day, value in enumerate(self.daily(usage, month)):
                totals[day] += value * size
        return totals

    def _readings(self, product: Product, span: Span) -> Sequence[float]:
        """Each workload's usage over the span, rounded as it is served."""
        measured: dict[Usage | None, float] = {None: 0.0}
        for org in self.orgs:
            for usage in self._sizes[org, product.name]:
                measured[usage] = product.kind.measure(self.daily(usage, span.month), span)
        steps = 100 if product.kind is Kind.AVERAGE else 1
        return array(
            "d",
            (
                round(measured[each.usage.get(product.name)] * each.size * steps) / steps
                for each in self.workloads
            ),
        )
