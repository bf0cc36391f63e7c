"""Rounding, or a fault in one field or one org, leaves every other figure as it was."""

import pytest

from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.store import envelope, kinds
from ddbudget.store.blobs import Folder
from ddbudget_sandbox.datadog import (
    APM_HOST,
    FARGATE,
    INFRA_HOST,
    PARENT,
    TIMESERIES,
    Account,
    LostPage,
    Org,
    Usage,
    Workload,
    flat_account,
)
from tests.rig import ALL, COST_BY_TAG, USAGE, ByTag, Edited, rows_of, team
from tests.store.formats import sample

# All is committed, so each product's bill is the same on every day.
HOSTS = INFRA_HOST.terms(price=10, commitment=100)
APM = APM_HOST.terms(price=20, commitment=100)
METRICS = TIMESERIES.terms(price=1, commitment=400)
TASKS = FARGATE.terms(price=1, commitment=100)
PAYMENTS = {"infra_host": 60, "apm_host": 50, "timeseries": 100}
SEARCH = {"infra_host": 40, "apm_host": 50, "timeseries": 300}
BUDGETS = (team("payments"), team("search"), team(None), ALL)
NO_FARGATE = "Datadog gives no usable split of fargate by tag"
SUMS = ["before rounding", "after rounding", "absent"]


def account(*tasks):
    """Without Fargate's $100, payments costs 600 + 1,000 + 100 and search 400 + 1,000 + 300."""
    teams = {"payments": dict(PAYMENTS), "search": dict(SEARCH)}
    for name, level in zip([*teams, "ads", "web"], tasks, strict=False):
        teams.setdefault(name, {})["fargate_container"] = level
    return flat_account([HOSTS, APM, METRICS, TASKS], teams)


def actuals(payments, search, untagged):
    figures = {"payments": payments, "search": search, "untagged": untagged}
    return {name: f"{n:.2f}" for name, n in (figures | {"all": sum(figures.values())}).items()}


def stored(rig, kind=kinds.USAGE, month="2026-12"):
    [path] = rig.snapshots.glob(f"{kind.name}/*/*/{month}/*.json.gz")
    key = path.relative_to(rig.snapshots).as_posix()
    return envelope.read(Folder(rig.snapshots), key, kind.model).data


def aggregates_of(body):
    return (body.get("metadata") or body.get("meta") or {}).get("aggregates") or []


def rounded(sums):
    def edit(body, _):
        rows = [row["values"] for row in rows_of(body)]
        for values in rows:
            values.update({name: round(value) for name, value in values.items()})
        for each in aggregates_of(body) if sums == "after rounding" else ():
            each["value"] = sum(values[each["field"]] for values in rows)

    return Edited(edit)


def scaled(factor, *prefixes):
    """Every row has only a part of some fields. The totals stay."""

    def edit(body, _):
        for values in (row["values"] for row in rows_of(body)):
            values.update({k: v * factor for k, v in values.items() if k.startswith(prefixes)})

    return Edited(edit)


@pytest.mark.parametrize("sums", SUMS)
@pytest.mark.parametrize("tasks", [(0.4, 0.4), (1.4, 0.45, 0.45, 0.45)])
def test_a_field_that_rounding_leaves_under_half_of_is_left_out(rig, tasks, sums):
    datadog = rig.serve(account(*tasks), aggregates=sums != "absent", cost_attribution=False)
    datadog.inject(rounded(sums), USAGE)
    assert rig.check(*BUDGETS).actuals == actuals(1700, 1700, 100)
    assert stored(rig).caveats() == [NO_FARGATE]


@pytest.mark.parametrize("sums", SUMS)
@pytest.mark.parametrize("tasks", [(3.4, 1.4, 0.4, 0.4), (2.6, 0.6)])
def test_a_field_that_survives_rounding_gives_shares(rig, tasks, sums):
    rig.serve(account(*tasks), aggregates=sums != "absent").inject(rounded(sums), USAGE)
    assert rig.check(*BUDGETS).actuals == actuals(1775, 1725, 0)
    assert stored(rig).caveats() == []


def test_an_account_whose_only_field_is_rounded_away_is_all_unallocated(rig):
    tasks = {name: {"fargate_container": 0.4} for name in ("payments", "search")}
    rig.serve(flat_account([TASKS], tasks), cost_attribution=False).inject(rounded(SUMS[0]), USAGE)
    assert rig.check(team(None), ALL).actuals == {"untagged": "100.00", "all": "100.00"}


@pytest.mark.parametrize("sums", SUMS)
def test_cost_attribution_in_whole_dollars_is_accepted(rig, sums):
    """A third of Fargate's $100 is $33, and the dollar that is left is unallocated."""
    rig.serve(account(10, 10, 10), aggregates=sums != "absent").inject(rounded(sums), COST_BY_TAG)
    report = rig.check(team("payments"), team(None), month="2026-11")
    assert report["basis"] == "attributed"
    assert report.actuals == {"payments": "1733.00", "untagged": "1.00"}


def test_cost_attribution_in_cents_may_not_lose_a_dollar(rig):
    datadog = rig.serve(account(10, 10, 10), page_size=1)
    datadog.inject(ByTag(scaled(0.99, "fargate")), COST_BY_TAG)
    assert rig.check(month="2026-11")["basis"] == "historical"


FIELD_FAULTS = {"nothing by tag": (0, 1), "one page": (0.95, 500), "short by a tenth": (0.9, 1)}


