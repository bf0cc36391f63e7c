"""Each tag's cost is the simulator's, to the cent."""

import time
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ddbudget_sandbox.datadog import seeded_account
from tests.rig import ALL, ON_THE_21ST, Report, Rig, team

SCOPES = {
    "payments": {"tags": {"team": "payments"}},
    "search": {"tags": {"TEAM": "Search"}},
    "untagged": {"tags": {"team": None}},
    "tagged": {"tags": {"team": "*"}},
    "live": {"tags": {"team": ["payments", None], "env": ["prod", "canary-*"]}},
    "logs": {"products": ["logs_*"]},
    "parent": {"orgs": ["acme"], "tags": {"service": "*-api"}},
    "all": {},
}
BUDGETS = [{"name": name, "amount": 10**6} | scope for name, scope in SCOPES.items()]


def account(seed=1, **options):
    return seeded_account(seed, first_month="2026-10", months=4, teams=3, **options)


def checked_against_truth(rig: Rig, month: str | None = None) -> Report:
    report, now = rig.check(*BUDGETS, month=month), datetime.now(UTC)
    truths = {name: rig.datadog.expected(now, month, **scope) for name, scope in SCOPES.items()}
    whole = truths["all"]
    assert report.actuals == {
        name: None if truth.actual is None else str(truth.actual) for name, truth in truths.items()
    }
    assert (report["basis"], report["total"]) == (whole.basis, str(whole.total))
    assert report["data_through"] == str(whole.data_through)
    if truths["payments"].actual is not None:
        assert report["unallocated"] == str(whole.unallocated)
    return report


def test_a_small_account_costs_what_is_worked_out_by_hand(rig):
    rig.serve()
    assert rig.check().actuals == ON_THE_21ST


@pytest.mark.parametrize("prorated", [False, True])
@pytest.mark.parametrize("orgs", [1, 3])
def test_a_running_month_is_right(rig, orgs, prorated):
    rig.serve(account(orgs=orgs, prorated=prorated))
    assert checked_against_truth(rig)["basis"] == "estimated"


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize(
    ("today", "month", "through"),
    [
        ("2026-11-30", None, "2026-11-29"),
        ("2026-12-31", None, "2026-12-30"),
        ("2027-01-01", "2026-12", "2026-12-31"),
        ("2027-01-02", None, "2027-01-01"),
    ],
)
def test_the_edges_of_months_and_years_are_right(rig, clock, today, month, through, inclusive):
    clock.set(today)
    rig.serve(account(), cost_lag_days=1, usage_lag_days=1, end_date_inclusive=inclusive)
    assert checked_against_truth(rig, month)["data_through"] == through


@pytest.mark.parametrize(
    ("zone", "moment", "month"),
    [("AAA-14", "2026-12-31T23:30", "2026-12"), ("AAA+12", "2027-01-01T00:30", "2027-01")],
)
def test_the_month_is_utc_in_any_time_zone(rig, clock, zone, moment, month):
    clock.set(moment)
    rig.serve(account(), short_months=True, short_updated_at=True)
    try:
        with pytest.MonkeyPatch.context() as patched:
            patched.setenv("TZ", zone)
            time.tzset()
            assert time.strftime("%Y-%m") != month
            assert rig.check()["month"] == month
            checked_against_truth(rig, "2026-12")
    finally:
        time.tzset()


@pytest.mark.parametrize("refuses", [False, True])
def test_last_month_moves_through_its_three_bases(rig, clock, refuses):
    truth = rig.serve(account(orgs=2), refuses_final_month=refuses).account
    for day, basis in ((5, "estimated"), (17, "historical"), (20, "attributed")):
        clock.set(f"2027-01-{day:02}")
        report = checked_against_truth(rig, "2026-12")
        assert report["basis"] == basis
        assert report.actuals["search"] == str(truth.true_cost("2026-12", tags={"team": "search"}))
        assert report.column("forecast") == report.actuals


def test_the_basis_follows_what_datadog_has_and_not_the_date(rig, clock):
    clock.set("2026-12-04")
    rig.serve(account(), historical_day=3, attribution_day=4)
    assert checked_against_truth(rig, "2026-11")["basis"] == "attributed"


@pytest.mark.parametrize(
    "switches",
    [
        {"cost_lag_days": 3, "usage_lag_days": 1, "usage_stamp_hours": (5,)},
        {"cost_lag_days": 1, "usage_lag_days": 3, "restated": True},
        {"tags_changed_on": date(2026, 12, 10)},
        {"cost_attribution": False, "mapping": False, "billable_summary": False},
        {"cost_attribution": False, "mapping": False, "absent_status": 200},
        {"cost_attribution": False, "billable_summary": False, "absent_status": 404},
        {"usage_attribution": False},
        {"usage_attribution": False, "absent_status": 200},
        {"end_date_inclusive": True, "end_month_inclusive": True},
        {"refuses_final_month": True, "longest_history_months": 1},
        {"page_size": 4, "last_cursor": "empty", "rate_limit": None},
        {"page_size": 1, "last_cursor": "missing", "aggregates": False},
        {"short_months": True, "short_updated_at": True, "billable_takes_timestamp": True},
        {"total_charges": False, "second_billable_key": False, "projection_day": 28},
        {"novelties": True},
    ],
    ids=",".join,
)
def test_every_way_that_datadog_may_behave_gives_the_truth(rig, switches):
    rig.serve(account(orgs=2, child_tag_keys=("team",)), **switches)
    for month in (None, "2026-11"):
        assert not checked_against_truth(rig, month).warned("add up")


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    seed=st.integers(0, 10**6),
    orgs=st.integers(1, 3),
    days=st.integers(2, 55),
    key=st.sampled_from(["team", "service", "env"]),
)
def test_the_parts_add_up_to_the_bill(rig, clock, seed, orgs, days, key):
    clock.set(str(date(2026, 11, 1) + timedelta(days)))
    each = {"name": "each", "for_each": key, "amount": 10**6}
    with TemporaryDirectory() as folder, Rig(Path(folder)) as fresh:
        datadog = fresh.serve(account(seed, orgs=orgs))
        report = fresh.check(each, team(None, tags={key: None}), ALL, month="2026-11")
    *parts, whole = map(Decimal, report.actuals.values())
    assert whole == datadog.expected(datetime.now(UTC), "2026-11").total
    assert abs(sum(parts) - whole) <= Decimal("0.005") * len(parts)
