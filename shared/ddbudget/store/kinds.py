"""Every kind of snapshot. A kind's name leads its keys, so that roles can be limited by kind."""

from dataclasses import dataclass
from typing import Generic, TypeVar
from urllib.parse import quote

from ddbudget.domain.alerts.digest import DigestFigures
from ddbudget.domain.budgets.auto_amounts import AutoAmounts
from ddbudget.domain.record import Record
from ddbudget.domain.spend.bill import Absence, Bill, BillableSummary, DailyUsage, Projection
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import DimensionMapping
from ddbudget.domain.standing.closing import Closing, Exported
from ddbudget.domain.standing.result import Standing
from ddbudget.domain.surges.catalog import Catalog
from ddbudget.domain.surges.log import SurgeLog

R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class SnapshotKind(Generic[R]):
    name: str
    model: type[R]

    @property
    def absent(self) -> "SnapshotKind[Absence]":
        """Where it is noted that Datadog had none, so that nothing empty hides real figures."""
        return SnapshotKind(f"{self.name}/absent", Absence)

    @property
    def fetches(self) -> "SnapshotKind[FetchReport]":
        """Where it is noted how the last fetch of this kind went."""
        return SnapshotKind(f"{self.name}/fetches", FetchReport)


class FetchReport(Record):
    """How a fetch went."""

    failures: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


ESTIMATED = SnapshotKind("estimated", Bill)
HISTORICAL = SnapshotKind("historical", Bill)
BILLABLE = SnapshotKind("billable", BillableSummary)
PROJECTED = SnapshotKind("projected", Projection)
USAGE = SnapshotKind("usage", Breakdown)
HOURLY = SnapshotKind("hourly", DailyUsage)
ATTRIBUTION = SnapshotKind("attribution", Breakdown)
MAPPING = SnapshotKind("mapping", DimensionMapping)
FETCHES = {
    name: SnapshotKind(f"fetches/{name}", FetchReport)
    for name in ("estimated", "projected", "attribution")
}
RESULTS = SnapshotKind("results", Standing)
AMOUNTS = SnapshotKind("amounts", AutoAmounts)
CLOSING = SnapshotKind("closing", Closing)
EXPORTED = SnapshotKind("exported", Exported)
CATALOG = SnapshotKind("catalog", Catalog)
SURGES = SnapshotKind("surges", SurgeLog)
DIGEST = SnapshotKind("digest", DigestFigures)


def usage_by(key: str) -> SnapshotKind[Breakdown]:
    """A large account's usage, summed by one tag key. The whole table serves where it is absent."""
    return SnapshotKind(f"{USAGE.name}/by-{quote(key, safe='')}", Breakdown)
