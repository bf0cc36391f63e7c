"""Keeps every test away from the developer's own accounts and files, and holds shared fixtures.

Sockets are held to loopback by pytest-socket, through the options in pyproject.toml.
"""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from ddbudget_sandbox.aws.environment import environment, isolated_environment
from tests.deployed import Deployed
from tests.rig import Clock, Rig
from tests.scene import deployed


@pytest.fixture(autouse=True, scope="session")
def _isolated_environment(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """Session-wide, so that it is in place before fixtures of any wider scope than a test."""
    data_home = {"XDG_DATA_HOME": str(tmp_path_factory.mktemp("data"))}
    with environment(isolated_environment() | data_home), pytest.MonkeyPatch.context() as patch:
        patch.delenv("COLUMNS", raising=False)  # xdist's workers inherit it from readline.
        yield


@pytest.fixture(autouse=True)
def _own_snapshots(monkeypatch: pytest.MonkeyPatch, tmp_path_factory: pytest.TempPathFactory):
    """Snapshots default to the user's data folder: give each test an empty one."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))


@pytest.fixture(scope="session")
def chromium() -> str:
    """The browser for Playwright's `executable_path`."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    pytest.skip("no chromium on PATH")


@pytest.fixture
def clock() -> Iterator[Clock]:
    with Clock.stopped() as stopped:
        yield stopped


@pytest.fixture
def rig(clock: Clock, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[Rig]:
    # Hourly usage moves no spend, and would take most of these tests' time.
    monkeypatch.setattr("ddbudget.jobs.fetch.backfill", lambda *_: None)
    with Rig(tmp_path) as opened:
        yield opened


@pytest.fixture
def deploy(rig: Rig) -> Callable[..., Deployed]:
    """Deploys the stack against the simulator that the rig serves."""
    return lambda **parameters: Deployed(rig, parameters)


@pytest.fixture
def scene():
    """A new stack that has fetched nothing."""
    with deployed() as scene:
        yield scene


@pytest.fixture
def fetched(scene):
    """The stack on 12 December, with that day's data."""
    scene.fetch()
    return scene
