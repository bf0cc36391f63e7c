"""All that one run of the watch has found."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ddbudget.domain.standing.result import Result, Standing
from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.impacts import Impact
from ddbudget.domain.surges.pricing import Prices
from ddbudget.domain.surges.scan import Scan

WORTH_KEEPING = 25.0
"""In dollars at the on-demand price. Bursts that end together and are worth less are forgotten."""


class Figures(NamedTuple):
    """Where a budget stands by the daily check, and where it ends if all that is surging lasts."""

    standing: Standing
    result: Result
    if_lasting: Decimal | None

    @property
    def ends_within(self) -> bool | None:
        """Whether that is within its amount. None if it is not known."""
        amount = self.result.budget.amount
        return None if amount is None or self.if_lasting is None else self.if_lasting <= amount


@dataclass(frozen=True)
class Survey:
    scans: Sequence[Scan]
    excesses: Sequence[Excess] = ()
    """With those of earlier runs."""
    impacts: Mapping[str | None, Impact] = field(default_factory=dict)
    """By budget name, with every cause that holds or is part of an incident that is still open."""
    warnings: Sequence[str] = ()
    figures: Callable[[], Mapping[str | None, Figures]] = dict
    """For the budgets of `holding`. They are slow to work out, so only an alert asks for them."""

    @cached_property
    def holding(self) -> list[Impact]:
        """Each budget's surges that hold now, if they matter to it. The smallest comes first."""
        holding = (impact.holding() for impact in self.impacts.values())
        listed = [each for each in holding if each.causes and each.is_listed]
        return sorted(listed, key=lambda each: (not each.budget, each.month_amount, each.name))

    def with_notable_marked(self) -> Iterator[Excess]:
        notable = {
            excess.key
            for impact in self.holding
            if impact.is_notable
            for excess in impact.main_causes()
        }
        for each in self.excesses:
            is_notable = each.key in notable
            yield each.model_copy(update={"is_notable": True}) if is_notable else each


def worth_keeping(excesses: Iterable[Excess], prices: Prices) -> Iterator[Excess]:
    """Leaves out the small bursts that are over. They are part of the ordinary usage."""
    by_end: dict[object, list[Excess]] = defaultdict(list)
    for each in excesses:
        if each.is_over and not each.is_notable:
            by_end[each.product, each.through].append(each)
        else:
            yield each
    for together in by_end.values():
        if _worth(together, prices) >= WORTH_KEEPING:
            yield from together


def _worth(excesses: Collection[Excess], prices: Prices) -> float:
    return (
        sum(
            prices.worth_an_hour(each.product, each.rate)
            * (each.through - each.since).total_seconds()
            for each in excesses
        )
        / 3600
    )
