"""The CPU time and memory of a day's whole `ddbudget check` on a large account."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from shutil import copytree
from statistics import fmean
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
ROUNDS, CHECKS_A_ROUND = 7, 3
MOST_CPU, CPU_AIM, MOST_MIB, MOST_GROWTH = 0.3, 0.15, 250, 11
COST_CENTRES, RULES, MOST_WITH_COMPANY = 1_000, 20, 1.25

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
    """A shared machine's pace drifts. So the sides take turns of about equal length."""
    every_day = range(1, DAY)
    tenths, ours, theirs, ratios = [], [], [], []
    with _account(5_000, every_day) as small, _account(50_000, every_day) as large:
        small.check()
        _run(_DATADOGS_CLIENT.partition("month, fields")[0], [], {})
        for _ in range(ROUNDS):
            tenths.append(small.check())
            ours += [large.check() for _ in range(CHECKS_A_ROUND)]
            theirs.append(large.datadogs_client())
            ratios.append(_seconds(ours[-CHECKS_A_ROUND:]) / theirs[-1].seconds)
    ratio, growth = _seconds(ours) / _seconds(theirs), _seconds(ours) / _seconds(tenths)
    peak = max(each.mebibytes for each in ours)
    print(f"Day {DAY} of a simulated month, with every earlier day's snapshot stored")
    print(f"  ddbudget check, 50,000 rows and 5,000 budgets: {_seconds(ours):.1f} s of CPU")
    print(
        f"  datadog-api-client, fetching {int(theirs[0].output):,} rows: {_seconds(theirs):.1f} s"
    )
    print(f"  ratio {ratio:.2f} (at most {MOST_CPU}, aim {CPU_AIM})")
    print(f"    over {ROUNDS} rounds, which gave {min(ratios):.2f} to {max(ratios):.2f}")
    print(f"  peak memory {peak:.0f} MiB (under {MOST_MIB})")
    print(f"  {growth:.1f}× the time of a tenth of the size (at most {MOST_GROWTH})")
    return ratio <= MOST_CPU and peak < MOST_MIB and growth <= MOST_GROWTH


def run_company() -> bool:
    """The same check with a company file: as it is, and with every budget `with_shared`."""
    with _account(50_000, range(1, DAY)) as large, TemporaryDirectory() as folder:
        teams = large.datadog.account.teams
        company, shared = Path(folder, "company.yaml"), Path(folder, "budgets.yaml")
        company.write_text(json.dumps(_company(teams)))
        shared.write_text(_budgets(teams, with_shared=True))
        large.check()
        rounds = [
            (
                large.check(),
                large.check("--company", company),
                large.run_check(shared, "--company", company),
            )
            for _ in range(ROUNDS)
        ]
    without, direct, with_shared = map(_seconds, zip(*rounds, strict=True))
    print(f"50,000 rows and 5,000 budgets: {without:.1f} s of CPU")
    print(f"With {COST_CENTRES:,} derived values and {RULES} rules:")
    print(f"  the same budgets: {direct / without:.2f}× (at most {MOST_WITH_COMPANY})")
    print(f"  every budget with its shared cost: {with_shared / without:.2f}× (no limit)")
    return direct / without <= MOST_WITH_COMPANY


def run_huge() -> bool:
    """Ten times larger again. With three days of history, as each takes long to simulate."""
    days = range(DAY - 3, DAY)
    with _account(50_000, days) as large, _account(500_000, days) as huge:
        large.check()
        rounds = [(large.check(), huge.check()) for _ in range(3)]
    tenths, ours = zip(*rounds, strict=True)
    growth, peak = _seconds(ours) / _seconds(tenths), max(each.mebibytes for each in ours)
    print(f"500,000 rows and 50,000 budgets: {_seconds(ours):.1f} s, {peak:.0f} MiB")
    print(f"  {growth:.1f}× the {_seconds(tenths):.1f} s of a tenth (at most {MOST_GROWTH})")
    return growth <= MOST_GROWTH


@dataclass(frozen=True)
class _Account:
    datadog: Simulator
    budgets: Path
    history: Path

    def run_check(self, budgets: Path, *more: str | Path) -> Cost:
        """Each run starts from the same snapshots, so that none is spared any work."""
        with TemporaryDirectory() as snapshots:
            copytree(self.history, snapshots, dirs_exist_ok=True)
            options = ["--budgets", budgets, "--snapshots", snapshots, "--format", "json", *more]
            arguments = [_at(DAY).isoformat(), "check", *options, "--refresh"]
            return _run(_CHECK, arguments, self.datadog.environment)

    def check(self, *more: str | Path) -> Cost:
        cost = self.run_check(self.budgets, *more)
        results = json.loads(cost.output)["budgets"]
        expected = self.datadog.expected(_at(DAY), tags={"team": results[-1]["name"]})
        assert len(results) == len(self.datadog.account.teams)
        assert results[-1]["actual"] == str(expected.actual)
        return cost

    def datadogs_client(self) -> Cost:
        """It is asked for just the fields and keys that the last check asked for."""
        queries = [each.query for each in self.datadog.requests if each.path == MONTHLY_ATTRIBUTION]
        asked = [str(MONTH.first_day), queries[-1]["fields"], queries[-1]["tag_breakdown_keys"]]
        return _run(_DATADOGS_CLIENT, asked, self.datadog.environment)


@contextmanager
def _account(rows: int, days: Iterable[int]) -> Iterator[_Account]:
    account = large_account(rows, rows // 10, first_month=MONTH.shift(-1), months=2)
    with TemporaryDirectory() as folder, Simulator(account, clock=lambda: _at(DAY)) as datadog:
        budgets, history = Path(folder, "budgets.yaml"), Path(folder, "snapshots")
        budgets.write_text(_budgets(account.teams))
        for day in days:
            client = Datadog(Direct(Api(account), _at(day)))
            refresh(client, Folder(history), _at(day), MONTH, [MONTH])
        yield _Account(datadog, budgets, history)


def _seconds(costs: Sequence[Cost]) -> float:
    return fmean(each.seconds for each in costs)


def _at(day: int) -> datetime:
    return MONTH.start + timedelta(days=day - 1, hours=7)


def _budgets(teams: Sequence[str], *, with_shared: bool = False) -> str:
    entry = "  - name: {0}\n    amount: 2500\n    tags: {{team: {0}}}\n"
    entry += "    with_shared: true\n" if with_shared else ""
    return "budgets:\n" + "".join(map(entry.format, teams))


def _company(teams: Sequence[str]) -> dict[str, object]:
    """Each rule shares out one cost centre, in one of the three ways."""
    centres = {f"cc-{number}": teams[number::COST_CENTRES] for number in range(COST_CENTRES)}
    ways = "spend", "even", {teams[-1]: 60, teams[-2]: 40}
    rules = [
        {"name": centre, "tags": {"centre": centre}, "by": ways[number % len(ways)]}
        for number, centre in enumerate(list(centres)[:RULES])
    ]
    return {
        "derived_tags": {"centre": {"from": "team", "values": centres}},
        "sharing": {"key": "team", "rules": rules},
    }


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
