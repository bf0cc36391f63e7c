"""Each rule of allocation, with figures worked out by hand."""

from dataclasses import replace
from decimal import Decimal

import pytest

from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    PARENT,
    Account,
    Org,
    Status,
    Usage,
    Workload,
    flat_account,
)
from tests.rig import (
    ALL,
    COST_BY_TAG,
    NOVEMBER,
    ON_THE_21ST,
    TEAMS,
    USAGE,
    Edited,
    each_row,
    small_account,
    team,
)

HOSTS = INFRA_HOST.terms(price=10, commitment=100)
CHILD = Org("Acme EU", "acme1child")


def hosts(count, org=PARENT, **tags):
    return Workload(org, tags, {"infra_host": Usage(count)})


def two_orgs(child=CHILD):
    """The parent pays $600 and the child $400."""
    rows = [hosts(45, team=["a"]), hosts(15, team=["b"]), hosts(40, child, team=["b"])]
    return Account([HOSTS], rows, [PARENT, child])


def named_product(name, field):
    """A product of $1,000, of which team a uses three quarters."""
    product = replace(HOSTS, name=name, usage_field=field)
    return flat_account([product], {"a": {name: 75}, "b": {name: 25}})


@pytest.mark.parametrize(
    ("product", "field", "mapping"),
    [
        ("timeseries", "fargate", True),
        ("timeseries", "custom_timeseries", False),
        ("brand_new", "brand_new", False),
        ("llm_observability", "llm_observability", False),
    ],
)
def test_a_field_is_found_by_mapping_then_table_then_name(rig, product, field, mapping):
    rig.serve(named_product(product, field), mapping=mapping)
    assert rig.check(team("a")).actuals == {"a": "750.00"}


def test_a_product_that_the_mapping_does_not_find_is_looked_up_in_the_table(rig):
    lost = each_row(lambda row: [e.update(keys=[], status="NOT_FOUND") for e in row["endpoints"]])
    rig.serve(named_product("timeseries", "custom_timeseries")).inject(lost, "dimension_mapping")
    assert rig.check(team("a")).actuals == {"a": "750.00"}


def test_a_user_can_add_a_usage_field(rig):
    rig.serve(named_product("brand_new", "fargate"), mapping=False, cost_attribution=False)
    assert rig.check(team("a"), team(None)).actuals == {"a": None, "untagged": "1000.00"}
    rig.environment["DDBUDGET_USAGE_FIELDS"] = " Brand_New = fargate_usage, "
    assert rig.check(team("a"), team(None)).actuals == {"a": "750.00", "untagged": "0.00"}


def test_a_users_field_outranks_datadogs_mapping(rig):
    rig.serve()
    rig.environment["DDBUDGET_USAGE_FIELDS"] = "logs_indexed_15day=infra_host"
    assert rig.check().actuals["payments"] == "1056.00"  # 60% of 1,000 + 760


def test_shares_come_from_usage_and_not_from_rounded_percentages(rig):
    dear = INFRA_HOST.terms(price=100_000, commitment=3)
    rig.serve(Account([dear], [hosts(1, team=["a"]), hosts(2, team=["b"])]))
    assert rig.check(team("a")).actuals == {"a": "100000.00"}


def test_each_orgs_cost_is_split_by_its_own_usage(rig):
    def double_child(row):
        if row["public_id"] == CHILD.public_id:
            row["charges"] = [each | {"cost": each["cost"] * 2} for each in row["charges"]]

    rig.serve(two_orgs()).inject(each_row(double_child), "estimated_cost")
    by_name = ALL | {"name": "by name", "orgs": ["acme eu"]}
    by_id = team("b", name="by id", orgs=[PARENT.public_id])
    report = rig.check(team("a"), team("b"), by_name, by_id)
    assert report.actuals == {"a": "450.00", "b": "950.00", "by name": "800.00", "by id": "150.00"}


def test_an_org_without_usage_takes_the_accounts_shares(rig):
    def drop_child(body, _):
        body["usage"] = [row for row in body["usage"] if row["public_id"] != CHILD.public_id]

    rig.serve(two_orgs(), aggregates=False).inject(Edited(drop_child), USAGE)
    assert rig.check(team("a"), team("b")).actuals == {"a": "750.00", "b": "250.00"}


@pytest.mark.parametrize(
    ("attributed", "payments", "unallocated"),
    [(True, "1170.00", "2000.00"), (False, "600.00", "2760.00")],
)
def test_a_product_without_usage_takes_the_last_attributed_shares_or_is_unallocated(
    rig, attributed, payments, unallocated
):
    no_logs = each_row(lambda row: row["values"].pop("logs_indexed_15day_usage", None))
    rig.serve(aggregates=False, cost_attribution=attributed).inject(no_logs, USAGE)
    report = rig.check()
    assert (report.actuals["payments"], report["unallocated"]) == (payments, unallocated)
    assert Decimal(report.actuals["untagged"]) == Decimal(unallocated) + 100


