"""Whether each product's usage field reproduces Datadog's own split, and what to do if not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.split_comparison import SplitComparison

TOLERANCE = 0.05
"""A field reproduces Datadog's split if it misplaces no more than this part of the cost."""
ONE_OWNER = 0.9
"""If one row has this much of a cost, any field that only that row uses would fit by chance."""
WORTH_A_WARNING = Decimal(10)
"""Dollars misplaced in a month."""


@dataclass(frozen=True, slots=True)
class BetterField:
    name: str
    misplaced: Decimal


@dataclass(frozen=True, slots=True)
class ProductScore:
    product: str
    cost: Decimal
    """A credit counts as a positive amount, because it too can be misplaced."""
    fields: tuple[str, ...]
    """The usage fields that we use by default. Empty if Datadog reports none of them."""
    corrected: bool
    """Whether the user chose them."""
    misplaced: Decimal
    reproduced: bool
    better: BetterField | None
    """A field that reproduces the split, where ours does not."""

    @property
    def error(self) -> float:
        return part_of(self.misplaced, self.cost)

    @property
    def adopted(self) -> BetterField | None:
        """The better field, unless the user chose the field: we never override their choice."""
        return None if self.corrected else self.better

    @property
    def rough(self) -> bool:
        return not (self.reproduced or self.adopted) and self.misplaced >= WORTH_A_WARNING


@dataclass(frozen=True, slots=True)
class SplitScore:
    """How close our split of one month is to Datadog's."""

    month: Month
    products: Sequence[ProductScore]
    """The most misplaced first."""

    @property
    def cost(self) -> Decimal:
        return sum((each.cost for each in self.products), ZERO)

    @property
    def misplaced(self) -> Decimal:
        return sum((each.misplaced for each in self.products), ZERO)

    @property
    def error(self) -> float:
        return part_of(self.misplaced, self.cost)

    @property
    def error_with_proven(self) -> float:
        """The error with the better fields. It is optimistic: they were chosen on this month."""
        left = sum(((each.adopted or each).misplaced for each in self.products), ZERO)
        return part_of(left, self.cost)

    @property
    def proven(self) -> dict[str, str]:
        """By product, the field to use in place of ours."""
        return {each.product: each.adopted.name for each in self.products if each.adopted}

    def warnings(self) -> Iterator[str]:
        for each in self.products:
            ours = " + ".join(each.fields) or "leaving it untagged"
            miss = f"{ours} misplaces {each.error:.0%} of its cost ({dollars(each.misplaced)})"
            split = f"Datadog's own split of {self.month}"
            if each.adopted:
                yield (
                    f"{each.product} is split by the usage field {each.adopted.name}, "
                    f"which reproduces {split}; {miss}"
                )
            elif each.corrected and not each.reproduced:
                hint = f"; {each.better.name} would reproduce it" if each.better else ""
                yield (
                    f"your usage field for {each.product} is used, "
                    f"but does not reproduce {split}: {miss}{hint}"
                )
            elif each.rough:
                yield (
                    f"the split of {each.product} by tag is rough: "
                    f"no usage field reproduces {split}, and {miss}"
                )


def part_of(part: Decimal, whole: Decimal) -> float:
    return float(part / whole) if whole else 0.0


def score_split(comparison: SplitComparison, catalogue: Catalogue) -> SplitScore:
    scores = (_score(comparison, catalogue, product) for product in comparison.costs)
    ranked = sorted(scores, key=lambda each: (-each.misplaced, -each.cost, each.product))
    return SplitScore(comparison.month, [each for each in ranked if each.cost])


def _score(comparison: SplitComparison, catalogue: Catalogue, product: str) -> ProductScore:
    reported = comparison.usage.columns
    fields = tuple(name for name in catalogue.usage_fields(product, reported) if name in reported)
    cost = sum(map(abs, comparison.costs[product].values()))
    misplaced, allowed = comparison.misplaced(product, fields), TOLERANCE * cost
    reproduced = cents(misplaced) <= cents(allowed)
    return ProductScore(
        product,
        cost=cents(cost),
        fields=fields,
        corrected=catalogue.corrections.get(product) in fields,
        misplaced=cents(misplaced),
        reproduced=reproduced,
        better=None if reproduced else _better_field(comparison, catalogue, product, cost),
    )


def _better_field(
    comparison: SplitComparison, catalogue: Catalogue, product: str, cost: float
) -> BetterField | None:
    """The field that fits best. Some fit by chance, so one known to count the product wins."""
    linked = {name for fields in catalogue.choices(product) for name in fields}
    names, allowed = set(comparison.usage.columns), TOLERANCE * cost
    if comparison.on_the_largest_rows(product) >= ONE_OWNER * cost:
        names &= linked
    fitting = [
        BetterField(name, cents(misplaced))
        for name in sorted(names)
        if (misplaced := comparison.misplaced(product, (name,), allowed)) <= allowed
    ]
    return min(fitting, key=lambda each: (each.name not in linked, each.misplaced), default=None)
