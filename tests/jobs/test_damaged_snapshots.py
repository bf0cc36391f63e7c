"""One stored file is cut short, on the day that a yearly and a monthly budget have news."""

from copy import deepcopy
from datetime import UTC, datetime

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.scope import Scope
from ddbudget.jobs.check import check
from ddbudget.jobs.load import Loader
from ddbudget.store import kinds
from ddbudget.store.kinds import FetchReport
from ddbudget.store.snapshots import Snapshots
from tests.company import Company, budget, team

NOW = datetime(2026, 11, 9, 7, tzinfo=UTC)
NEWS = {("forecast_over", "payments"), ("forecast_over", "quarter")}


@pytest.fixture(scope="module")
def stored():
    """Each team spends $100 a day. The last check was told nothing of the two new budgets."""
    company = Company([team("payments"), team("search")], [budget("search", "auto")])
    for today in (
        "2026-10-21",
        "2026-10-30",
        "2026-11-02",
        "2026-11-05",
        "2026-11-08",
        "2026-11-09",
    ):
        company.check(today)
    company.snapshots.make_current(NOW)
    company.snapshots.save(kinds.FETCHES["estimated"], company.standing.month, FetchReport(), NOW)
    quarter = budget("quarter", 8000, period="quarter", tags={"team": "payments"})
    company.budgets += [budget("payments", 2500), quarter]
    company.alerts.clear()
    for key in keys(company, "results"):
        if str(NOW.date()) in key:  # Today's check has yet to run.
            company.blobs.delete(key)
    return company


def checked(stored, *damaged):
    company = deepcopy(stored)
    bodies = company.blobs.bodies
    for key in damaged:
        bodies[key] = bodies[key][: len(bodies[key]) // 2]
    snapshots = Snapshots.current(company.blobs, company.snapshots.account.site)
    standing, *_ = check(company.budgets, snapshots, {}, company, None, lambda: NOW)
    told = {(alert.kind, alert.budget) for alert in company.alerts}
    return {result.name: result for result in standing.results}, told, standing.warnings


def keys(stored, kind, month=""):
    found = (key for key in stored.blobs.bodies if key.startswith(f"{kind}/datadoghq"))
    return sorted(key for key in found if f"/{month}/" in key or not month)


def test_no_single_file_loses_an_alert_or_causes_one(stored):
    sound, told, _ = checked(stored)
    assert told == NEWS
    named = set()

    for key in set(stored.blobs.bodies) - set(keys(stored, "amounts")):
        results, told, warnings = checked(stored, key)

        assert told == NEWS, key
        for name, result in results.items():
            assert float(result.forecast) == pytest.approx(float(sound[name].forecast), 0.04), key
        if any(f"the snapshot {key} is damaged" in each for each in warnings):
            named.add(key.partition("/")[0])
        else:
            assert results == sound, key
    read = "account attribution billable estimated fetches historical hourly mapping projected"
    assert named == {*read.split(), "results", "usage"}


def test_without_last_months_usage_only_the_quarter_is_unknown(stored):
    results, told, _ = checked(stored, *keys(stored, "usage", "2026-10"))

    assert results["quarter"].no_data.reason == (
        "our snapshot of usage attribution for 2026-10 is damaged"
    )
    assert told == {("forecast_over", "payments"), ("problem", "quarter")}


def test_an_attributed_month_is_unknown_without_the_bill_that_shows_what_it_leaves_out(stored):
    company = deepcopy(stored)
    bill = keys(stored, "historical", "2026-09")[0]
    company.blobs.bodies[bill] = b""
    loader = Loader(Snapshots(company.blobs, company.snapshots.account), NOW)

    spend = loader.spend(Month("2026-09")).of(Scope())

    assert loader.attribution(Month("2026-09")).found
    assert spend.reason == "our snapshot of cost for 2026-09 is damaged"


def test_an_auto_amount_is_not_worked_out_anew_in_mid_period(stored):
    results, told, warnings = checked(stored, *keys(stored, "amounts", "2026-11"))

    assert (results["search"].budget.amount, results["search"].status) == (None, "no_data")
    assert told == NEWS | {("problem", "search")}
    assert any("the snapshot amounts/" in each for each in warnings)


def test_fetches_go_on_whichever_file_is_damaged(stored):
    for key in {key.rpartition("/")[0]: key for key in sorted(stored.blobs.bodies)}.values():
        company = deepcopy(stored)
        company.blobs.bodies[key] = b""

        assert company.check("2026-11-10")["payments"].actual == 800, key
