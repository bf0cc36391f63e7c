"""What `ddbudget check` prints, how it exits, and what it keeps."""

from dataclasses import replace

import pytest

from ddbudget_sandbox.datadog import Org, Status
from tests.rig import (
    ALL,
    COST_BY_TAG,
    NOVEMBER,
    ON_THE_21ST,
    USAGE,
    Edited,
    small_account,
    team,
)


def other_account():
    """Another parent org, in which payments is the only team."""
    org, account = Org("Globex", "globex0"), small_account()
    rows = [replace(row, org=org, tags={"team": ["payments"]}) for row in account.workloads]
    return replace(account, workloads=rows, orgs=[org])


def test_the_json_has_the_promised_shape(rig):
    rig.serve()
    report = rig.check(team("payments", amount=1200))
    (budget,) = report["budgets"]
    assert (
        report.items()
        >= {
            "month": "2026-12",
            "data_through": "2026-12-19",
            "basis": "estimated",
            "total": "3760.00",
            "unallocated": "2000.00",
        }.items()
    )
    assert [each for each in report["warnings"] if "still loading" not in each] == []
    assert (
        budget.items()
        >= {
            "name": "payments",
            "amount": "1200.00",
            "actual": "1170.00",
            "status": "forecast_over",
            "reason": None,
        }.items()
    )
    money = [budget[f"forecast{end}"] for end in ("_low", "", "_high")]
    assert sorted(money, key=float) == money
    assert all(text[-3] == "." for text in [*money, report["datadog_projection"]])


def test_the_table_goes_to_standard_output_and_warnings_to_standard_error(rig):
    rig.serve()
    result = rig.run(budgets=(team("payments"), team("serach")))
    assert "$1,170.00" in result.stdout
    assert "did you mean" in result.stderr
    assert "did you mean" not in result.stdout


def test_a_value_that_matches_nothing_has_spent_nothing_and_gets_the_nearest(rig):
    rig.serve()
    report = rig.check(team("serach"), ALL | {"products": ["infra_hosts"], "orgs": ["acne"]})
    assert report.actuals == {"serach": "0.00", "all": "0.00"}
    assert report.warned("'serach' matches nothing", "did you mean team:search?")
    assert report.warned("did you mean infra_host?", "did you mean acme?")


@pytest.mark.parametrize(
    ("terms", "status", "codes"),
    [
        ({"amount": 5000}, "ok", [0, 0, 0]),
        ({"amount": 2000, "thresholds": [50]}, "warning", [3, 0, 0]),
        ({"amount": 1170}, "forecast_over", [3, 3, 0]),
        ({"amount": 1169.99}, "over", [3, 3, 3]),
        ({"tags": {"owner": "x"}}, "no_data", [3, 3, 3]),
    ],
)
def test_fail_on_fails_from_its_status_up(rig, terms, status, codes):
    rig.serve()
    budget = team("payments", **terms)
    assert rig.check(budget).column("status") == {"payments": status}
    limits = ("warning", "forecast_over", "over")
    assert [rig.run("--fail-on", limit, budgets=(budget,)).exit_code for limit in limits] == codes


@pytest.mark.parametrize("today", ["2027-01-01", "2027-01-02"])
def test_a_young_month_has_no_data_and_does_not_fail(rig, clock, today):
    clock.set(today)
    rig.serve()
    report = rig.check()
    assert (report["total"], report["data_through"]) == (None, None)
    assert set(report.actuals.values()) == {None}
    assert all("too young" in reason for reason in report.column("reason").values())
    assert rig.run("--fail-on", "warning").exit_code == 0


def test_usage_that_trails_cost_in_a_young_month_does_not_fail(rig, clock):
    clock.set("2026-12-03")
    rig.serve(usage_lag_days=3)
    assert rig.check().actuals == dict.fromkeys(ON_THE_21ST) | {"all": "3040.00"}
    assert rig.run("--fail-on", "over").exit_code == 0


def test_a_month_still_empty_on_the_21st_fails(rig):
    rig.serve(cost_lag_days=25)
    assert rig.run("--fail-on", "over").exit_code == 3


@pytest.mark.parametrize("month", ["2026-13", "December", "2027-01", "2000-01"])
def test_a_bad_month_is_bad_usage(rig, month):
    rig.serve()
    assert "--month" in rig.failure("--month", month, code=2)


