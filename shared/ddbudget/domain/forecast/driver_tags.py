"""Finds the tag values behind each rise, such as the one service that it comes from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ddbudget.domain.forecast.drivers import Driver, Rise
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.usage.history import History


@dataclass(slots=True)
class _Rates:
    """A scope's usage in one span: in all, and by `key:value`."""

    total: float = 0.0
    by_tag: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    is_known: bool = True

    def add(
        self, table: Breakdown, rows: Sequence[int], column: Sequence[float], weight: float
    ) -> None:
        own_keys = table.own_keys
        for row in rows:
            self.total += weight * column[row]
            for key, values in zip(own_keys, table.tags, strict=False):  # Derived keys are last.
                if values[row]:
                    self.by_tag[f"{key}:{values[row]}"] += weight * column[row]


def with_tags(rises: Sequence[tuple[Scope, Rise]], history: History, orgs: Orgs) -> list[Driver]:
    """Each rise's driver, with its tags. We go table by table, so that each is read only once."""
    rates = [(_Rates(), _Rates()) for _ in rises]
    wanted = defaultdict(list)
    for (scope, rise), before_and_after in zip(rises, rates, strict=True):
        for span, own in zip(rise.spans or (), before_and_after, strict=False):
            for source, weight in span.terms:
                wanted[source].append((scope, rise.driver.product, own, weight))

    for source, uses in wanted.items():
        table = history.table(source)
        for scope, product, own, weight in uses:
            if table is None:
                own.is_known = False
            elif column := history.catalogue.column(product, table.columns):
                own.add(table, table.within(scope, orgs), column, weight)
        del table  # Or two large tables would be held while the next is read.

    return [
        rise.driver.model_copy(update={"tags": _tags_behind(scope, rise.ratio, before, after)})
        if rise.spans
        else rise.driver
        for (scope, rise), (before, after) in zip(rises, rates, strict=True)
    ]


def _tags_behind(scope: Scope, ratio: float, before: _Rates, after: _Rates) -> tuple[str, ...]:
    """For each key that the scope leaves open, the value that has over half of the rise."""
    if after.total <= 0 or not (before.is_known and after.is_known):
        return ()
    # We compare shares, not rates, so that a weekend on either side makes no difference.
    # Everything is a part of the usage after the rise.
    scale_before = 1 / ratio / before.total if before.total > 0 else 0.0
    whole_rise = 1 - before.total * scale_before
    rise = {
        tag: rate / after.total - before.by_tag[tag] * scale_before
        for tag, rate in after.by_tag.items()
    }
    fixed = {f"{key}:{values[0]}" for key, values in scope.tags if len(values) == 1}
    best: dict[str, str] = {}
    for tag in sorted(rise, key=lambda tag: (-round(rise[tag], 2), before.by_tag[tag], tag)):
        if rise[tag] > whole_rise / 2 and tag not in fixed:
            best.setdefault(tag.partition(":")[0], tag)
    return tuple(best.values())
