"""Products that are on the bill, but missing from Datadog's usage or cost by tag."""

from datetime import date

from ddbudget_sandbox.datadog import Status
from tests.rig import COST_BY_TAG, NOVEMBER, USAGE, each_row, small_account, team

LOGS = ["logs_indexed_15day"]


def without(prefix):
    def drop(row):
        row["values"] = {k: v for k, v in row["values"].items() if not k.startswith(prefix)}

    return each_row(drop)


def test_a_teams_budget_for_a_product_with_no_usage_by_tag_has_no_figure(rig):
    rig.serve(aggregates=False, cost_attribution=False).inject(without("logs"), USAGE)

    report = rig.check(team("payments", products=LOGS), team(None, products=LOGS), team("search"))

    assert report.actuals == {"payments": None, "untagged": "760.00", "search": "300.00"}
    assert report.column("status")["payments"] == "no_data"
    assert "no usage by tag for logs_indexed_15day" in report.column("problem")["payments"]


def test_a_committed_product_that_nobody_has_used_yet_costs_a_team_nothing(rig):
    account = small_account()
    account.products[1] = account.products[1].terms(commitment=1000)
    for name in ("payments", "search"):
        account.multiply(name, LOGS[0], date(2026, 12, 1), 0)
    rig.serve(account, cost_attribution=False)

    report = rig.check(team("payments", products=LOGS))

    assert (report.actuals, report.column("status")) == ({"payments": "0.00"}, {"payments": "ok"})


def test_a_product_that_cost_attribution_leaves_out_stays_split_by_usage(rig):
    rig.serve(aggregates=False).inject(without("logs"), COST_BY_TAG)

    report = rig.check(month="2026-11")

    assert (report["basis"], report.actuals) == ("attributed", NOVEMBER)
    assert report.warned("leaves out logs_indexed_15day ($1,200)", "split by usage")
    assert not report.warned("audit_trail")


def test_without_that_months_usage_it_counts_as_untagged_and_says_so(rig):
    datadog = rig.serve(aggregates=False)
    datadog.inject(without("logs"), COST_BY_TAG)
    datadog.inject(Status(403), USAGE)

    report = rig.check(month="2026-11")

    assert (report.actuals["payments"], report["unallocated"]) == ("600.00", "3200.00")
    assert report.warned("leaves out logs_indexed_15day", "counts as untagged")
