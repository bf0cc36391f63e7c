"""A lost page is noticed, and honest rows that do not quite add up are not taken for one."""

import pytest

from ddbudget_sandbox.datadog import (
    API_TESTS,
    INFRA_HOST,
    LOGS_INDEXED,
    TIMESERIES,
    LostPage,
    flat_account,
    seeded_account,
)
from tests.rig import (
    ALL,
    COST_BY_TAG,
    NOVEMBER,
    ON_THE_21ST,
    USAGE,
    ByTag,
    Edited,
    each_row,
    team,
)


def with_a_small_team(product):
    """The second row uses one product only, and a 500th of it."""
    products = [INFRA_HOST, LOGS_INDEXED, TIMESERIES, API_TESTS]
    everything = {each.name: 500 for each in products}
    return flat_account(products, {"a": everything, "small": {product: 2}, "z": everything})


@pytest.mark.parametrize("aggregates", [True, False])
@pytest.mark.parametrize("page", [1, 2, 3])
def test_any_lost_page_of_usage_is_no_data(rig, page, aggregates):
    datadog = rig.serve(page_size=1, aggregates=aggregates)
    datadog.inject(ByTag(LostPage()), USAGE, page=page)
    report = rig.check(team("payments"))
    assert report.actuals == {"payments": None}
    assert report.warned("a page is missing")


@pytest.mark.parametrize("aggregates", [True, False])
@pytest.mark.parametrize("page", [1, 2, 3])
def test_a_lost_page_of_cost_attribution_falls_back_on_the_final_bill(rig, page, aggregates):
    rig.serve(page_size=1, aggregates=aggregates).inject(ByTag(LostPage()), COST_BY_TAG, page=page)
    report = rig.check(month="2026-11")
    assert (report["basis"], report.actuals) == ("historical", NOVEMBER)
    assert report.warned("a page is missing")


@pytest.mark.parametrize(
    ("product", "aggregates"),
    [("infra_host", True), ("synthetics_api_tests", True), ("synthetics_api_tests", False)],
)
def test_a_lost_page_is_noticed_though_it_held_little_of_one_product(rig, product, aggregates):
    datadog = rig.serve(with_a_small_team(product), page_size=1, aggregates=aggregates)
    datadog.inject(LostPage(), USAGE, page=2)
    assert rig.check(team("small")).actuals == {"small": None}


def test_a_lost_page_is_noticed_beside_a_childs_own_rows(rig):
    account = seeded_account(2, first_month="2026-12", orgs=2, teams=2, child_tag_keys=("team",))
    rig.serve(account, page_size=2).inject(ByTag(LostPage()), USAGE, page=2)
    assert rig.check(team("search")).actuals == {"search": None}


def test_an_only_page_that_is_lost_is_not_an_empty_month(rig):
    rig.serve().inject(LostPage(), USAGE)
    assert rig.check().warned("a page is missing")


def test_a_row_that_comes_twice_is_noticed(rig):
    seen = []

    def overlap(body, request):
        body["usage"] += seen if request.page == 2 else []
        seen[:] = body["usage"][-1:]

    rig.serve(page_size=2).inject(ByTag(Edited(overlap)), USAGE)
    assert rig.check(team("search")).actuals == {"search": None}


def unsplit_scaled(field, factor, **stamp):
    """The account's own figure differs from the sum of its rows."""

    def edit(body, request):
        if "tag_breakdown_keys" not in request.query:
            body["metadata"].pop("aggregates", None)
            for row in body["usage"]:
                row["values"][field] *= factor
                row.update(stamp)

    return Edited(edit)


def sums_of_the_page(body, _):
    for each in body["metadata"]["aggregates"]:
        each["value"] = sum(row["values"][each["field"]] for row in body["usage"])


def without(*names):
    return each_row(lambda row: [row.pop(name) for name in names])


HONEST = {
    "peaks above the total": (False, unsplit_scaled("infra_host_usage", 0.7)),
    "peaks below the total": (False, unsplit_scaled("infra_host_usage", 1.025)),
    "tags for part of the month": (True, unsplit_scaled("logs_indexed_15day_usage", 3)),
    "rows cut to whole units": (False, unsplit_scaled("logs_indexed_15day_usage", 1.002)),
    "updated between the requests": (
        False,
        unsplit_scaled("logs_indexed_15day_usage", 1.015, updated_at="2026-11-01T00"),
    ),
    "sums of single pages": (True, Edited(sums_of_the_page)),
    "null sums": (True, Edited(lambda body, _: body["metadata"].update(aggregates=None))),
    "no optional fields": (True, without("month", "updated_at", "org_name", "region")),
    "an unreadable stamp": (True, each_row(lambda row: row.update(updated_at="lately"))),
    "null for no tags": (
        True,
        each_row(lambda row: any((row["tags"] or {}).values()) or row.update(tags=None)),
    ),
}


@pytest.mark.parametrize("case", HONEST)
def test_honest_usage_is_accepted(rig, case):
    aggregates, edit = HONEST[case]
    rig.serve(page_size=2, aggregates=aggregates).inject(edit, USAGE)
    report = rig.check()
    assert report.actuals == ON_THE_21ST
    assert not report.warned("could not fetch")


def test_rows_of_another_month_are_left_out(rig):
    def add_a_month(body, _):
        stray = body["usage"][0] | {"month": "2027-01-01T00:00:00Z"}
        body["usage"].append(stray)
        for each in body["metadata"]["aggregates"]:
            each["value"] += stray["values"][each["field"]]

    rig.serve().inject(Edited(add_a_month), USAGE)
    assert rig.check().actuals == ON_THE_21ST


def test_rows_under_the_parents_former_keys_are_left_out(rig):
    former = {"tag_config_source": "Acme:::owner", "tags": None, "updated_at": "2026-11-01T00"}
    add = Edited(lambda body, _: body["usage"].insert(0, body["usage"][0] | former))
    rig.serve(aggregates=False).inject(add, USAGE)
    assert rig.check().actuals == ON_THE_21ST


def test_usage_that_comes_back_unsplit_is_not_taken_as_untagged(rig):
    rig.serve().inject(each_row(lambda row: row.update(tags=None)), USAGE)
    assert rig.check(team(None), ALL).actuals == {"untagged": None, "all": "3760.00"}
