"""Reads the real series, which are not ours to commit, from the folder in DDBUDGET_SERIES."""

import csv
import os
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ddbudget.domain.calendar import DAY, Month


class Series(NamedTuple):
    name: str
    values: Mapping[date, float]

    def days(self, month: Month) -> list[float]:
        """Empty unless the month is whole."""
        days = [month.first_day + day * DAY for day in range(month.days)]
        return [self.values[day] for day in days] if all(d in self.values for d in days) else []

    def before(self, day: date, count: int) -> list[float]:
        return [self.values[day - back * DAY] for back in range(count, 0, -1)]

    @property
    def months(self) -> list[Month]:
        """Those that are whole and not empty, and follow one that is too."""
        used = [m for m in sorted(set(map(Month.of, self.values))) if sum(self.days(m)) > 0]
        return [month for month in used if month.shift(-1) in used]


def rows(file: str) -> list[dict[str, str]]:
    folder = os.environ.get("DDBUDGET_SERIES")
    if not folder:
        print(f"Skipped: set DDBUDGET_SERIES to a folder that holds {file}.")
        return []
    with Path(folder, file).open(newline="") as lines:
        return list(csv.DictReader(lines))


def daily_series(*, tuning: bool) -> list[Series]:
    """Every other one by name. Constants were chosen on one half, and the other is reported."""
    found: dict[str, dict[date, float]] = defaultdict(dict)
    for row in rows("daily.csv"):
        day = date.fromisoformat(row["date"])
        found[f"{row['source']}/{row['series']}"][day] = float(row["value"])
    return [Series(name, found[name]) for name in sorted(found)][0 if tuning else 1 :: 2]
