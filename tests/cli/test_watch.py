"""`ddbudget watch` at 09:20 on 21 December, with the metrics 10% to 20% off the bill."""

import json
import re
from dataclasses import replace
from datetime import date

import pytest
from datadog_api_client import Configuration
from datadog_api_client.model_utils import validate_and_convert_types
from datadog_api_client.v2.model.timeseries_formula_query_request import (
    TimeseriesFormulaQueryRequest,
)
from typer.testing import CliRunner

from ddbudget.datadog import transport
from ddbudget_cli.main import app
from ddbudget_sandbox.datadog import (
    CONTAINERS,
    INFRA_HOST,
    LOGS_INDEXED,
    PARENT,
    TIMESERIES,
    Org,
    Status,
)
from tests.rig import team
from tests.watching import COUNTS, LOGS, at, service, shop

SINCE, QUERY = at("2026-12-21T07"), "query/timeseries"
BUDGETS = (team("checkout", amount=15_000), team("search", amount=15_000))
EVERYTHING = (*COUNTS, TIMESERIES, CONTAINERS, INFRA_HOST)


@pytest.fixture
def watch(rig, clock):
    clock.set("2026-12-21T09:20")

    def run(*options, budgets=BUDGETS):
        rig.file.write_text(json.dumps({"budgets": budgets}))
        arguments = ["watch", "--budgets", str(rig.file), "--snapshots", str(rig.snapshots)]
        environment = rig.datadog.environment
        return CliRunner().invoke(app, [*arguments, *options], env=environment)

    return run


@pytest.fixture
def surges(rig, watch):
    """Each surge of an account as its budget, its service and its dollars an hour."""

    def run(account, budgets=BUDGETS, **switches):
        rig.serve(account, **switches)
        result = watch("--format", "json", budgets=budgets)
        assert result.exit_code == 0, result.output
        return [
            (each["budget"], each["tags"].get("service"), round(float(each["extra_per_hour"])))
            for each in json.loads(result.stdout)["surges"]
        ]

    return run


def surging(account, product=LOGS, factor=4, since=SINCE, name="checkout-api", **more):
    account.surge({"service": name}, product, since, factor, **more)
    return account


def test_the_json_names_the_budget_product_service_hour_and_dollars(rig, watch):
    rig.serve(surging(shop()))

    found = json.loads(watch("--format", "json").stdout)

    assert found["through"] == "2026-12-21T09:00:00Z"
    assert found["surges"] == [
        {
            "budget": "checkout",
            "product": LOGS,
            "tags": {"service": "checkout-api"},
            "since": "2026-12-21T07:00:00Z",
            "extra_per_hour": "30.00",
            "cost_so_far": "60.00",
            "notable": False,
        }
    ]


def test_the_table_says_where_the_month_ends_and_links_to_the_logs(rig, watch, clock):
    rig.serve(surging(shop(), status="debug", index="main"))
    for day in range(12, 22):  # Daily checks show that the usage is flat.
        clock.set(f"2026-12-{day}T09:20")
        rig.check(*BUDGETS)

    said = " ".join(watch().stdout.split())

    # $7,440 as usual, and $30 in each of the 257 hours from 07:00 on the 21st.
    assert re.search(
        r"checkout checkout-api indexed logs 07:00 4.0 \$30.00 (\$60.00 )?\$15,1[4-6]\d \$15,000",
        said,
    )
    assert "Mostly status:debug, in the index main." in said
    assert "/logs?query=service%3Acheckout-api%20index%3Amain%20status%3Adebug&" in said


def test_a_calm_account_has_no_surge(rig, watch):
    rig.serve(shop(), missing_points=0.05, metrics_late_minutes=35)

    assert "No surge. Watched indexed logs through 21 Dec 09:00 UTC." in watch().stdout


@pytest.mark.parametrize("product", EVERYTHING[1:-1], ids=lambda product: product.name)
def test_each_product_is_scaled_to_the_bill(surges, product):
    assert surges(surging(shop([product]), product.name)) == [("checkout", "checkout-api", 30)]


def test_a_custom_metric_is_named(rig, watch):
    rig.serve(surging(shop([TIMESERIES]), TIMESERIES.name, metric_name="cart.by_user"))

    assert "Mostly the metric cart.by_user." in watch().stdout


@pytest.mark.parametrize(("commitment", "dollars"), [(1, 30), (2 + 7710 / 7440 / 2, 15), (4, None)])
def test_the_extra_costs_what_the_contract_leaves_on_demand(surges, commitment, dollars):
    """The account uses two months' worth, and the surge would add $7,710."""
    found = surges(surging(shop(commitment=commitment)))

    assert found == ([("checkout", "checkout-api", dollars)] if dollars else [])


