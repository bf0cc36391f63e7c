"""The peak memory of each function on a large account, each in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.replay import Direct, Memory
from benchmarks.wide_account import (
    DOLLARS,
    ORGS,
    PRODUCTS_TO_A_ROW,
    TEAMS,
    WideDatadog,
    copy_snapshots,
    team_account,
)
from ddbudget.datadog.client import Datadog
from ddbudget.datadog.row_limit import most_rows
from ddbudget.domain.calendar import Month
from ddbudget.jobs.refresh import refresh
from ddbudget.store import kinds
from ddbudget.store.blobs import Folder
from ddbudget.store.snapshots import Snapshots
from ddbudget_sandbox.aws.environment import isolated_environment
from ddbudget_sandbox.aws.template import project_root
from ddbudget_sandbox.datadog import LOGS_INDEXED, Api, Behaviour, Simulator

MONTH = Month("2026-10")
"""Days are counted from its 1st, so day 0 is the last of the month before."""
ATTRIBUTION_DAY = Behaviour().attribution_day
MOST_MIB, MEMORY_SIZE = 800, 1024
MOST_GROWTH_MIB = 35
"""About one more table of 50,000 rows. Each day that is read does add a total for each budget."""
FEW_DAYS, MANY_DAYS = 4, 18
FUNCTIONS = (
    "fetch_estimated",
    "fetch_projected",
    "fetch_attribution",
    "check_budgets",
    "watch_usage",
    "send_digest",
    "slack_command",
)


@dataclass(frozen=True)
class Cost:
    mebibytes: float
    seconds: float
    memory_size: int
    response: dict[str, Any]
    alert_kinds: list[str]


class Install:
    """A stack's snapshots and budgets in a folder, and the account that they are about."""

    def __init__(self, folder: Path, rows: int, products: int, behaviour: Behaviour) -> None:
        self.folder = folder
        self.api = Api(team_account(products, MONTH.shift(-2).first_day), behaviour)
        self._copies = rows // TEAMS
        self._team_snapshots = Memory()
        amount = str(DOLLARS * PRODUCTS_TO_A_ROW)
        budgets = [
            {"name": team, "amount": amount, "tags": {"team": team}}
            for team in self.api.account.teams
        ]
        (folder / "budgets.json").write_text(json.dumps(budgets))

    def store(self, days: Iterable[int]) -> None:
        """Add what the fetches of these days would, without the time that they take."""
        source = self._team_snapshots
        before = set(source.bodies)
        for now in map(_at, days):
            month = Month.of(now)
            client = Datadog(Direct(self.api, now))
            snapshots, _ = refresh(client, source, now, month, [month, month.shift(-1)])
            snapshots.make_current(now)
        added = sorted(source.bodies.keys() - before)
        copy_snapshots(source, Folder(self.folder), added, self._copies)

    def run(self, function: str, day: int) -> Cost:
        now = _at(day)
        with WideDatadog(self.api.account, self._copies, now) as datadog:
            return run_function(function, self.folder, now, datadog)


def run_function(function: str, folder: Path, now: datetime, datadog: Simulator) -> Cost:
    command: list[str | Path] = [
        sys.executable,
        "-m",
        "benchmarks.one_function",
        function,
        folder,
        now.isoformat(),
    ]
    environment = isolated_environment() | datadog.environment
    return Cost(**json.loads(subprocess.check_output(command, env=environment, cwd=project_root())))


def run() -> bool:
    fits = every_function(200_000, 60, MOST_MIB)
    print(f"The check on 50,000 such rows, with {FEW_DAYS} days stored and with {MANY_DAYS}")
    stalled = frozenset(_at(day).date() for day in range(4, 31))
    level = [
        _stays_level("while usage stalls", Behaviour(stalls=stalled)),
        _stays_level("without billable summary", Behaviour(billable_summary=False)),
    ]
    return fits and all(level)


def run_at_limit() -> bool:
    """The most rows that the fetch accepts, for few products and for many."""
    fits = []
    for products in (8, 60, 120):
        rows = most_rows(products, MEMORY_SIZE) // TEAMS * TEAMS
        fits.append(every_function(rows, products, MEMORY_SIZE))
    return all(fits)


def every_function(rows: int, products: int, most: int) -> bool:
    print(
        f"{rows:,} rows of {products} products ({PRODUCTS_TO_A_ROW} to a row), {ORGS} orgs, "
        f"{TEAMS:,} budgets (under {most} MiB, and under each MemorySize)"
    )
    fits = []
    with TemporaryDirectory() as folder:
        install = Install(Path(folder), rows, products, Behaviour())
        for what, cost in _a_month(install):
            fits.append(cost.mebibytes < min(most, cost.memory_size))
            print(
                f"  {what:<38}{cost.mebibytes:5.0f} MiB of {cost.memory_size:>4}"
                f"{cost.seconds:5.0f} s of CPU",
                flush=True,
            )
        _confirm(install, rows)
    return all(fits)


def _a_month(install: Install) -> Iterator[tuple[str, Cost]]:
    """On the 5th last month is still forecast. On the 19th its cost attribution arrives."""
    install.store([-10, -1])
    install.run("check_budgets", -1)
    install.store([4, 5])
    for function in ("fetch_estimated", "check_budgets"):
        yield f"{function}, on the 5th", install.run(function, 5)
    install.store(range(ATTRIBUTION_DAY - 3, ATTRIBUTION_DAY))
    since = _at(ATTRIBUTION_DAY) - timedelta(hours=5)
    install.api.account.surge("team-0", LOGS_INDEXED.name, since, 1_000)
    for function in FUNCTIONS:
        cost = install.run(function, ATTRIBUTION_DAY)
        assert function != "watch_usage" or "surge" in cost.alert_kinds
        assert cost.response.get("statusCode", 200) == 200
        yield f"{function}, on the {ATTRIBUTION_DAY}th", cost


def _confirm(install: Install, rows: int) -> None:
    """A function that gave up early would use little memory."""
    snapshots = Snapshots.current(Folder(install.folder), "datadoghq.com")
    for kind, month in ((kinds.USAGE, MONTH), (kinds.ATTRIBUTION, MONTH.shift(-1))):
        fetched = snapshots.load(kind, month, _at(ATTRIBUTION_DAY).date())
        assert fetched.data.size == rows
    assert snapshots.days(kinds.CLOSING, MONTH.shift(-1))
    results = snapshots.load(kinds.RESULTS, MONTH, _at(ATTRIBUTION_DAY).date()).data.results
    expected = install.api.expected(_at(ATTRIBUTION_DAY), tags={"team": results[-1].name})
    assert (len(results), results[-1].actual) == (TEAMS, expected.actual)
    assert all(each.forecast for each in results)


def _stays_level(what: str, behaviour: Behaviour) -> bool:
    today = 22
    with TemporaryDirectory() as folder:
        install = Install(Path(folder), 50_000, 60, behaviour)
        install.store(range(today - MANY_DAYS + 1, today + 1))
        many = install.run("check_budgets", today).mebibytes
        for path in sorted(install.folder.glob(f"usage/*/*/{MONTH}/*"))[:-FEW_DAYS]:
            path.unlink()
        few = install.run("check_budgets", today).mebibytes
    print(f"  {what:<38}{few:5.0f} and {many:.0f} MiB (at most {MOST_GROWTH_MIB} more)", flush=True)
    return many - few <= MOST_GROWTH_MIB


def _at(day: int) -> datetime:
    return MONTH.start + timedelta(days=day - 1, hours=7)
