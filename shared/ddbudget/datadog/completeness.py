"""Adds up the rows of an attribution reply, to tell a lost page from a fault in one field."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from math import fsum

from ddbudget.domain.spend.products import is_peak

Sums = dict[str, float]

HALF_UNIT, HALF_CENT = 0.5, 0.005
"""What rounding can take from one figure."""
STATED_CUT, UNSPLIT_CUT = 0.0001, 0.01
"""The part of a total that usage may lose if rounded down. Unsplit totals are measured apart."""
PEAK_SLACK = 0.02
"""Each tag's own 99th percentile may leave out a burst that the account's does not."""
DRIFT_SLACK = 0.02
"""What an average may lose when Datadog updates the month while we read it."""
FLOAT_SLACK = 1e-9
LEAST_KEPT = 0.5
"""Rows that keep less of a field's total say too little of who used it."""
FAR_OFF = 0.1
"""A page that held this part of one field would hardly have held nothing of the others."""
LEAST_WITNESSES = 2
"""The fields that must add up, to clear a reply of several pages in which one is far off."""


@dataclass(slots=True)
class Received:
    """What the pages of a query held, beside the figures that we keep."""

    rows: int = 0
    whole_units: bool = True
    """Whether the figures are rounded to whole units, and not to cents."""
    left_out: Sums = field(default_factory=dict)
    """The sums of the rows of other tag configurations and other months."""
    stated: list[Sums] = field(default_factory=list)
    """Datadog's own sums, from each page."""


@dataclass(frozen=True, slots=True)
class Unsplit:
    """What the same month came to when it was asked for without tags."""

    rows: int = 0
    totals: Sums = field(default_factory=dict)
    absent: Sums = field(default_factory=dict)
    """The totals of the orgs that have no row by tag."""
    outdated: bool = False
    """Whether Datadog has updated the month since."""


class _Finding(Enum):
    ADDS_UP = auto()
    UNTELLING = auto()
    """Usable, but no proof that every page came once: too small, or above Datadog's sum."""
    ROUNDED_AWAY = auto()
    EMPTY = auto()
    OFF = auto()


