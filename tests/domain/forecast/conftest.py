import pytest

from benchmarks.replay import evaluation, fetches
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget_sandbox.datadog import Api, Behaviour

NOVEMBER = Month("2026-11")  # 30 days, from a Sunday


@pytest.fixture
def replay():
    """Checks on the given days of November. Returns each day's evaluation."""

    def run(account, days, *, amount=1_000_000, budgets=None, **behaviour):
        budgets = budgets or [
            Budget(name=team, tags={"team": team}, amount=amount) for team in account.teams
        ]
        fetched = fetches(Api(account, Behaviour(**behaviour)), NOVEMBER, days, budgets)
        return {now.day: evaluation(snapshots, now, budgets) for now, snapshots in fetched}

    return run
