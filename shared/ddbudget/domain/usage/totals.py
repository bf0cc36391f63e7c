"""The little that dating needs of a usage table, so that the table itself need not be kept."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from math import fsum, inf, isclose
from typing import Self

from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Fetched
from ddbudget.domain.spend.products import Aggregation, Catalogue, field_aggregation

FLOAT_ERROR = 1e-12


@dataclass(frozen=True, slots=True)
class UsageTotals:
    stamp: datetime
    """When Datadog computed the table. Its usage ends then, or up to some days before."""
    keys: tuple[str, ...]
    by_field: Mapping[str, float]

    @classmethod
    def of(cls, usage: Fetched[Breakdown]) -> Self:
        table = usage.data
        by_field = {name: fsum(filter(None, column)) for name, column in table.columns.items()}
        return cls(table.counted_until(usage.at), table.keys, by_field)

    def of_product(self, product: str, catalogue: Catalogue) -> float:
        fields = catalogue.usage_fields(product, self.by_field)
        return sum(self.by_field.get(name, 0.0) for name in fields)

    def has_stalled_since(self, earlier: "UsageTotals") -> bool:
        """Whether no running sum has grown."""
        sums = [name for name in self.by_field if field_aggregation(name) is Aggregation.SUM]
        return bool(sums) and all(
            isclose(earlier.by_field.get(name, inf), self.by_field[name], rel_tol=FLOAT_ERROR)
            for name in sums
        )