@dataclass(frozen=True)
class Tally:
    """A query's rows beside Datadog's own totals. Only this can show a lost page."""

    columns: Mapping[str, Sequence[float]]
    received: Received
    dollars: bool
    unsplit: Unsplit = field(default_factory=Unsplit)

    def lost_a_page(self) -> bool:
        """Whether the rows miss their totals in a way that no field's own fault explains."""
        off, witnesses = self._fields[_Finding.OFF], self._fields[_Finding.ADDS_UP]
        if not self.received.rows:
            return any(self.received.stated)
        if not off:
            return bool(self._fields[_Finding.EMPTY]) and not witnesses
        if self._one_page:
            return len(witnesses) < len(off)
        return not (
            len(off) == 1
            and len(witnesses) >= LEAST_WITNESSES
            and self._miss(off[0]) >= FAR_OFF - FLOAT_SLACK
            and self._never_alone(off[0], witnesses)
        )

    def unusable_fields(self) -> set[str]:
        faults = (_Finding.ROUNDED_AWAY, _Finding.EMPTY, _Finding.OFF)
        return {name for fault in faults for name in self._fields[fault]}

    @cached_property
    def _fields(self) -> Mapping[_Finding, list[str]]:
        found = defaultdict(list)
        for name in self.columns:
            found[self._finding(name)].append(name)
        return found

    def _finding(self, name: str) -> _Finding:
        if self._miss(name):
            return _Finding.OFF if self._kept(name) else _Finding.EMPTY
        if self._rounded_away(name):
            return _Finding.ROUNDED_AWAY
        disputed = name in self._stated and not self._proven(name)
        if disputed or abs(self._sums[name]) <= self._rounding(totals=1):
            return _Finding.UNTELLING
        return _Finding.ADDS_UP

    def _miss(self, name: str) -> float:
        """The part of its total by which a field is off, or 0 if that is within the margins."""
        # Stated sums are of these very rows, so they outrank the unsplit totals, which the rows
        # do not reach if the tag keys changed in mid-month.
        if self._proven(name):
            return 0.0
        stated = abs(self.received.stated[0].get(name, 0.0))
        if (short := stated - abs(self._served(name))) > self._stated_margin(stated):
            return short / stated
        total = abs(self.unsplit.totals.get(name, 0.0))
        short = total - abs(self._kept(name))
        if short > self._unsplit_margin(name, total) or self._repeated(name, total):
            return abs(short) / total
        return 0.0

    def _repeated(self, name: str, total: float) -> bool:
        """Whether the rows exceed both totals, as they do if pages overlap. Peaks always may."""
        if self._one_page or not total or name not in self._stated or self._peak(name):
            return False
        larger = max(total, abs(self._stated[name]))
        return abs(self._kept(name)) - larger > self._unsplit_margin(name, larger)

    def _rounded_away(self, name: str) -> bool:
        kept, total = self._kept(name), self.unsplit.totals.get(name, 0.0)
        stated = self._stated.get(name, 0.0)
        if self.dollars:
            return not kept and max(abs(total), abs(stated)) >= HALF_UNIT
        # Stated sums may be taken after rounding. Then only the unsplit total shows the loss.
        thinned = kept < total * LEAST_KEPT and total - kept <= self._unsplit_margin(name, total)
        return not kept or thinned or self._served(name) < stated * LEAST_KEPT

    def _never_alone(self, name: str, others: Collection[str]) -> bool:
        """Whether each row with this field has another too, which would have missed its page."""
        columns = [self.columns[other] for other in others]
        rows = (row for row, figure in enumerate(self.columns[name]) if figure)
        return all(any(column[row] for column in columns) for row in rows)

    def _proven(self, name: str) -> bool:
        """Datadog's sum may be of our rows alone, of all that came, or of the absent orgs too."""
        sums = (self._sums[name], self._arrived(name), self._served(name))
        return any(self._matches_stated(name, each) for each in sums)

    def _matches_stated(self, name: str, figure: float) -> bool:
        stated = self._stated.get(name)
        return stated is not None and abs(stated - figure) <= self._stated_margin(abs(stated))

    def _kept(self, name: str) -> float:
        return self._sums[name] + self._absent.get(name, 0.0)

    def _arrived(self, name: str) -> float:
        return self._sums[name] + self.received.left_out.get(name, 0.0)

    def _served(self, name: str) -> float:
        return self._arrived(name) + self._absent.get(name, 0.0)

    @cached_property
    def _sums(self) -> Sums:
        return {name: fsum(column) for name, column in self.columns.items()}

    @cached_property
    def _stated(self) -> Sums:
        """Datadog's sums of the whole query. If they differ by page, they are of single pages."""
        first, *later = self.received.stated
        return first if all(each == first for each in later) else {}

    @cached_property
    def _absent(self) -> Sums:
        """What orgs without rows make up for: nothing, if they may have been on a lost page."""
        matched = [self._matches_stated(name, self._arrived(name)) for name in self._stated]
        return self.unsplit.absent if self._one_page or (matched and all(matched)) else {}

    @property
    def _one_page(self) -> bool:
        """An empty page after a full one is what a lost last page looks like, so it counts."""
        return len(self.received.stated) == 1

    def _peak(self, name: str) -> bool:
        return not self.dollars and is_peak(name.removesuffix("_usage"))

    def _stated_margin(self, total: float) -> float:
        return max(self._rounding(totals=1), self._cut(total * STATED_CUT)) + self._drift(total)

    def _unsplit_margin(self, name: str, total: float) -> float:
        rounding = max(self._rounding(totals=self.unsplit.rows), self._cut(total * UNSPLIT_CUT))
        return rounding + self._drift(total) + (total * PEAK_SLACK if self._peak(name) else 0.0)

    def _rounding(self, *, totals: int) -> float:
        """Each row is rounded, and so is each of the totals that they are held against."""
        each = HALF_UNIT if self.received.whole_units else HALF_CENT
        return each * (self.received.rows + totals)

    def _cut(self, most: float) -> float:
        return 0.0 if self.dollars else min(self.received.rows, most)

    def _drift(self, total: float) -> float:
        return total * (DRIFT_SLACK if self.unsplit.outdated else FLOAT_SLACK)
