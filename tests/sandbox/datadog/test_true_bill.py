"""The simulator's bill, held against sums done by hand. November 2026 has 30 days."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from ddbudget_sandbox.datadog import (
    AUDIT_TRAIL,
    INFRA_HOST,
    LOGS_INGESTED,
    PARENT,
    TIMESERIES,
    Account,
    Org,
    TagFilter,
    Usage,
    Workload,
    flat_account,
    large_account,
    oracle_forecast,
    oracle_forecasts,
    seeded_account,
)

TENTH = date(2026, 11, 10)


def tiny(*, prorated: bool = False) -> Account:
    return flat_account(
        [
            INFRA_HOST.terms(price=10, commitment=100),
            TIMESERIES.terms(price="0.10", commitment=1000),
            LOGS_INGESTED.terms(price=1, commitment=600),
            AUDIT_TRAIL.terms(price=300, commitment=1),
        ],
        {
            "payments": {"infra_host": 90, "timeseries": 2000, "logs_ingested": 10e9},
            "search": {"logs_ingested": 30e9},
            None: {"infra_host": 30},
        },
        prorated=prorated,
    )


@pytest.mark.parametrize("prorated", [False, True])
def test_a_whole_month_costs_the_commitments_and_the_excess_at_half_as_much_again(
    prorated: bool,
) -> None:
    account = tiny(prorated=prorated)
    # Hosts 1000 + 20 * 15, metrics 100 + 1000 * 0.15, logs 600 + 600 * 1.5, audit trail 300.
    assert account.true_cost("2026-11") == 1300 + 250 + 1500 + 300
    assert account.true_cost("2026-11", tags={"team": "payments"}) == 975 + 250 + 375
    assert account.true_cost("2026-11", tags={"team": "search"}) == 1125
    assert account.true_cost("2026-11", tags={"team": None}) == 325 + 300


def test_commitments_and_hosts_land_on_the_first_day_unless_prorated() -> None:
    # Only the 150 of on-demand metrics accrues by the day in both cases.
    assert tiny().true_cost("2026-11", TENTH) == 1300 + (100 + 50) + 600 + 300
    assert tiny(prorated=True).true_cost("2026-11", TENTH) == Decimal("816.66")


def test_a_change_is_priced_by_the_kind_of_its_product() -> None:
    account = tiny()
    assert account.true_cost("2026-11") == 3350
    account.multiply("payments", "infra_host", TENTH, 2, days=1)
    account.multiply("payments", "timeseries", TENTH, 4, days=1)
    account.multiply("search", "logs_ingested", date(2026, 11, 21), 3)
    assert account.true_cost("2026-11", products=["infra_*"]) == 1000 + 110 * 15
    assert account.true_cost("2026-11", products=["timeseries"]) == 100 + 180
    assert account.true_cost("2026-11", products=["logs_*"]) == 600 + 1800


def test_a_change_that_would_do_nothing_is_refused() -> None:
    with pytest.raises(ValueError, match="serach"):
        tiny().multiply("serach", "logs_ingested", TENTH, 3)


@pytest.mark.parametrize(
    ("tags", "orgs", "cost"),
    [
        ({"team": "a"}, None, 100 + 100),
        ({"team": "*"}, None, 300),
        ({"team": None}, None, 400 + 300),
        ({"team": ["b", None]}, ["acme eu"], 400),
        ({"team": "a", "env": "canary-*"}, None, 50),
        ({"team": "nobody"}, None, 0),
        (None, [PARENT.public_id], 600),
    ],
)
def test_rows_match_as_budgets_do(
    tags: TagFilter | None, orgs: list[str] | None, cost: int
) -> None:
    europe = Org("Acme EU", "eu")
    hosts = {"infra_host": Usage(10)}
    workloads = [
        Workload(PARENT, {"team": ["A"]}, hosts),
        Workload(PARENT, {"team": ["a", "b"], "env": ["prod", "canary-1"]}, hosts, size=2),
        Workload(PARENT, {"team": ["<empty>"]}, hosts, size=3),
        Workload(europe, {}, hosts, size=4),
    ]
    account = Account([INFRA_HOST.terms(price=10, commitment=100)], workloads, [PARENT, europe])
    assert account.true_cost("2026-11", tags=tags, orgs=orgs) == cost


def test_a_credit_can_make_a_cost_negative() -> None:
    product = replace(INFRA_HOST.terms(price=10, commitment=1), credit=Decimal(25))
    assert flat_account([product], {"a": {"infra_host": 1}}).true_cost("2026-11") == -15


@pytest.mark.parametrize("seed", range(6))
def test_the_parts_of_a_seeded_bill_add_up(seed: int) -> None:
    account = seeded_account(seed, first_month="2026-10", orgs=1 + seed % 3)
    bill = account.true_cost("2026-11")
    teams = [account.true_cost("2026-11", tags={"team": each}) for each in [*account.teams, None]]
    assert 50_000 < bill < 150_000
    assert abs(sum(teams) - bill) <= Decimal("0.005") * len(teams)
    assert sum(account.true_cost("2026-11", orgs=[each.name]) for each in account.orgs) == bill


def test_a_large_account_has_the_rows_and_teams_asked_for() -> None:
    account = large_account(2000, 200, first_month="2026-11")
    assert (len(account.workloads), len(account.teams)) == (2000, 200)


def test_the_oracle_is_exact_where_nothing_is_random() -> None:
    assert oracle_forecast(tiny(), "2026-11", TENTH, {"team": "payments"}) == 1600


def test_the_oracle_knows_of_a_change_only_once_it_has_begun() -> None:
    account = tiny()
    account.multiply("search", "logs_ingested", date(2026, 11, 21), 3)
    assert oracle_forecast(account, "2026-11", date(2026, 11, 20)) == 3350
    assert oracle_forecast(account, "2026-11", date(2026, 11, 21)) == 3350 + 900


def test_the_oracle_closes_in_on_a_noisy_bill() -> None:
    account = seeded_account(3, first_month="2026-10", orgs=2, calm=True)
    scopes = [{"team": team} for team in account.teams]
    truth = [account.true_cost("2026-11", tags=each) for each in scopes]
    for day, tolerance in ((5, "0.02"), (30, "0.005")):
        forecasts = oracle_forecasts(account, "2026-11", date(2026, 11, day), scopes, runs=21)
        assert forecasts == pytest.approx(truth, rel=Decimal(tolerance))
