"""However Datadog stamps and restates usage, a team's month comes out the same."""

from datetime import UTC, date, datetime

import pytest

from benchmarks.replay import Direct, Memory
from ddbudget.datadog.client import HOURLY_ATTRIBUTION, Datadog
from ddbudget.domain.calendar import Month
from ddbudget.jobs import backfill
from ddbudget.jobs.refresh import refresh
from ddbudget_sandbox.datadog import (
    LOGS_INDEXED,
    PARENT,
    Account,
    Api,
    Behaviour,
    Usage,
    Workload,
    flat_account,
    large_account,
    seeded_account,
)

MONTH = Month("2026-11")


def weekday_team():
    """November has 21 weekdays at $150 and 9 weekend days at $75."""
    usage = Usage(10_000, weekend=0.5)
    workload = Workload(PARENT, {"team": ["payments"]}, {LOGS_INDEXED.name: usage})
    return Account([LOGS_INDEXED.terms(price="0.01")], [workload])


@pytest.mark.parametrize(
    ("days", "behaviour"),
    [
        pytest.param(range(3, 11), {}, id="daily"),
        pytest.param([10], {}, id="first run"),
        pytest.param([3, 4, 9, 10], {}, id="missed days"),
        pytest.param(range(3, 11), {"restated": True}, id="restated"),
        pytest.param(range(3, 11), {"usage_stamp_hours": (14, 9, 17)}, id="mid-day"),
        pytest.param([10], {"usage_stamp_hours": (23,)}, id="first run at 23:00"),
        pytest.param(range(3, 11), {"cost_lag_days": 3, "usage_lag_days": 1}, id="usage ahead"),
        pytest.param(range(3, 11), {"cost_lag_days": 1, "usage_lag_days": 3}, id="cost ahead"),
    ],
)
def test_the_forecast_allows_for(replay, days, behaviour):
    (result,) = replay(weekday_team(), days, **behaviour)[10].standing.results

    assert float(result.forecast) == pytest.approx(21 * 150 + 9 * 75, rel=0.025)
    assert result.forecast_low < 21 * 150 + 9 * 75 < result.forecast_high
    assert not result.anomalies


def test_a_newest_day_that_is_always_short_hardly_moves_the_forecast(replay):
    whole, short = (
        replay(weekday_team(), range(3, 13), restated=restated)[12].standing.results[0]
        for restated in (False, True)
    )

    assert whole.actual - short.actual == 15
    assert abs(whole.forecast / short.forecast - 1) < 0.01


def test_a_large_account_reads_few_old_days_and_still_finds_a_step(replay, monkeypatch):
    monkeypatch.setattr("ddbudget.domain.usage.building.LARGE_ACCOUNT", 0)
    monkeypatch.setattr(backfill, "MOST_ROWS", 0)
    account = weekday_team()
    account.multiply("payments", LOGS_INDEXED.name, date(2026, 11, 18), 3)

    (result,) = replay(account, range(3, 26))[25].standing.results

    assert float(result.forecast) == pytest.approx(float(account.true_cost(MONTH)), rel=0.01)
    assert [anomaly.since for anomaly in result.anomalies] == [date(2026, 11, 18)]


def hourly_requests(account, days, behaviour=None):
    """How many each day's fetch makes."""
    memory, counts = Memory(), []

    class Counting(Direct):
        def _send(self, path, params):
            counts[-1] += path == HOURLY_ATTRIBUTION
            return super()._send(path, params)

    for day in days:
        counts.append(0)
        now = datetime(2026, 11, day, 7, tzinfo=UTC)
        api = Api(account, behaviour or Behaviour())
        refresh(Datadog(Counting(api, now)), memory, now, MONTH, [MONTH])
    return counts


def test_backfill_fetches_each_day_once():
    assert hourly_requests(weekday_team(), [10, 11, 12, 15]) == [14, 0, 0, 3]


def test_backfill_stops_at_its_number_of_requests():
    account = seeded_account(1, first_month="2026-10", teams=2)
    memory, now = Memory(), datetime(2026, 11, 10, 7, tzinfo=UTC)
    datadog = Datadog(Direct(Api(account, Behaviour(page_size=10)), now))
    snapshots, _ = refresh(datadog, memory, now, MONTH, [MONTH])
    by_command = datadog.transport.requests_sent

    backfill.backfill(datadog, snapshots, now)  # As a scheduled fetch calls it.

    assert (by_command, datadog.transport.requests_sent - by_command) == (58, 80)


def test_backfill_skips_an_account_with_many_rows():
    account = large_account(backfill.MOST_ROWS + 1, 10, first_month=MONTH, new_rows_a_day=0)

    assert hourly_requests(account, [10]) == [0]


@pytest.mark.parametrize("factor", [1, 1.1, 3])
def test_a_small_team_follows_the_account_only_while_it_keeps_its_share(replay, factor):
    name = LOGS_INDEXED.name
    teams = {"giant": {name: 10_000_000}, "small": {name: 10_000}}
    account = flat_account([LOGS_INDEXED.terms(price="0.01")], teams)
    account.multiply("small", name, date(2026, 11, 3), factor)

    small = replay(account, range(3, 15))[14].standing.results[1]

    assert float(small.forecast) == pytest.approx(150 * (2 + 28 * factor), rel=0.02)
    assert bool(small.anomalies) == (factor == 3)
