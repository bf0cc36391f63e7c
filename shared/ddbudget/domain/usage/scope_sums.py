"""Adds up the rows of thousands of scopes in a run of tables, matching their tags only once."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, count, pairwise, repeat
from operator import itemgetter
from typing import Self

from ddbudget.domain.spend.breakdown import Breakdown, Label
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope

Sums = Mapping[str, Sequence[float]]
"""By usage field: the whole account's total, then each scope's."""

_ABSENT = -1


@dataclass(frozen=True, slots=True)
class ScopeRows:
    """The rows of each scope in a month's newest table, which has every row of the older ones."""

    row_of: Mapping[Label, int]
    rows: Sequence[int]
    """All the scopes' rows, one scope after another."""
    slices: Sequence[slice]
    """Where in `rows` each scope's are."""

    @classmethod
    def of(cls, newest: Breakdown, scopes: Sequence[Scope], orgs: Orgs) -> Self:
        selections = [newest.within(scope, orgs) for scope in scopes]
        ends = accumulate(map(len, selections), initial=0)
        return cls(
            dict(zip(newest.labels(), count())),
            array("l", chain.from_iterable(selections)),
            [slice(start, end) for start, end in pairwise(ends)],
        )

    def sums(self, table: Breakdown) -> Sums:
        """For any table of the month. Its rows are found by label, as their order may differ."""
        # Both lists below end in a spare place, which the index _ABSENT finds.
        row_here = [_ABSENT] * (len(self.row_of) + 1)
        labels = zip(table.orgs, *table.tags, strict=True)
        for row, row_in_newest in enumerate(map(self.row_of.get, labels, repeat(_ABSENT))):
            row_here[row_in_newest] = row
        # With two or more indexes, itemgetter always gives a tuple.
        gather = itemgetter(*map(row_here.__getitem__, self.rows), _ABSENT, _ABSENT)
        sums = {}
        for name, column in table.columns.items():
            figures = [*column, 0.0]
            by_scope = map(sum, map(gather(figures).__getitem__, self.slices))
            sums[name] = array("d", [sum(figures), *by_scope])
        return sums


def rows_of(scope: Scope) -> Scope:
    """The scope without its products, as scopes that differ only in those have the same rows."""
    exclude = scope.exclude
    if exclude and (exclude.tags or exclude.orgs):
        return Scope(scope.tags, (), scope.orgs, replace(exclude, products=()))
    return Scope(scope.tags, (), scope.orgs)
