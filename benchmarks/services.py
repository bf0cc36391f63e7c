"""The hourly watch's memory and time on an account with as many services as it is said to hold."""

import json
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.memory import MOST_MIB, run_function
from benchmarks.replay import Direct
from ddbudget.datadog import usage_queries
from ddbudget.datadog.client import Datadog
from ddbudget.datadog.metrics import KEPT_FOR_ALERTS, Metrics
from ddbudget.datadog.transport import Address, Keys, Patience, Transport
from ddbudget.domain.calendar import DAY, HOUR, Month
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.signals import MOST_SERVICES, watched
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget.store.blobs import Folder
from ddbudget_sandbox.datadog import (
    LOGS_INDEXED,
    LOGS_INGESTED,
    Account,
    Api,
    Request,
    Simulator,
    large_account,
)
from ddbudget_sandbox.datadog.wire import Transmission

MONTH = Month("2026-10")
NOW = MONTH.start + timedelta(days=19, hours=15, minutes=10)
TEAMS = 500
LAMBDA_CORES = 1024 / 1769
"""What Lambda gives a function of 1,024 MB."""
MOST_SECONDS = 600 - KEPT_FOR_ALERTS


class _Remembering(Simulator):
    """Works out each reply once, as that takes the simulator longer than the watch would wait."""

    def __init__(self, account: Account) -> None:
        super().__init__(account, clock=lambda: NOW)
        self._replies: dict[object, Transmission] = {}

    def _transmission(self, request: Request) -> Transmission:
        key = request.path, request.body, tuple(request.query.items())
        if key not in self._replies:
            self._replies[key] = super()._transmission(request)
        return self._replies[key]


def run() -> bool:
    print(f"{MOST_SERVICES:,} simulated services, {TEAMS} teams' budgets and one for the account")
    fits = [_measure("a calm hour", surging=False), _measure("all logs at 5×", surging=True)]
    print(
        f"Limits: {MOST_MIB} MiB, and {MOST_SECONDS} s with the {LAMBDA_CORES:.2f} cores of Lambda."
    )
    return all(fits)


def _measure(what: str, *, surging: bool) -> bool:
    account = large_account(MOST_SERVICES, TEAMS, first_month=MONTH.shift(-1), new_rows_a_day=0)
    budgets = [{"name": team, "amount": "5000", "tags": {"team": team}} for team in account.teams]
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "budgets.json").write_text(
            json.dumps([*budgets, {"name": "all", "amount": "2500000"}])
        )
        for now in (NOW - days * DAY for days in reversed(range(9))):
            snapshots, _ = refresh(
                Datadog(Direct(Api(account), now)), Folder(folder), now, MONTH, [MONTH]
            )
            snapshots.make_current(now)
        for product in (LOGS_INDEXED, LOGS_INGESTED) if surging else ():
            account.surge({}, product.name, Window.before(NOW).end - 6 * HOUR, 5)
        with _Remembering(account) as datadog:
            _ask_once(datadog, Loader(snapshots, NOW))
            cost = run_function("watch_usage", folder, NOW, datadog)
    seconds = cost.seconds / LAMBDA_CORES
    used = f"{cost.mebibytes:>5.0f} MiB {cost.seconds:>4.0f} s of CPU, {seconds:.0f} s in Lambda"
    print(f"  {what:<16}{used}")
    assert ("surge" in cost.alert_kinds) == surging
    return cost.mebibytes < MOST_MIB and seconds < MOST_SECONDS


def _ask_once(datadog: Simulator, loader: Loader) -> None:
    keys, window = Keys.of(datadog.api_key, datadog.app_key), Window.before(NOW)
    patient = Transport(Address.of("", datadog.url), lambda: keys, patience=Patience(reply=900))
    for each in watched(loader.recent_bills(), loader.recent_usage(), loader.untested_catalogue):
        Metrics(patient).hourly(usage_queries.whole_account(each), window.start, window.end)
