"""Writes a closed month's chargeback and FOCUS, once for each version of Datadog's figures."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

from ddbudget.domain.calendar import Month
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.chargeback import ORG, chargeback_of
from ddbudget.domain.spend.chargeback_csv import as_csv
from ddbudget.domain.spend.focus import write_focus
from ddbudget.domain.standing.closing import Exported
from ddbudget.jobs.load import Loader
from ddbudget.store import kinds
from ddbudget.store.exports import FOCUS_FILE, Exports, chargeback_file

MOST_FOCUS_ROWS = 250_000
"""The file is made in memory, where this many rows take about 150 MiB."""


@dataclass(frozen=True, slots=True)
class Exporter:
    loader: Loader
    folder: Exports

    def written(self, month: Month) -> Exported | None:
        """None unless the month's files are all there, and made from the latest figures."""
        record = self.loader.snapshots.get(kinds.EXPORTED, month)
        if record is None or record.source != self._source(month):
            return None
        return record if self.folder.names(month).issuperset(record.files) else None

    def export(self, month: Month) -> None:
        """The record is stored last, so the next run does again what this one left half done."""
        if self.written(month) or not (allocation := self._sound_allocation(month)):
            return
        too_large = allocation.table is not None and allocation.exceeds(MOST_FOCUS_ROWS)
        names = []
        for name, body in self._files(allocation, focus=bool(allocation.table) and not too_large):
            self.folder.put(month, name, body)
            names.append(name)
        for outdated in self.folder.names(month).difference(names):
            self.folder.delete(month, outdated)
        record = Exported(source=self._source(month), files=tuple(names), focus_too_large=too_large)
        self.loader.snapshots.save(kinds.EXPORTED, month, record, self.loader.now)

    def _source(self, month: Month) -> str:
        """A final bill or an attribution is stored again only if Datadog has changed it."""
        bill = self.loader.data(month).final.found
        days = self.loader.snapshots.days(kinds.ATTRIBUTION, month)
        return stable_id(bill and bill.at.isoformat(), *map(str, days))

    def _sound_allocation(self, month: Month) -> Allocation | None:
        """None if anything that it rests on is damaged. The check has warned of that."""
        if self.loader.company_fault:
            return None
        allocation = self.loader.spend(month).allocation
        if allocation is None or allocation.basis is Basis.ESTIMATED:
            return None
        is_damaged = self.loader.snapshots.newest_is_damaged
        if is_damaged(kinds.HISTORICAL, month) or is_damaged(kinds.ATTRIBUTION, month):
            return None
        by_usage = allocation.basis is Basis.HISTORICAL
        return None if by_usage and is_damaged(kinds.USAGE, month) else allocation

    def _files(self, allocation: Allocation, *, focus: bool) -> Iterator[tuple[str, bytes]]:
        company = self.loader.company
        rates = {
            code: rate
            for code in company.currencies
            if (rate := company.rate(code, allocation.month))
        }
        for key in dict.fromkeys((*allocation.keys, ORG)):
            text = as_csv(chargeback_of(allocation, [key]), allocation, [key], rates)
            yield chargeback_file(key), text.encode()
        if focus:
            body = io.BytesIO()  # As text, a large file would be copied twice.
            file = io.TextIOWrapper(body, encoding="utf-8", newline="", write_through=True)
            write_focus(file, allocation, self.loader.snapshots.account)
            yield FOCUS_FILE, body.getvalue()