@pytest.mark.parametrize("aggregates", [True, False])
@pytest.mark.parametrize("case", FIELD_FAULTS)
def test_a_short_usage_field_spoils_only_itself(rig, case, aggregates):
    factor, size = FIELD_FAULTS[case]
    datadog = rig.serve(
        account(75, 25), page_size=size, aggregates=aggregates, cost_attribution=False
    )
    datadog.inject(ByTag(scaled(factor, "fargate")), USAGE)
    assert rig.check(*BUDGETS).actuals == actuals(1700, 1700, 100)
    assert stored(rig).caveats() == [NO_FARGATE]


@pytest.mark.parametrize("fault", [scaled(0, "fargate"), ByTag(scaled(2, "fargate"))])
def test_a_spoilt_fields_product_takes_the_last_attributed_shares(rig, fault):
    rig.serve(account(75, 25), page_size=1).inject(fault, USAGE)
    assert rig.check(*BUDGETS).actuals == actuals(1775, 1725, 0)
    assert stored(rig).caveats() == [NO_FARGATE]


@pytest.mark.parametrize("aggregates", [True, False])
@pytest.mark.parametrize("case", FIELD_FAULTS)
def test_a_short_product_of_cost_attribution_spoils_only_itself(rig, case, aggregates):
    factor, size = FIELD_FAULTS[case]
    datadog = rig.serve(account(75, 25), page_size=size, aggregates=aggregates)
    datadog.inject(ByTag(scaled(factor, "fargate")), COST_BY_TAG)
    others = team("payments", products=list(PAYMENTS))
    report = rig.check(others, ALL, month="2026-11")
    assert report["basis"] == "attributed"
    assert report.actuals == {"payments": "1700.00", "all": "3500.00"}
    assert stored(rig, kinds.ATTRIBUTION, "2026-11").caveats() == [
        "Datadog gives no usable split of fargate_container by tag"
    ]


LOSSES = {
    "short by under a tenth": ((75, 25), 1, scaled(0.95, "fargate"), None),
    "two fields short": ((75, 25), 1, scaled(0.8, "fargate", "custom"), None),
    "most of one page short": ((75, 25), 500, scaled(0.8, "fargate", "custom", "apm"), None),
    "nothing in any field": ((75, 25), 500, scaled(0, ""), None),
    "rows with only that field": ((25, 25, 25, 25), 1, LostPage(), 3),
    "the last of two pages": ((48, 47, 5), 2, LostPage(), 2),
}


@pytest.mark.parametrize("case", LOSSES)
def test_a_shortfall_that_may_be_a_lost_page_spoils_the_table(rig, case):
    tasks, size, fault, page = LOSSES[case]
    rig.serve(account(*tasks), page_size=size).inject(ByTag(fault), USAGE, page=page)
    report = rig.check(team("payments"))
    assert report.actuals == {"payments": None}
    assert report.warned("a page is missing")


LABS = Org("Labs", "labs0child")
NO_LABS = "Datadog does not split the org Labs by tag: it counts as untagged"


def two_orgs():
    """Hosts cost payments $500 and search $300 in the parent, and payments $200 in Labs."""
    hosts = [(PARENT, "payments", 50), (PARENT, "search", 30), (LABS, "payments", 20)]
    workloads = [
        Workload(org, {"team": [name]}, {"infra_host": Usage(level)}) for org, name, level in hosts
    ]
    return Account([HOSTS], workloads, orgs=(PARENT, LABS))


def labs_unsplit(body, _):
    for row in rows_of(body):
        if row["public_id"] == LABS.public_id:
            row["tags"] = None


def labs_absent(body, _):
    name = "usage" if "usage" in body else "data"
    pairs = zip(body[name], rows_of(body), strict=True)
    body[name] = [each for each, row in pairs if row["public_id"] != LABS.public_id]


def labs_absent_from_the_sums_too(body, request):
    labs_absent(body, request)
    for each in aggregates_of(body):
        each["value"] *= 0.8


@pytest.mark.parametrize(
    ("path", "kind", "month"),
    [(USAGE, kinds.USAGE, "2026-12"), (COST_BY_TAG, kinds.ATTRIBUTION, "2026-11")],
)
@pytest.mark.parametrize(
    ("edit", "switches"),
    [
        (labs_unsplit, {"page_size": 1}),
        (labs_absent, {}),
        (labs_absent, {"aggregates": False}),
        (labs_absent_from_the_sums_too, {}),
        (labs_absent_from_the_sums_too, {"page_size": 1}),
    ],
)
def test_an_org_that_is_not_split_counts_as_untagged(rig, edit, switches, path, kind, month):
    rig.serve(two_orgs(), **switches).inject(ByTag(Edited(edit)), path)
    assert rig.check(*BUDGETS, month=month).actuals == actuals(500, 300, 200)
    assert stored(rig, kind, month).caveats() == [NO_LABS]


@pytest.mark.parametrize("aggregates", [True, False])
def test_an_org_on_a_lost_page_is_not_taken_as_untagged(rig, aggregates):
    datadog = rig.serve(two_orgs(), page_size=2, aggregates=aggregates)
    datadog.inject(ByTag(LostPage()), USAGE, page=2)
    assert rig.check(team("payments")).actuals == {"payments": None}


def test_orgs_that_are_all_split_have_no_caveat(rig):
    rig.serve(two_orgs())
    assert rig.check(*BUDGETS).actuals == actuals(700, 300, 0)
    assert stored(rig).caveats() == []


def test_a_table_that_an_earlier_release_stored_has_no_caveat():
    table = Breakdown.model_validate(sample("snapshots/usage")["content"]["data"])
    assert table.caveats() == []
