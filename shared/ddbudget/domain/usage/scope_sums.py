"""Adds up the rows of thousands of scopes in a run of tables, matching their tags only once."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, count, pairwise, repeat
from operator import itemgetter
from typing import Self

from ddbudget.domain.spend.breakdown import Breakdown, Label, sums_by_group
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope

Sums = Mapping[str, Sequence[float]]
"""By usage field: the whole account's total, then each scope's."""

_NO_GROUP = -1


@dataclass(frozen=True, slots=True)
class ScopeRows:
    """Where each scope is in a month's newest table, which has every row of the older ones.

    Rows that differ only in keys that no scope names form one *group*. With a budget for each
    team, there are far fewer groups than rows.
    """

    keys: Sequence[str]
    group_of: Mapping[Label, int]
    groups: Sequence[int]
    """All the scopes' groups, one scope after another."""
    slices: Sequence[slice]
    """Where in `groups` each scope's are."""

    @classmethod
    def of(cls, newest: Breakdown, scopes: Sequence[Scope], orgs: Orgs) -> Self:
        keys = named_keys(scopes, newest)
        group_of = dict(zip(dict.fromkeys(_labels(newest, keys)), count()))
        grouped = Breakdown.of(
            dict.fromkeys(group_of, ()), keys=keys, fields=(), org_names=newest.org_names
        )
        selections = [grouped.within(scope, orgs) for scope in scopes]
        ends = accumulate(map(len, selections), initial=0)
        return cls(
            keys,
            group_of,
            array("l", chain.from_iterable(selections)),
            [slice(start, end) for start, end in pairwise(ends)],
        )

    def sums(self, table: Breakdown) -> Sums:
        """For any table of the month. Its rows are found by label, as their order may differ."""
        group_of_row = list(map(self.group_of.get, _labels(table, self.keys), repeat(_NO_GROUP)))
        # With two or more indexes, itemgetter always gives a tuple.
        gather = itemgetter(*self.groups, _NO_GROUP, _NO_GROUP)
        sums = {}
        for name, column in table.columns.items():
            # The spare place at the end is for _NO_GROUP.
            totals = sums_by_group(column, group_of_row, len(self.group_of) + 1)
            by_scope = map(sum, map(gather(totals).__getitem__, self.slices))
            sums[name] = array("d", [sum(totals), *by_scope])
        return sums


def named_keys(scopes: Sequence[Scope], table: Breakdown) -> tuple[str, ...]:
    """Those of the table's keys that any scope names."""
    named = {key for scope in scopes for key, _ in scope.all_tags}
    return tuple(key for key in table.keys if key in named)


def rows_of(scope: Scope) -> Scope:
    """The scope without its products, as scopes that differ only in those have the same rows."""
    exclude = scope.exclude
    if exclude and (exclude.tags or exclude.orgs):
        return Scope(scope.tags, (), scope.orgs, replace(exclude, products=()))
    return Scope(scope.tags, (), scope.orgs)


def _labels(table: Breakdown, keys: Sequence[str]) -> Iterator[Label]:
    return zip(table.orgs, *map(table.column_of, keys), strict=True)
