"""One product's month-to-date figures, picked out of the history of all products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ddbudget.domain.usage.history import ACCOUNT, History


@dataclass(frozen=True, slots=True)
class MonthToDate:
    days: Sequence[float]
    """For each snapshot of this month, oldest first: the days that it covers."""
    this_month: Sequence[Sequence[float]]
    """For each of those snapshots: every scope's figure."""
    last_month: Sequence[float]
    """Every scope's figure in last month's newest snapshot. Empty if there is none."""
    last_month_days: float
    """The days that this snapshot covers."""
    account: Mapping[float, Mapping[float, float]]
    """The whole account's figure in every snapshot: by when its month opened, then by its days."""


def month_to_date(history: History, product: str) -> MonthToDate:
    readings = history.readings_of(product)
    this_month = [reading for reading in readings if reading.opened == 0]
    last = next((reading for reading in reversed(readings) if reading.opened < 0), None)
    account: dict[float, dict[float, float]] = {}
    for reading in readings:
        by_day = account.setdefault(reading.opened, {})
        by_day[reading.at - reading.opened] = history.totals(reading.source, product)[ACCOUNT]
    return MonthToDate(
        days=[reading.at for reading in this_month],
        this_month=[history.totals(reading.source, product) for reading in this_month],
        last_month=history.totals(last.source, product) if last else (),
        last_month_days=last.at - last.opened if last else 0.0,
        account=account,
    )
