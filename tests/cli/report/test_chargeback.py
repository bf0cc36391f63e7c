"""`ddbudget chargeback`, against bills worked out by hand and the simulator's true ones."""

import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

import pytest
from typer.testing import CliRunner

from ddbudget.domain.money import CENT, cents
from ddbudget.domain.spend.chargeback import apportion
from ddbudget_cli.main import app
from ddbudget_sandbox.datadog import (
    APM_HOST,
    AUDIT_TRAIL,
    INFRA_HOST,
    PARENT,
    Account,
    Status,
    Usage,
    Workload,
    flat_account,
    seeded_account,
)

HOSTS = INFRA_HOST.terms(price=10, commitment=100)


def small_account() -> Account:
    """$1,000 of hosts, and $2,000 of audit trail that no tag bears."""
    teams = {"payments": 60, "search": 20, None: 20}
    return flat_account([HOSTS, AUDIT_TRAIL], {t: {"infra_host": n} for t, n in teams.items()})


def chargeback(*options: str, month: str = "2026-05"):
    arguments = ["chargeback", "--month", month, *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def rows(*options: str, month: str = "2026-05") -> list[dict[str, str]]:
    result = chargeback(*options, month=month)
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def totals(table: list[dict[str, str]], column: str) -> Counter[str]:
    found = Counter()
    for row in table:
        found[row[column]] += Decimal(row["cost"])
    return found


def test_untagged_and_unallocated_cost_share_one_row(serve):
    serve(small_account())
    assert chargeback("--by", "Team").stdout == (
        "team,cost,basis\n"
        "payments,600.00,attributed\n"
        "search,200.00,attributed\n"
        "(untagged),2200.00,attributed\n"
    )


def test_spreading_is_in_proportion_and_keeps_each_products_cost(serve):
    serve(small_account())
    assert chargeback("--by", "team", "--spread", "--by-product").stdout == (
        "team,product,cost,basis\n"
        "payments,audit_trail,1500.00,attributed\n"
        "payments,infra_host,750.00,attributed\n"
        "search,audit_trail,500.00,attributed\n"
        "search,infra_host,250.00,attributed\n"
    )


def test_a_second_key_is_spread_within_the_first(serve):
    hosts = [("a", "prod", 30), ("a", "dev", 10), ("a", None, 20), ("b", None, 40)]
    workloads = [
        Workload(PARENT, {"team": [team], "env": [env] if env else []}, {"infra_host": Usage(n)})
        for team, env, n in hosts
    ]
    serve(Account([HOSTS], workloads))
    result = chargeback("--by", "team,env", "--spread")
    assert result.stdout.splitlines()[1:] == [
        "a,dev,150.00,attributed",
        "a,prod,450.00,attributed",
        "b,(untagged),400.00,attributed",
    ]
    assert "some cost stays (untagged)" in result.stderr


def test_thirds_of_a_bill_add_up_to_it(serve):
    serve(flat_account([HOSTS], {team: {"infra_host": 10} for team in "abc"}))
    table = rows("--by", "team", month="2026-06")
    assert sorted(row["cost"] for row in table) == ["333.33", "333.33", "333.34"]


@pytest.mark.parametrize(
    ("month", "through", "behaviour", "basis"),
    [
        ("2026-06", date(2026, 6, 18), {}, "estimated"),
        ("2026-05", None, {"cost_attribution": False}, "historical"),
        ("2026-05", None, {}, "attributed"),
    ],
)
def test_every_split_of_a_lifelike_month_adds_up_to_the_true_bill(
    serve, month, through, behaviour, basis
):
    account = seeded_account(5, first_month="2026-05", months=2, orgs=2, teams=3)
    serve(account, **behaviour)
    plain = rows("--by", "team", month=month)
    finest = rows("--by", "team,env", "--by-product", "--spread", month=month)
    bill = account.true_cost(month, through)
    assert totals(plain, "basis") == totals(finest, "basis") == {basis: bill}
    for team in account.teams:
        truth = account.true_cost(month, through, tags={"team": team})
        # Datadog rounds each row of its own attribution.
        assert abs(totals(plain, "team")[team] - truth) <= CENT * (1 + 20 * (basis == "attributed"))


@pytest.mark.parametrize("seed", range(20))
def test_rounding_keeps_the_total_and_moves_no_part_by_a_cent(seed: int):
    random = Random(seed)
    for _ in range(50):
        reach = 10 ** random.randrange(2, 12)
        count = random.randrange(1, 40)
        parts = {n: Decimal(random.randrange(-reach, reach)) / 10**5 for n in range(count)}
        total = cents(sum(parts.values()))
        rounded = apportion(parts, total)
        assert sum(rounded.values()) == total
        assert all(abs(rounded[n] - parts[n]) < CENT and rounded[n] % CENT == 0 for n in parts)


def test_the_odd_cent_goes_to_the_largest_remainder():
    parts = {"a": Decimal("1.003"), "b": Decimal("1.004"), "c": Decimal("-0.497")}
    rounded = {"a": Decimal("1.00"), "b": Decimal("1.01"), "c": Decimal("-0.50")}
    assert apportion(parts, Decimal("1.51")) == rounded


def test_formulas_stay_text_and_credits_stay_numbers(serve):
    refunded = replace(APM_HOST.terms(price=10, commitment=10), credit=Decimal(150))
    teams = {team: {"infra_host": 25} for team in ("=1+1", "+1", "@sum(a1)", 'a,"b"')}
    serve(flat_account([HOSTS, refunded], teams | {"-1": {"apm_host": 10}}))
    assert {row["team"]: row["cost"] for row in rows("--by", "team")} == {
        "'=1+1": "250.00",
        "'+1": "250.00",
        "'@sum(a1)": "250.00",
        'a,"b"': "250.00",
        "'-1": "-50.00",
    }


def test_a_running_month_is_called_an_estimate_outside_the_csv(serve):
    serve(small_account())
    result = chargeback("--by", "team", month="2026-06")
    assert "estimates through 2026-06-18" in result.stderr
    assert "warning" not in result.stdout


def test_a_key_that_is_not_configured_names_those_that_are(serve):
    serve(small_account())
    result = chargeback("--by", "team,squad")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "'squad'; the configured keys are" in result.stderr
    assert all(key in result.stderr for key in ("team", "service", "env"))


@pytest.mark.parametrize("keys", ["", "team,", "team,TEAM"])
def test_a_bad_list_of_keys_costs_no_request(serve, keys: str):
    datadog = serve(small_account())
    assert chargeback("--by", keys).exit_code == 2
    assert datadog.requests == []


def test_a_month_without_cost_is_an_error_and_not_zeros(serve):
    serve(replace(small_account(), first_month=date(2026, 5, 1)))
    result = chargeback("--by", "team", month="2026-01")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no cost for 2026-01" in result.stderr


def test_a_month_without_usage_is_an_error_and_not_all_untagged(serve):
    serve(small_account()).inject(Status(403), "monthly-attribution")
    result = chargeback("--by", "team", month="2026-06")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "cannot be split by tag" in result.stderr
