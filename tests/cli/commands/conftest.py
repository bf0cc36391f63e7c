"""An account to work out by hand, a stack that watches it, and the command line.

    product         payments          search        untagged   the account's month
    hosts           90                              30         100 × $10 + 20 × $15 = $1,300
    indexed logs    $30 a day         $90 a day
    custom metrics  $600 a month                               $600
    audit trail                                                $2,000, which has no usage

It is 12 December 2026, and Datadog's figures reach the 10th.
"""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pytest
import time_machine
from botocore.loaders import create_loader
from typer.testing import CliRunner

from ddbudget_cli.main import app
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.datadog import (
    AUDIT_TRAIL,
    INFRA_HOST,
    LOGS_INDEXED,
    TIMESERIES,
    Simulator,
    flat_account,
)
from ddbudget_sandbox.slack.receiver import SlackReceiver

BUDGETS = """\
budgets:
  - {name: payments, tags: {team: payments}, amount: 3000, slack: "#payments"}
  - {name: search, tags: {team: search}, amount: 2000}
"""
_shared_loader = cache(create_loader)


@pytest.fixture(autouse=True)
def _service_models_read_once(monkeypatch):
    """Each command opens its own AWS session, and reading the models anew is most of its time."""
    monkeypatch.setattr("botocore.session.create_loader", _shared_loader)


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(datetime(2026, 12, 12, 7, tzinfo=UTC)) as traveller:
        yield traveller


@pytest.fixture(autouse=True)
def budgets_file(tmp_path, monkeypatch):
    """b.yaml, in an otherwise empty working directory."""
    monkeypatch.chdir(tmp_path)
    path = Path("b.yaml")
    path.write_text(BUDGETS)
    return path


@pytest.fixture
def account():
    return flat_account(
        [
            INFRA_HOST.terms(price=10, commitment=100),
            LOGS_INDEXED.terms(price="0.000002"),
            TIMESERIES.terms(price="0.04"),
            AUDIT_TRAIL,
        ],
        {
            "payments": {"infra_host": 90, "logs_indexed_15day": 10e6, "timeseries": 10_000},
            "search": {"logs_indexed_15day": 30e6},
            None: {"infra_host": 30},
        },
    )


@pytest.fixture
def datadog(account):
    with Simulator(account) as simulator:
        yield simulator


@pytest.fixture
def slack():
    with SlackReceiver(webhooks=["finance"]) as receiver:
        yield receiver


@pytest.fixture
def parameters():
    return {"DefaultSlackRoute": "#ops"}


@pytest.fixture
def stack(parameters, datadog, slack, ddbudget):
    """Deployed, named in samconfig.toml and holding b.yaml's budgets, but never run."""
    keys = {"api_key": datadog.api_key, "app_key": datadog.app_key}
    with LocalStack(parameters, datadog_url=datadog.url, slack=slack, **keys) as deployed:
        Path("samconfig.toml").write_text('[default.global.parameters]\nstack_name = "ddbudget"')
        ddbudget("budgets", "apply", "b.yaml")
        yield deployed


@pytest.fixture
def ddbudget():
    """Runs a command and checks its exit code. `said` is all it printed, in single spaces."""

    def invoke(*arguments, exits=0, env=None):
        result = CliRunner().invoke(app, arguments, env=env, catch_exceptions=False)
        assert result.exit_code == exits, result.output
        result.said = " ".join(result.output.split())
        return result

    return invoke
