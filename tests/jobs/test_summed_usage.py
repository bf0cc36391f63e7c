"""A large account's usage is also stored summed by key, which changes no figure."""

from datetime import date

import pytest

from benchmarks.replay import Memory
from ddbudget.domain.usage import building
from ddbudget_sandbox.datadog import large_account
from tests.incidents import Stack
from tests.watching import LOGS

BY_TEAM = {"name": "teams", "for_each": "team", "amount": 5000}
BY_TWO_KEYS = {"name": "prod", "tags": {"team": "team-1", "env": "prod"}, "amount": 5000}


@pytest.mark.parametrize(
    ("budgets", "folder"),
    [
        ([BY_TEAM], "by-team"),
        ([{"name": "all", "amount": 5000}], "by-team"),
        ([BY_TEAM, BY_TWO_KEYS], None),
    ],
)
def test_a_check_reads_the_sums_if_its_budgets_name_one_key_at_most(monkeypatch, budgets, folder):
    monkeypatch.setattr(building, "LARGE_ACCOUNT", 50)
    account = large_account(120, 10, first_month="2026-05", new_rows_a_day=1, months=2)
    account.multiply("team-1", LOGS, date(2026, 6, 15), 4)
    stack = Stack.of(account, *budgets, since="2026-06-20T08", days_before=10)
    stored = stack.memory.bodies
    read = []
    monkeypatch.setattr(stack.memory, "get", lambda key: read.append(key) or stored.get(key))

    with_sums = stack.check(stack.hour)
    stack.memory = Memory({key: body for key, body in stored.items() if "/by-" not in key})

    assert with_sums == stack.check(stack.hour)
    assert {key.split("/")[1] for key in read if "/by-" in key} == ({folder} - {None})
    assert {key.split("/")[1] for key in stored if "/by-" in key} == {"by-team", "by-env"}
