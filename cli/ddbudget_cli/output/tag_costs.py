"""What each tag value cost in a closed month, by Datadog's split and by ours."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from ddbudget.domain.money import ZERO, cents
from ddbudget.domain.spend.allocation import Allocation, usage_shares
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Value
from ddbudget.domain.spend.split_comparison import SplitComparison


@dataclass(frozen=True, slots=True)
class TagCost:
    key: str
    value: Value
    datadog: Decimal
    ours: Decimal

    @property
    def difference(self) -> Decimal:
        return self.ours - self.datadog


def tag_costs(comparison: SplitComparison, catalogue: Catalogue) -> list[TagCost]:
    """Every value of every key, the largest difference first."""
    usage, datadogs = comparison.usage, comparison.datadogs_split
    columns = {product: catalogue.column(product, usage.columns) for product in comparison.costs}
    pools = [
        replace(pool, shares=usage_shares(usage, columns[pool.product], pool.org))
        for pool in datadogs.pools
    ]
    by_usage = replace(datadogs, pools=pools, table=usage)
    found = []
    for key in comparison.attribution.keys:
        theirs, ours = _by_value(datadogs, key), _by_value(by_usage, key)
        found += [
            TagCost(key, value, cents(theirs[value]), cents(ours[value]))
            for value in dict.fromkeys([*theirs, *ours])
        ]
    return sorted(found, key=lambda each: -abs(each.difference))


def _by_value(allocation: Allocation, key: str) -> dict[Value, Decimal]:
    costs: dict[Value, Decimal] = defaultdict(Decimal)
    for ((value,), _), cost in allocation.split([key]).items():
        costs[value] += cost
    costs[None] += sum(allocation.unallocated.values(), ZERO)
    return costs