@pytest.mark.parametrize("month", [None, "2026-11"])
def test_several_values_share_a_row_equally_and_empty_ones_are_untagged(rig, month):
    rows = [
        hosts(60, team=["a", "b", "c"], env=["prod", "dev"]),
        hosts(20, team=["A", "<empty>"]),
        hosts(15, team=["<empty>"]),
        hosts(5),
    ]
    rig.serve(Account([HOSTS], rows))
    prod = team("a", name="a in prod", tags={"team": "a", "env": "prod"})
    assert rig.check(team("a"), prod, team("*"), team(None), month=month).actuals == {
        "a": "300.00",
        "a in prod": "100.00",
        "*": "700.00",
        "untagged": "300.00",
    }


@pytest.mark.parametrize("month", [None, "2026-11"])
def test_a_credit_can_make_spend_negative(rig, month):
    rig.serve(replace(two_orgs(), products=[replace(HOSTS, credit=Decimal(1200))]))
    report = rig.check(team("a"), ALL, month=month)
    assert report.actuals == {"a": "-90.00", "all": "-200.00"}
    assert set(report.column("status").values()) == {"ok"}


def test_the_total_charge_outranks_its_parts(rig):
    def discount(row):
        for charge in row["charges"]:
            charge["cost"] *= 0.5 if charge["charge_type"] == "total" else 1

    rig.serve().inject(each_row(discount), "estimated_cost")
    assert rig.check()["total"] == "1880.00"


def test_without_totals_committed_and_on_demand_add_up(rig):
    def no_totals(row):
        row["values"] = {k: v for k, v in row["values"].items() if "_total_" not in k}

    rig.serve(total_charges=False).inject(each_row(no_totals), COST_BY_TAG)
    assert rig.check().actuals == ON_THE_21ST
    report = rig.check(month="2026-11")
    assert (report["basis"], report.actuals) == ("attributed", NOVEMBER)


@pytest.mark.parametrize("month", [None, "2026-11"])
@pytest.mark.parametrize("keys", [("team", "service", "env"), ("region",)])
def test_a_childs_own_configuration_is_not_counted_again(rig, keys, month):
    reverse = Edited(lambda body, _: (body.get("usage") or body.get("data", [])).reverse())
    datadog = rig.serve(two_orgs(replace(CHILD, tag_keys=keys)))
    datadog.inject(reverse, USAGE)
    datadog.inject(reverse, COST_BY_TAG)
    report = rig.check(team("a"), team("b"), team(None), month=month)
    assert report.actuals == {"a": "450.00", "b": "550.00", "untagged": "0.00"}


def test_an_unconfigured_key_spoils_only_its_own_budget(rig):
    rig.serve()
    report = rig.check(*TEAMS, team("x", tags={"owner": "x"}))
    assert report.actuals == ON_THE_21ST | {"x": None}
    assert report.column("status")["x"] == "no_data"
    assert "'owner'; the configured keys are team, service, env" in report.column("reason")["x"]
    asked = {request.query.get("tag_breakdown_keys") for request in rig.asked(USAGE)}
    assert asked == {None, "team,service,env"}


def test_an_account_without_tag_keys_has_only_whole_figures(rig):
    rig.serve(replace(small_account(), tag_keys=()))
    report = rig.check()
    assert report.actuals == dict.fromkeys(ON_THE_21ST) | {"all": "3760.00"}
    assert "the configured keys are none" in report.column("reason")["untagged"]


@pytest.mark.parametrize("status", [200, 400, 403, 404])
def test_without_usage_attribution_only_budgets_with_tags_lack_data(rig, status):
    rig.serve(usage_attribution=False, absent_status=status)
    report = rig.check(*TEAMS, ALL | {"name": "logs", "products": ["logs_*"]})
    assert report.actuals == dict.fromkeys(ON_THE_21ST) | {"all": "3760.00", "logs": "760.00"}
    assert "usage attribution" in report.column("reason")["payments"]


def test_what_the_final_bill_has_beyond_the_attribution_is_unallocated(rig):
    def surcharge(row):
        for charge in row["charges"]:
            if (charge["product_name"], charge["charge_type"]) == ("infra_host", "total"):
                charge["cost"] += 50

    rig.serve().inject(each_row(surcharge), "historical_cost")
    report = rig.check(month="2026-11")
    assert (report["basis"], report["unallocated"]) == ("attributed", "2050.00")
    assert report.actuals == NOVEMBER | {"untagged": "2150.00", "all": "4250.00"}


def test_an_attributed_month_without_its_final_bill_says_so(rig):
    rig.serve().inject(Status(500), "historical_cost")
    report = rig.check(month="2026-11")
    assert report.actuals["payments"] == "1500.00"
    assert report.warned("could not fetch final cost for 2026-11")
