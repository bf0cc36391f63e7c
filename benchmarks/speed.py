"""The CPU time and memory of a day's whole `ddbudget check` on a large account."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.replay import Direct
from ddbudget.datadog.attribution_query import MONTHLY_ATTRIBUTION
from ddbudget.datadog.client import Datadog
from ddbudget.domain.calendar import Month
from ddbudget.jobs.refresh import refresh
from ddbudget.store.blobs import Folder
from ddbudget_sandbox.datadog import Api, Simulator, large_account

MONTH = Month("2026-10")
DAY = 30
MOST_CPU, CPU_AIM, MOST_MIB, MOST_GROWTH = 0.3, 0.15, 250, 11

_WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}
"""As an installed program has it. Each side is run once beforehand to write it."""

# A process inherits its parent's peak memory, so each reads its own from /proc.
_MEASURED = """
import atexit, json, re, sys, time
def report():
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(json.dumps([time.process_time(), int(peak) / 1024]), file=sys.stderr)
atexit.register(report)
"""
_CHECK = """
from datetime import datetime
from ddbudget_cli import main
from ddbudget_cli.sources import figures
moment = datetime.fromisoformat(sys.argv.pop(1))
figures.now = lambda: moment
main.main()
"""
_DATADOGS_CLIENT = """
import os
from datetime import datetime
from datadog_api_client import ApiClient, Configuration
from datadog_api_client.v1.api.usage_metering_api import UsageMeteringApi
from datadog_api_client.v1.model.monthly_usage_attribution_supported_metrics import (
    MonthlyUsageAttributionSupportedMetrics as Fields,
)
month, fields, keys = sys.argv[1:]
Fields.allowed_values.add(fields)
api = UsageMeteringApi(ApiClient(Configuration(host=os.environ["DD_API_URL"])))
rows, cursor = 0, {}
while cursor is not None:
    page = api.get_monthly_usage_attribution(
        datetime.fromisoformat(month), Fields(fields), tag_breakdown_keys=keys, **cursor
    )
    rows += len(page.usage)
    following = page.metadata.pagination.next_record_id
    cursor = {"next_record_id": following} if following else None
print(rows)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float
    output: str


def run() -> bool:
    every_day = range(1, DAY)
    small, _ = _measure(5_000, every_day)
    ours, theirs = _measure(50_000, every_day, compare=True)
    assert theirs is not None
    ratio, growth = ours.seconds / theirs.seconds, ours.seconds / small.seconds
    print(f"Day {DAY} of a simulated month, with every earlier day's snapshot stored")
    print(f"  ddbudget check, 50,000 rows and 5,000 budgets: {ours.seconds:.1f} s of CPU")
    print(f"  datadog-api-client, fetching {int(theirs.output):,} rows: {theirs.seconds:.1f} s")
    print(f"  ratio {ratio:.2f} (at most {MOST_CPU}, aim {CPU_AIM})")
    print(f"  peak memory {ours.mebibytes:.0f} MiB (under {MOST_MIB})")
    print(f"  {growth:.1f}× the time of a tenth of the size (at most {MOST_GROWTH})")
    return ratio <= MOST_CPU and ours.mebibytes < MOST_MIB and growth <= MOST_GROWTH


def run_huge() -> bool:
    """Ten times larger again. With three days of history, as each takes long to simulate, and
    the quickest of three runs at each size, as a shared machine's pace drifts between them."""
    large, huge = (_measure(rows, range(DAY - 3, DAY), runs=3)[0] for rows in (50_000, 500_000))
    growth = huge.seconds / large.seconds
    print(f"500,000 rows and 50,000 budgets: {huge.seconds:.1f} s, {huge.mebibytes:.0f} MiB")
    print(f"  {growth:.1f}× the {large.seconds:.1f} s of a tenth (at most {MOST_GROWTH})")
    return growth <= MOST_GROWTH


def _measure(
    rows: int, days: Iterable[int], *, runs: int = 1, compare: bool = False
) -> tuple[Cost, Cost | None]:
    account = large_account(rows, rows // 10, first_month=MONTH.shift(-1), months=2)
    with TemporaryDirectory() as folder, Simulator(account, clock=lambda: _at(DAY)) as datadog:
        budgets, snapshots = Path(folder, "budgets.yaml"), Path(folder, "snapshots")
        budgets.write_text(_budgets(account.teams))
        for day in days:
            client = Datadog(Direct(Api(account), _at(day)))
            refresh(client, Folder(snapshots), _at(day), MONTH, [MONTH])
        arguments = ["check", "--budgets", budgets, "--snapshots", snapshots, "--format", "json"]
        arguments = [_at(DAY).isoformat(), *arguments, "--refresh"]
        costs = [_run(_CHECK, arguments, datadog.environment) for _ in range(runs)]
        ours = min(costs, key=lambda cost: cost.seconds)
        results = json.loads(ours.output)["budgets"]
        expected = datadog.expected(_at(DAY), tags={"team": results[-1]["name"]})
        assert expected is not None
        assert (len(results), results[-1]["actual"]) == (rows // 10, str(expected.actual))
        if not compare:
            return ours, None
        # Datadog's client is asked for just the fields and keys that we asked for.
        query = [each.query for each in datadog.requests if each.path == MONTHLY_ATTRIBUTION][-1]
        asked = [str(MONTH.first_day), query["fields"], query["tag_breakdown_keys"]]
        _run(_DATADOGS_CLIENT.partition("month, fields")[0], [], {})
        return ours, _run(_DATADOGS_CLIENT, asked, datadog.environment)


def _at(day: int) -> datetime:
    return MONTH.start + timedelta(days=day - 1, hours=7)


def _budgets(teams: Sequence[str]) -> str:
    entry = "  - name: {0}\n    amount: 2500\n    tags: {{team: {0}}}\n"
    return "budgets:\n" + "".join(map(entry.format, teams))


def _run(code: str, arguments: Sequence[str | Path], environment: dict[str, str]) -> Cost:
    done = subprocess.run(
        [sys.executable, "-c", _MEASURED + code, *arguments],
        env=os.environ | environment | _WITH_BYTECODE,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, mebibytes = json.loads(done.stderr.splitlines()[-1])
    return Cost(seconds, mebibytes, done.stdout)
