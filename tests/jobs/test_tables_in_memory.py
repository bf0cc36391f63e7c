"""However many days are stored, a check holds only a few tables at once."""

from datetime import date
from weakref import WeakValueDictionary

import pytest

from benchmarks.replay import evaluation, fetches
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.store import envelope
from ddbudget_sandbox.datadog import Api, Behaviour, seeded_account

STALL = frozenset(date(2026, 11, day) for day in range(5, 30))


@pytest.mark.parametrize(
    "behaviour",
    [
        Behaviour(stalls=STALL),
        Behaviour(billable_summary=False),
        Behaviour(stalls=STALL, billable_summary=False),
        Behaviour(cost_lag_days=3, usage_lag_days=1),
    ],
    ids=["stalled", "no billable summary", "both", "usage ahead of cost"],
)
def test_at_most_three_tables_are_held(monkeypatch, behaviour):
    account = seeded_account(1, first_month="2026-09", months=3, teams=2)
    *_, (now, snapshots) = fetches(Api(account, behaviour), Month("2026-11"), range(3, 16))
    held, counts, read = WeakValueDictionary(), [], envelope.read

    def counting(blobs, key, model):
        stored = read(blobs, key, model)
        if model is Breakdown:
            held[len(counts)] = stored.data
            counts.append(len(held))
        return stored

    monkeypatch.setattr(envelope, "read", counting)
    evaluation(snapshots, now, [Budget(name="all", amount=1)])

    assert len(counts) > 13
    assert max(counts) <= 3