def test_two_retentions_share_one_metric_and_keep_their_prices(surges):
    account = shop()
    month = replace(
        account.products[0],
        name="logs_indexed_30day",
        usage_field="logs_indexed_30day",
        price=account.products[0].price * 2,
    )
    kept = service("ledger", "payments", [LOGS_INDEXED])
    kept = replace(kept, usage={month.name: kept.usage[LOGS]})
    account = replace(
        account, products=[*account.products, month], workloads=[*account.workloads, kept]
    )
    surging(surging(account), month.name, name="ledger")

    assert surges(account, estimate_error=0.15) == [
        (None, "ledger", 60),
        ("checkout", "checkout-api", 30),
    ]


def test_last_months_prices_serve_before_the_month_has_figures(surges, clock):
    clock.set("2027-01-01T12:10")

    assert surges(surging(shop(), since=at("2027-01-01T10"))) == [("checkout", "checkout-api", 30)]


def test_a_surge_that_does_not_matter_to_its_budget_is_left_out(surges):
    account = surging(shop())

    assert surges(account, [team("checkout", amount=500_000)]) == []


def test_a_surge_that_has_ended_is_not_listed(surges):
    assert surges(surging(shop(), since=at("2026-12-21T01"), until=at("2026-12-21T06"))) == []


def test_every_budget_that_covers_it_is_listed_and_no_other(surges):
    budgets = [
        {"name": "teams", "for_each": "team", "amount": 15_000},
        {"name": "prod", "tags": {"env": "prod*"}, "amount": 20_000},
        {"name": "all", "amount": 30_000},
        {"name": "others", "exclude": {"tags": {"team": "checkout"}}, "amount": 15_000},
        {"name": "hosts", "products": ["infra_host"], "amount": 15_000},
        team(None, amount=15_000),
    ]

    found = surges(surging(shop()), budgets)

    assert [budget for budget, *_ in found] == ["teams/checkout", "prod", "all"]


def test_a_shared_service_falls_on_its_main_teams_by_their_shares(surges):
    shared = [
        service("proxy", *each)
        for each in [
            ("checkout", COUNTS[:1], 0.6),
            ("search", COUNTS[:1], 0.3),
            ("ads", COUNTS[:1], 0.1),
        ]
    ]
    account = surging(shop(COUNTS[:1], *shared), name="proxy")

    found = surges(account, [*BUDGETS, team("ads", amount=100)])

    assert found == [("checkout", "proxy", 18), ("search", "proxy", 9)]


@pytest.mark.parametrize(
    ("catalog", "budget"), [({"checkout-api": "Checkout"}, "checkout"), ({}, None)]
)
def test_without_service_rows_the_catalog_gives_the_team(surges, catalog, budget):
    account = surging(shop(tag_keys=("team",), catalog=catalog))

    assert surges(account, [*BUDGETS, team(None, amount=100)]) == [(budget, "checkout-api", 30)]


def test_keys_that_may_not_read_the_catalog_are_not_called_invalid(rig, watch):
    permissions = frozenset({"usage_read", "billing_read", "timeseries_query"})
    rig.serve(surging(shop()), permissions=permissions)

    result = watch()

    assert "checkout-api" in result.stdout
    assert "give the application key the permission apm_service_catalog_read" in result.stderr
    assert "valid" not in result.stderr


def test_a_new_service_is_a_surge_if_it_is_large(surges):
    today = {"starts": date(2026, 12, 21)}
    new = [
        service(*each, **today)
        for each in [("ranker", "search", COUNTS[:1], 2), ("cron", "checkout", COUNTS[:1], 0.01)]
    ]
    account = shop(COUNTS[:1], *new, catalog={"ranker": "search", "cron": "checkout"})

    assert surges(account) == [("search", "ranker", 20)]


def test_a_child_orgs_surge_falls_on_that_orgs_budget(surges):
    child = Org("Acme EU", "acme0eu")
    abroad = service("eu-api", "checkout", COUNTS[:1], org=child)
    account = surging(shop(COUNTS[:1], abroad, orgs=(PARENT, child)), name="eu-api")
    budgets = [{"name": org.name, "orgs": [org.name], "amount": 15_000} for org in (PARENT, child)]

    assert surges(account, budgets) == [("Acme EU", "eu-api", 30)]


@pytest.mark.parametrize("parent_is_self", [False, True])
def test_what_a_surge_is_mostly_made_of_comes_from_its_own_org(rig, watch, parent_is_self):
    child = Org("Acme EU", "acme0eu")
    abroad = service("checkout-api", "search", COUNTS[:1], 3, org=child, env="eu")
    account = shop(COUNTS[:1], abroad, orgs=(PARENT, child))
    account.surge("checkout", LOGS, SINCE, 4, status="debug")
    account.surge({"env": "eu"}, LOGS, SINCE, 2, status="error")  # As large, but no surge.
    rig.serve(account, parent_is_self=parent_is_self)

    said = " ".join(watch().stdout.split())

    assert "checkout checkout-api indexed logs" in said
    assert "checkout-api: Mostly status:debug, in the index prod. https://" in said


