"""Products that are on the bill, but missing from Datadog's usage or cost by tag."""

from dataclasses import replace
from datetime import date

from ddbudget_sandbox.datadog import (
    APM_HOST,
    AUDIT_TRAIL,
    INGESTED_SPANS,
    Allotment,
    Status,
    flat_account,
)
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


def test_a_team_whose_usage_is_free_so_far_is_not_lost_beside_a_flat_fee(rig):
    """19 days use 1,900 of the 2,400 allotted. November went beyond it, and was split."""
    hosts = APM_HOST.terms(price=0)
    spans = replace(INGESTED_SPANS.terms(price=1), allotment=Allotment(hosts.name, 240))
    usage = {hosts.name: 10, spans.name: 100 * spans.scale}
    rig.serve(flat_account([hosts, spans, AUDIT_TRAIL], {"payments": usage}))

    report = rig.check(team("payments"))

    assert (report.actuals, report.column("problem")) == ({"payments": "0.00"}, {"payments": None})
