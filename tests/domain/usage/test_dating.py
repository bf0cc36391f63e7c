"""November's logs, at 100 a day. A day's number stands for the midnight at which it begins."""

from datetime import timedelta

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.fetched import Daily, Fetched
from ddbudget.domain.usage.dating import UsageDating
from ddbudget.domain.usage.meter_time import moment_of
from ddbudget.domain.usage.totals import UsageTotals

NOVEMBER = Month("2026-11")  # It opens on a Sunday.
LOGS = "logs_indexed_15day"


def at(day, hour=0):
    return NOVEMBER.start + timedelta(days=day - 1, hours=hour)


def usage(day, total, keys=("team",)):
    """Stamped as if it were up to date, as Datadog's is."""
    return Fetched(UsageTotals(at(day, 6), keys, {LOGS: total}), at(day, 7))


def meter(day, used, through):
    logs = Billable(billing="sum", used=used, committed=0, on_demand=0, through=at(through))
    return Fetched(BillableSummary(meters={f"{LOGS}_sum": logs}), at(day, 7))


def dating(*snapshots, meters=(), before=(), meters_before=()):
    """Cost is two days behind."""
    bills = [Fetched((each.at - timedelta(days=2)).date(), each.at) for each in snapshots]
    daily = (Daily.of(*each) for each in (snapshots, bills, meters, before, meters_before))
    return UsageDating(NOVEMBER, *daily)


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize(("total", "day"), [(800, 9), (1000, 11), (1100, 12)])
def test_usage_reaches_to_where_the_meter_had_as_much(total, day, unit):
    found = dating(usage(12, total * unit), meters=[meter(12, 1000, through=11)])

    assert found.counted_until(at(12).date()) == at(day)


def test_without_a_meter_usage_is_as_far_behind_as_cost():
    found = dating(usage(12, 1000))

    assert (found.counted_until(at(12).date()), found.through) == (at(11), at(10).date())


def test_usage_that_has_not_grown_reaches_no_further():
    found = dating(usage(12, 1000), usage(13, 1000), usage(14, 1000), usage(15, 1300))

    assert [found.counted_until(at(day).date()) for day in (14, 15)] == [at(11), at(14)]


def test_a_snapshot_from_well_after_the_month_has_all_of_it():
    """Though it counts a twentieth less than the meter, which had as much on the 29th."""
    found = dating(usage(36, 2850), meters=[meter(36, 3000, through=31)])

    assert found.through == NOVEMBER.last_day


def test_last_month_shows_how_much_less_attribution_counts_than_the_meter():
    last = {"before": [usage(0, 2700)], "meters_before": [meter(0, 3000, through=1)]}

    found = dating(usage(22, 1800), meters=[meter(22, 2000, through=21)], **last)

    assert found.counted_until(at(22).date()) == at(21)


@pytest.mark.parametrize(
    ("total", "keys", "partial"), [(400, "env", True), (1000, "env", False), (400, "team", False)]
)
def test_usage_is_partial_if_the_keys_changed_and_it_lacks_days(total, keys, partial):
    found = dating(usage(12, total, (keys,)), meters=[meter(12, 1000, 11)], before=[usage(0, 2900)])

    assert found.is_partial is partial


def test_past_the_meter_a_weekend_is_reckoned_at_the_last_weekends_pace():
    used = {at(1): 0, at(2): 48, at(6): 1008, at(7): 1248}  # Sunday used 48, and Friday 240.

    assert moment_of(1248 + 2 * 48 + 120, used) == at(9, hour=12)