@pytest.mark.parametrize(
    ("variable", "value", "advice"),
    [
        ("DD_APP_KEY", None, "Set DD_APP_KEY"),
        ("DD_API_KEY", "two\nlines", "Copy it again"),
        ("DD_SITE", "datadog.example", "datadoghq.eu"),
        ("DDBUDGET_USAGE_FIELDS", "timeseries", "timeseries=custom_timeseries"),
    ],
)
def test_a_bad_setting_is_named_before_any_request(rig, variable, value, advice):
    datadog = rig.serve()
    rig.environment[variable] = value
    assert advice in rig.failure(code=2)
    assert datadog.requests == []


def test_a_bad_file_costs_no_request(rig):
    datadog = rig.serve()
    result = rig.run(budgets=({"name": "x", "amuont": 5},))
    assert (result.exit_code, datadog.requests) == (2, [])
    assert "budgets.json" in result.stderr
    assert "amuont" in result.stderr


@pytest.mark.parametrize("options", [(), ("--month", "2026-10")])
def test_a_childs_keys_are_named_as_such(rig, options):
    rig.serve(child_keys=True)
    assert "Use the parent organization's" in rig.failure(*options)


def test_a_missing_permission_is_named(rig):
    rig.serve(permissions=frozenset({"usage_read"}))
    assert "billing_read" in rig.failure()


def test_keys_of_another_site_point_to_the_site(rig):
    rig.serve()
    rig.environment |= {"DD_API_KEY": "of-another-site", "DD_SITE": "app.datadoghq.eu"}
    assert "your site is datadoghq.eu: if not, set DD_SITE" in rig.failure()


def test_a_closed_months_split_is_fetched_once(rig, clock):
    datadog = rig.serve()
    rig.check(month="2026-11")
    datadog.requests.clear()
    clock.set("2026-12-22")
    assert rig.check(month="2026-11").actuals == NOVEMBER
    assert rig.asked(COST_BY_TAG) + rig.asked(USAGE) == []


def test_a_final_month_without_attribution_has_its_usage_fetched_once(rig, clock):
    datadog = rig.serve(cost_attribution=False)
    rig.check(month="2026-11")
    datadog.requests.clear()
    clock.set("2026-12-22")
    assert rig.check(month="2026-11").actuals == NOVEMBER
    assert rig.asked(USAGE) == []


@pytest.mark.parametrize("summaries", [True, False])
def test_two_accounts_never_mix(rig, summaries):
    def no_summary(body, request):
        if request.query["view"] == "summary" and not summaries:
            body["data"] = []

    for account, payments in ((small_account(), "1500.00"), (other_account(), "2200.00")):
        datadog = rig.serve(account)
        for path in ("estimated_cost", "historical_cost"):
            datadog.inject(Edited(no_summary), path)
        assert rig.check(month="2026-11").actuals["payments"] == payments


def test_two_accounts_that_no_cost_names_never_mix(rig):
    for account, payments in ((small_account(), "1500.00"), (other_account(), "2200.00")):
        datadog = rig.serve(account)
        datadog.api_key = f"key-of-{account.parent.public_id}"
        for path in ("estimated_cost", "historical_cost"):
            datadog.inject(Edited(lambda body, _: body.update(data=[])), path)
        assert rig.check(month="2026-11").actuals["payments"] == payments


def test_one_org_on_two_sites_is_two_accounts(rig):
    datadog = rig.serve()
    rig.check(month="2026-11")
    datadog.requests.clear()
    rig.environment["DD_SITE"] = "datadoghq.eu"
    rig.check(month="2026-11")
    assert rig.asked(COST_BY_TAG)


def test_rotated_keys_keep_the_history(rig):
    datadog = rig.serve()
    rig.check(month="2026-11")
    datadog.api_key, datadog.app_key = "rotated-api-key", "rotated-app-key"
    for path in ("historical_cost", COST_BY_TAG):
        datadog.inject(Status(500), path)
    assert rig.check(month="2026-11").actuals == NOVEMBER


def test_a_mistyped_tag_is_a_problem_that_only_strict_fails_on(rig):
    rig.serve()
    budgets = (team("payments"), team("serach"))

    problems = rig.check(*budgets).column("problem")
    codes = [
        rig.run(*flags, budgets=budgets).exit_code
        for flags in (["--fail-on", "over"], ["--strict"])
    ]

    assert problems["payments"] is None
    assert "did you mean team:search?" in problems["serach"]
    assert codes == [0, 3]
    assert rig.run("--strict", budgets=budgets[:1]).exit_code == 0


def test_a_quarter_that_is_over_fails_the_gate_on_the_second_of_a_month(rig, clock):
    rig.serve()
    clock.set("2026-12-02")
    quarter = (team("payments", period="quarter", amount=3000),)

    assert rig.run("--fail-on", "over", budgets=quarter).exit_code == 3
    assert rig.check(*quarter).actuals == {"payments": "3030.00"}
