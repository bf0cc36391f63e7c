"""Which usage field splits a product, and how the last attributed month puts that to the test."""

from dataclasses import replace

import pytest

from ddbudget.domain.spend.products import (
    Aggregation,
    Catalogue,
    DimensionMapping,
    field_aggregation,
    is_peak,
    known_aggregation,
)
from ddbudget_sandbox.datadog import INFRA_HOST, Status, flat_account
from tests.rig import COST_BY_TAG, USAGE, Edited, each_row, team

HOSTS = INFRA_HOST.terms(price=10, commitment=100)


def hosts_and(name, field):
    """Team a has 20% of $1,000 of hosts, and 75% of another $1,000, counted in `field`."""
    other = replace(HOSTS, name=name, usage_field=field)
    teams = {"a": {"infra_host": 20, name: 75}, "b": {"infra_host": 80, name: 25}}
    return flat_account([HOSTS, other], teams)


def usage_requests(rig, month):
    return [each for each in rig.asked(USAGE) if each.query["start_month"].startswith(month)]


def test_the_field_is_the_most_trusted_one_that_is_reported():
    mapping = DimensionMapping(usage_fields={"timeseries": ("mapped",)}, meters={})
    catalogue = Catalogue(mapping, {"timeseries": "corrected"}, {"timeseries": "proven"})
    order = ["corrected", "proven", "mapped", "custom_timeseries", "timeseries"]
    found = [catalogue.usage_fields("timeseries", order[first:]) for first in range(len(order))]
    assert found == [(name,) for name in order]


@pytest.mark.parametrize(
    ("product", "billed", "field", "holds"),
    [
        ("host_devsecops_ent", Aggregation.HIGH_WATER, "infra_host", Aggregation.HIGH_WATER),
        ("apm_pro_devsecops", Aggregation.HIGH_WATER, "apm_host", Aggregation.HIGH_WATER),
        ("eph_infra_host_pro", Aggregation.SUM, "infra_host", Aggregation.HIGH_WATER),
        ("csm_host_pro", Aggregation.HIGH_WATER, "cspm_hosts", Aggregation.HIGH_WATER),
        ("cont_devsecops_pro", Aggregation.AVERAGE, "container_excl_agent", Aggregation.AVERAGE),
        ("infra_container", Aggregation.AVERAGE, "container", Aggregation.AVERAGE),
        ("network_device", Aggregation.HIGH_WATER, "snmp", Aggregation.HIGH_WATER),
        ("rum", Aggregation.SUM, "rum_browser_mobile_sessions", Aggregation.SUM),
    ],
)
def test_how_a_product_is_billed_and_what_its_field_holds(product, billed, field, holds):
    assert (known_aggregation(product), Catalogue().usage_fields(product)) == (billed, (field,))
    assert (field_aggregation(field), is_peak(field)) == (holds, holds is Aggregation.HIGH_WATER)


def test_a_bundle_is_split_without_mapping_or_cost_attribution(rig):
    bundle = replace(HOSTS, name="host_devsecops_ent")
    account = flat_account([bundle], {"a": {bundle.name: 75}, "b": {bundle.name: 25}})
    rig.serve(account, mapping=False, cost_attribution=False)
    assert rig.check(team("a")).actuals == {"a": "750.00"}


def test_a_mapping_to_an_unreported_field_yields_to_the_table(rig):
    astray = each_row(lambda row: [each.update(keys=["gone_usage"]) for each in row["endpoints"]])
    datadog = rig.serve(hosts_and("timeseries", "custom_timeseries"), cost_attribution=False)
    datadog.inject(astray, "dimension_mapping")
    assert rig.check(team("a")).actuals == {"a": "950.00"}


def test_a_correction_to_an_unreported_field_is_ignored_with_a_warning(rig):
    rig.serve(hosts_and("timeseries", "custom_timeseries"), cost_attribution=False)
    rig.environment["DDBUDGET_USAGE_FIELDS"] = "timeseries=custom_timeseris"
    report = rig.check(team("a"))
    assert report.actuals == {"a": "950.00"}
    assert report.warned("timeseries is ignored", "custom_timeseris")


@pytest.mark.parametrize("day", ["2026-12-10", "2026-12-21"])
def test_a_field_that_reproduces_datadogs_split_replaces_ours(rig, clock, day):
    clock.set(day)
    rig.serve(hosts_and("host_devsecops_ent", "apm_host"), mapping=False)
    report = rig.check(team("a"))
    assert report.actuals == {"a": "950.00"}
    assert report.warned("host_devsecops_ent is split by the usage field apm_host", "55%", "$550")


def test_the_stack_proves_fields_too(rig, deploy):
    rig.serve(hosts_and("host_devsecops_ent", "apm_host"), mapping=False)
    deployed = deploy()
    assert deployed.check().warned("host_devsecops_ent is split by the usage field apm_host")
    assert deployed.failed() == set()


def test_a_correction_stands_but_is_warned_of_if_it_fails(rig):
    rig.serve(hosts_and("timeseries", "custom_timeseries"))
    rig.environment["DDBUDGET_USAGE_FIELDS"] = "timeseries=infra_host"
    report = rig.check(team("a"))
    assert report.actuals == {"a": "400.00"}
    assert report.warned("timeseries is used, but", "custom_timeseries would reproduce it")


def test_a_product_that_no_field_reproduces_keeps_ours_and_is_called_rough(rig):
    def swap_teams(row):
        if row["tags"]:
            row["tags"]["team"] = [{"a": "b", "b": "a"}[row["tags"]["team"][0]]]

    account = flat_account([HOSTS], {"a": {"infra_host": 20}, "b": {"infra_host": 80}})
    rig.serve(account).inject(each_row(swap_teams), COST_BY_TAG)
    report = rig.check(team("a"))
    assert report.actuals == {"a": "200.00"}
    assert report.warned("infra_host by tag is rough", "2026-11", "60%", "$600")


@pytest.mark.parametrize("has_usage", [True, False])
def test_the_tested_months_usage_is_fetched_once(rig, clock, has_usage):
    def nothing_in_october(body, request):
        if not has_usage and request.query["start_month"].startswith("2026-10"):
            body.update(usage=[], metadata={})

    rig.serve().inject(Edited(nothing_in_october), USAGE)
    clock.set("2026-12-10")
    rig.check()
    first = len(usage_requests(rig, "2026-10"))
    clock.set("2026-12-11")
    rig.check()
    assert len(usage_requests(rig, "2026-10")) == first > 0


def test_part_of_a_month_proves_nothing_and_its_failed_fetch_is_only_a_warning(rig, clock):
    datadog = rig.serve(hosts_and("host_devsecops_ent", "apm_host"), mapping=False)
    clock.set("2026-11-10")
    rig.check(team("a"))
    clock.set("2026-12-21")
    datadog.inject(Status(500), USAGE)
    report = rig.check(team("a"))
    assert report.warned("could not fetch usage attribution for 2026-11")
    assert not report.warned("is split by")


@pytest.mark.parametrize("kind", ["usage", "attribution"])
def test_a_damaged_old_snapshot_costs_only_the_test(rig, clock, kind):
    clock.set("2026-12-10")
    rig.serve()
    before = rig.check()
    (snapshot,) = rig.snapshots.glob(f"{kind}/*/*/2026-10/*.gz")
    snapshot.write_bytes(b"damaged")
    report = rig.check()
    assert report.actuals == before.actuals
    assert report.warned(f"{kind}/", "2026-10", "is damaged")