def test_a_metric_with_too_many_series_says_so_and_spoils_no_other(rig, watch, monkeypatch):
    spans = COUNTS[2:3]
    many = [service(f"job-{number}", "search", COUNTS[:1]) for number in range(20)]
    rig.serve(surging(shop((*COUNTS[:1], *spans), *many), spans[0].name))
    monkeypatch.setattr(transport, "MAX_SERIES_BYTES", 60_000)

    found = json.loads(watch("--format", "json").stdout)

    assert [each["product"] for each in found["surges"]] == [spans[0].name]
    assert "cannot follow indexed logs: its metric has too many series" in found["warnings"][0]


def test_an_account_without_usage_attribution_is_watched_as_a_whole(surges):
    found = surges(surging(shop()), [{"name": "all", "amount": 20_000}], usage_attribution=False)

    assert found == [("all", "checkout-api", 30)]


def test_a_run_makes_twenty_plain_requests_at_most_that_datadogs_client_accepts(rig, watch, clock):
    account = shop(EVERYTHING, catalog={f"s{number}": "search" for number in range(3000)})
    for product in EVERYTHING:
        surging(surging(account, product.name), product.name, name="indexer")
    datadog = rig.serve(account)
    watch()
    before = len(datadog.requests)
    clock.set("2026-12-21T11:20")

    assert watch().exit_code == 0

    assert len(EVERYTHING) < len(datadog.requests) - before <= 20
    for request in rig.asked(QUERY):
        body = json.loads(request.body)
        parsed = validate_and_convert_types(
            body, (TimeseriesFormulaQueryRequest,), ["body"], True, True, Configuration()
        )
        [query] = parsed.data.attributes.queries.value
        assert not parsed._unparsed
        assert [each.formula for each in parsed.data.attributes.formulas] == [query.name]
        assert re.fullmatch(
            r"sum:[\w.]+\{[\w:*,-]+\}( by \{[\w,]+\})?"
            r"(\.as_count\(\)\.rollup\(sum|\.rollup\(avg), 3600\)",
            query.query,
        )


def test_a_metric_that_fails_spoils_no_other(rig, watch):
    datadog = rig.serve(surging(shop(COUNTS[:2]), COUNTS[1].name))
    datadog.inject(Status(400), QUERY, times=1)

    found = json.loads(watch("--format", "json").stdout)

    assert [each["product"] for each in found["surges"]] == [COUNTS[1].name]
    assert "Datadog refused" in found["warnings"][0]


def test_without_the_permission_it_says_how_to_add_it_as_doctor_does(rig, watch):
    rig.serve(shop(), permissions=frozenset({"usage_read", "billing_read"}))

    result = watch("--format", "json")
    doctor = CliRunner().invoke(app, ["doctor"], env=rig.datadog.environment)

    assert (result.exit_code, result.stdout, doctor.exit_code) == (1, "", 0)
    for said in (result.stderr, doctor.stdout):
        assert "lacks the permission timeseries_query" in " ".join(said.split())


def test_surges_that_each_fit_the_commitment_are_priced_together(surges):
    """Each would add $7,710, and the commitment has room for one of them."""
    account = surging(surging(shop(commitment=2 + 7710 / 7440)), name="indexer")

    assert sorted(surges(account)) == [("checkout", "checkout-api", 15), ("search", "indexer", 15)]


def test_spans_fall_on_the_env_that_sent_them(surges):
    spans = COUNTS[2:3]
    account = shop(spans, service("checkout-api", "checkout", spans, 0.2, env="staging"))
    account.surge({"env": "staging"}, spans[0].name, SINCE, 11)
    budgets = [{"name": env, "tags": {"env": env}, "amount": 9000} for env in ("prod", "staging")]

    assert surges(account, budgets) == [("staging", "checkout-api", 20)]


def test_a_renamed_service_is_no_surge(surges):
    today = date(2026, 12, 21)
    account = shop(EVERYTHING, service("checkout-v2", "checkout", EVERYTHING, starts=today))
    for product in EVERYTHING:
        account.multiply({"service": "checkout-api"}, product.name, today, 0)

    assert surges(account) == []


def test_a_surge_that_the_forecast_has_seen_is_not_added_to_it_again(rig, watch):
    rig.serve(surging(shop(), since=at("2026-12-15T00")))

    dollars = re.findall(r"\$(\d+),(\d+)", watch().stdout)

    assert max(int("".join(each)) for each in dollars) <= (7440 + 30 * 17 * 24) * 1.05


def test_a_metric_that_has_stopped_is_not_taken_for_calm(rig, watch):
    rig.serve(shop(), metrics_late_minutes=30 * 60 + 20)

    assert "has had no point since 2026-12-20 03:00 UTC" in watch().stderr
