"""What the tests of checking and fetching stand on: a clock, the command, and a small account."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from unittest.mock import patch

import time_machine
from typer.testing import CliRunner, Result

from ddbudget_cli.main import app
from ddbudget_sandbox.datadog import (
    AUDIT_TRAIL,
    INFRA_HOST,
    LOGS_INDEXED,
    Account,
    Behaviour,
    Request,
    Simulator,
    flat_account,
)
from ddbudget_sandbox.datadog.faults import Answer
from ddbudget_sandbox.datadog.wire import Transmission

Json = dict[str, Any]
USAGE, COST_BY_TAG = "monthly-attribution", "monthly_cost_attribution"


def small_account() -> Account:
    """Hosts at $10 and logs at $1 each, and $2,000 that no tag can bear.

    A month of `d` days costs payments 600 + 30d, search 300 + 10d, and the untagged 2,100.
    """
    return flat_account(
        [
            INFRA_HOST.terms(price=10, commitment=100),
            LOGS_INDEXED.terms(price="0.6666666666666666666667"),  # Half as much again on demand.
            AUDIT_TRAIL,
        ],
        {
            "payments": {"infra_host": 60, "logs_indexed_15day": 30},
            "search": {"infra_host": 30, "logs_indexed_15day": 10},
            None: {"infra_host": 10},
        },
    )


def team(name: str | None, /, **fields: object) -> Json:
    return {"name": name or "untagged", "tags": {"team": name}, "amount": 10**6} | fields


ALL = {"name": "all", "amount": 10**6}
TEAMS = tuple(
    each | {"amount": 5000} for each in (team("payments"), team("search"), team(None), ALL)
)
"""With an amount that the small account neither reaches nor casts doubt on."""
ON_THE_21ST = {"payments": "1170.00", "search": "490.00", "untagged": "2100.00", "all": "3760.00"}
"""The small account's 19 days of December."""
NOVEMBER = {"payments": "1500.00", "search": "600.00", "untagged": "2100.00", "all": "4200.00"}


class Clock:
    """Stands at 06:00 UTC on 21 December 2026. Sleeping moves it, and takes no time."""

    def __init__(self, traveller: time_machine.Traveller) -> None:
        self._traveller = traveller
        self.sleeps: list[float] = []

    @classmethod
    @contextmanager
    def stopped(cls) -> Iterator["Clock"]:
        monotonic = time.monotonic
        with time_machine.travel(datetime(2026, 12, 21, 6, tzinfo=UTC), tick=False) as traveller:
            clock = cls(traveller)
            with (
                patch("time.sleep", clock._sleep),
                patch("time.monotonic", lambda: monotonic() + sum(clock.sleeps)),
            ):
                yield clock

    def set(self, moment: str) -> None:
        """A bare date means 06:00 on that day."""
        whole = moment if "T" in moment else f"{moment}T06"
        self._traveller.move_to(datetime.fromisoformat(whole).replace(tzinfo=UTC).timestamp())

    def _sleep(self, seconds: float) -> None:
        self.sleeps.append(seconds)
        # The wall clock does not tick, so it gets back the real time taken off this wait.
        self._traveller.shift(-(-seconds // 1))


@dataclass(frozen=True)
class Edited:
    """A fault that lets a function rewrite each reply's body in place."""

    edit: Callable[[Json, Request], object] = field(repr=False)

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        reply = answer(request)
        if reply.status == 200:
            self.edit(reply.body, request)
        return Transmission.of(reply)


@dataclass(frozen=True)
class ByTag:
    """Confines a fault to requests for a breakdown by tag."""

    fault: Any

    def spoil(self, request: Request, answer: Answer) -> Transmission:
        if "tag_breakdown_keys" in request.query:
            return self.fault.spoil(request, answer)
        return Transmission.of(answer(request))


def each_row(edit: Callable[[Json], object]) -> Edited:
    return Edited(lambda body, _: [edit(row) for row in rows_of(body)])


def rows_of(body: Json) -> list[Json]:
    return body["usage"] if "usage" in body else [each["attributes"] for each in body["data"]]


class Report(dict[str, Any]):
    """The JSON of a check."""

    def column(self, field: str) -> dict[str, Any]:
        return {budget["name"]: budget[field] for budget in self["budgets"]}

    @property
    def actuals(self) -> dict[str, str | None]:
        return self.column("actual")

    def warned(self, *words: str) -> bool:
        return any(all(word in warning for word in words) for warning in self["warnings"])


class Rig(ExitStack):
    """`ddbudget check` with one folder of snapshots, against the simulator served last."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.file, self.snapshots = folder / "budgets.json", folder / "snapshots"
        self.environment: dict[str, str | None] = {}
        self.options = ["--refresh"]  # The clock stands still, so every snapshot would be fresh.

    def serve(self, account: Account | None = None, **switches: Any) -> Simulator:
        datadog = Simulator(account or small_account(), Behaviour(**switches))
        self.datadog = self.enter_context(datadog)
        return self.datadog

    def run(self, *options: str, budgets: tuple[Json, ...] = TEAMS) -> Result:
        self.file.write_text(json.dumps({"budgets": budgets}))
        arguments = ["check", "--budgets", str(self.file), "--snapshots", str(self.snapshots)]
        environment = self.datadog.environment | self.environment
        result = CliRunner().invoke(
            app, [*arguments, *self.options, *options], env=environment, catch_exceptions=False
        )
        assert self.datadog.api_key not in result.output
        assert self.datadog.app_key not in result.output
        return result

    def check(self, *budgets: Json, month: str | None = None) -> Report:
        options = ["--format", "json", *(["--month", month] if month else [])]
        result = self.run(*options, budgets=budgets or TEAMS)
        assert result.exit_code == 0, result.output
        return Report(json.loads(result.stdout))

    def failure(self, *options: str, code: int = 1) -> str:
        """The message of a run that has to fail, and to print no result."""
        result = self.run(*options)
        assert (result.exit_code, result.stdout) == (code, "")
        return result.stderr

    def asked(self, path: str) -> list[Request]:
        return [request for request in self.datadog.requests if request.path.endswith(path)]
