"""A simulated Datadog on 20 June 2026, when May has just been attributed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
import time_machine

from ddbudget_sandbox.datadog import Account, Behaviour, Simulator

TODAY = datetime(2026, 6, 20, 9, tzinfo=UTC)


@pytest.fixture
def serve(monkeypatch: pytest.MonkeyPatch) -> Iterator[Callable[..., Simulator]]:
    """Starts a simulator for an account, and points the environment at it."""
    with ExitStack() as running:
        running.enter_context(time_machine.travel(TODAY))

        def start(account: Account, **behaviour: object) -> Simulator:
            datadog = running.enter_context(Simulator(account, Behaviour(**behaviour)))
            for name, value in datadog.environment.items():
                monkeypatch.setenv(name, value)
            return datadog

        yield start
