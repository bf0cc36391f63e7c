"""Keys, rate limits and faults, as a client on the socket meets them."""

import ast
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pytest
import requests

import ddbudget_sandbox.datadog
from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    ONE_A_MINUTE,
    Behaviour,
    CutOff,
    Drip,
    Fault,
    HtmlPage,
    LoopingCursor,
    LostPage,
    Oversized,
    Redirect,
    Simulator,
    Stall,
    Status,
    flat_account,
)

NOW = datetime(2026, 12, 21, 6, tzinfo=UTC)


@pytest.fixture
def datadog() -> Iterator[Simulator]:
    account = flat_account([INFRA_HOST], {team: {"infra_host": 1} for team in "abc"})
    with Simulator(account, Behaviour(page_size=1), clock=lambda: NOW) as running:
        yield running


def get(datadog: Simulator, cursor: str | None = None, timeout: float = 5) -> requests.Response:
    return requests.get(
        f"{datadog.url}/api/v1/usage/monthly-attribution",
        params={
            "start_month": "2026-12",
            "fields": "*",
            "tag_breakdown_keys": "team",
            "next_record_id": cursor,
        },
        headers={"DD-API-KEY": "simulated-api-key", "DD-APPLICATION-KEY": "simulated-app-key"},
        timeout=timeout,
        allow_redirects=False,
    )


def teams(datadog: Simulator) -> str:
    """The team on each of the first five pages."""
    seen, cursor = "", None
    while len(seen) < 5:
        body: Any = get(datadog, cursor).json()
        seen += body["usage"][0]["tags"]["team"][0]
        if not (cursor := body["metadata"]["pagination"]["next_record_id"]):
            break
    return seen


def test_keys_that_were_rotated_are_refused(datadog: Simulator) -> None:
    get(datadog)
    datadog.app_key = "rotated"
    get(datadog)
    assert [request.status for request in datadog.requests] == [200, 403]


def test_one_call_a_minute_follows_the_clock(datadog: Simulator) -> None:
    datadog.behaviour = Behaviour(rate_limit=ONE_A_MINUTE)
    assert get(datadog).headers["X-RateLimit-Remaining"] == "0"
    datadog.clock = lambda: NOW.replace(second=45)
    refused = get(datadog)
    assert (refused.status_code, refused.headers["X-RateLimit-Reset"]) == (429, "15")
    datadog.clock = lambda: NOW.replace(minute=1)
    assert get(datadog).status_code == 200


def test_rate_limit_headers_can_be_absent(datadog: Simulator) -> None:
    datadog.behaviour = Behaviour(rate_limit=None)
    assert "X-RateLimit-Limit" not in get(datadog).headers


def test_a_fault_strikes_the_calls_that_it_was_given(datadog: Simulator) -> None:
    datadog.inject(Status(503), "monthly-attribution", call=2, times=2)
    datadog.inject(Status(500), "estimated_cost")
    assert [get(datadog).status_code for _ in range(4)] == [200, 503, 503, 200]


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (LostPage(), "ac"),
        (LoopingCursor(), "abbbb"),
        (LoopingCursor(back_to=1), "ababa"),
        (Drip(pause=0.001, size=100), "abc"),
        (Oversized(2), "abc"),
        (Oversized(2, announced=False), "abc"),
    ],
)
def test_what_a_trusting_client_sees_of_a_spoilt_page(
    datadog: Simulator, fault: Fault, seen: str
) -> None:
    datadog.inject(fault, page=2)
    assert teams(datadog) == seen


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (HtmlPage(200), requests.JSONDecodeError),
        (CutOff(), requests.exceptions.ChunkedEncodingError),
        (CutOff(disguised=True), requests.JSONDecodeError),
        (Stall(), requests.Timeout),
    ],
)
def test_a_broken_reply_cannot_be_read(
    datadog: Simulator, fault: Fault, error: type[Exception]
) -> None:
    datadog.inject(fault)
    with pytest.raises(error):
        get(datadog, timeout=0.2 if isinstance(fault, Stall) else 5).json()
    datadog.heal()
    assert teams(datadog) == "abc"


def test_a_redirect_names_its_target(datadog: Simulator) -> None:
    datadog.inject(Redirect(f"{datadog.url}/elsewhere"))
    assert get(datadog).headers["Location"] == f"{datadog.url}/elsewhere"


def test_the_simulator_imports_only_itself_and_the_standard_library() -> None:
    imported = set()
    for source in Path(ddbudget_sandbox.datadog.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(str(node.module))
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names
