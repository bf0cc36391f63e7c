"""`ddbudget chargeback --format focus`, against FOCUS 1.2's rules and the simulator's true bill."""

import csv
import io
import json
import re
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import CENT
from ddbudget.domain.spend import bill
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.focus import write_focus
from ddbudget.domain.spend.pools import Pool, Shares
from ddbudget_sandbox.datadog import (
    APM_HOST,
    AUDIT_TRAIL,
    PARENT,
    Account,
    Org,
    Usage,
    Workload,
    seeded_account,
)
from tests.cli.report.test_chargeback import HOSTS, chargeback, rows, small_account

COSTS = ("BilledCost", "EffectiveCost", "ContractedCost", "ListCost")
TIMES = ("BillingPeriodStart", "ChargePeriodStart", "ChargePeriodEnd", "BillingPeriodEnd")
NEVER_NULL = (
    *COSTS,
    *TIMES,
    *("BillingAccountId", "BillingAccountName", "SubAccountId", "SubAccountName"),
    *("ProviderName", "PublisherName", "InvoiceIssuerName", "ServiceName", "ChargeDescription"),
    *("PricingQuantity", "PricingUnit"),
)
ALLOWED = {
    "BillingCurrency": {"USD"},
    "ChargeCategory": {"Usage", "Purchase", "Tax", "Credit", "Adjustment"},
    "ChargeClass": {"", "Correction"},
    "ChargeFrequency": {"One-Time", "Recurring", "Usage-Based"},
    "InvoiceId": {""},
    "ServiceCategory": {"Management and Governance"},
    "ServiceSubcategory": {"Observability"},
}


def focus(month="2026-05"):
    table = rows("--format", "focus", month=month)
    for row in table:
        assert all(row[column] for column in NEVER_NULL)
        assert all(row[column] in values for column, values in ALLOWED.items())
        assert set(row) - {*NEVER_NULL, *ALLOWED, "Tags"} == {"x_Basis"}
        assert all(re.fullmatch(r"-?\d+\.\d\d", row[column]) for column in COSTS)
        assert len({row[column] for column in COSTS}) == 1
        times = [row[column] for column in TIMES]
        assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT00:00:00Z", each) for each in times)
        assert times == sorted(times)
    grain = {(row["SubAccountId"], row["ServiceName"], row["Tags"]) for row in table}
    assert len(grain) == len(table)
    return table


def summary(row):
    team = json.loads(row["Tags"])["team"]
    return row["SubAccountName"], row["ServiceName"], team, row["ChargeCategory"], row["BilledCost"]


def test_credits_and_unallocated_cost_in_several_orgs_each_have_their_row(serve):
    child = Org('=Labs, "EU"', "labs0child")
    refunded = replace(APM_HOST.terms(price=10, commitment=10), credit=Decimal(150))
    workloads = [
        Workload(PARENT, {"team": ["web"]}, {"infra_host": Usage(60), "apm_host": Usage(10)}),
        Workload(child, {"team": ["web"]}, {"infra_host": Usage(30)}),
        Workload(child, {}, {"infra_host": Usage(10)}),
    ]
    serve(Account([HOSTS, refunded, AUDIT_TRAIL], workloads, [PARENT, child]))
    assert list(map(summary, focus())) == [
        ("Acme", "apm_host", "web", "Credit", "-50.00"),
        ("Acme", "audit_trail", None, "Usage", "2000.00"),
        ("Acme", "infra_host", "web", "Usage", "600.00"),
        ('\'=Labs, "EU"', "infra_host", "web", "Usage", "300.00"),
        ('\'=Labs, "EU"', "infra_host", None, "Usage", "100.00"),
    ]


@pytest.mark.parametrize(
    ("month", "through", "behaviour", "basis", "end"),
    [
        ("2026-06", date(2026, 6, 18), {}, "estimated", "2026-06-19"),
        ("2026-05", None, {"cost_attribution": False}, "historical", "2026-06-01"),
        ("2026-05", None, {}, "attributed", "2026-06-01"),
    ],
)
def test_a_lifelike_month_adds_up_to_the_true_bill(serve, month, through, behaviour, basis, end):
    account = seeded_account(7, first_month="2026-05", months=2, orgs=3, teams=3)
    first, *others = account.products
    account = replace(account, products=[replace(first, credit=Decimal("99999.99")), *others])
    serve(account, **behaviour)
    table = focus(month)

    assert sum(Decimal(row["BilledCost"]) for row in table) == account.true_cost(month, through)
    assert {(row["x_Basis"], row["ChargePeriodEnd"][:10]) for row in table} == {(basis, end)}
    assert {tuple(json.loads(row["Tags"])) for row in table} == {account.tag_keys}
    assert "Credit" in {row["ChargeCategory"] for row in table}
    lines = Counter()
    for row in table:
        lines[row["SubAccountName"], row["ServiceName"]] += Decimal(row["BilledCost"])
    assert len({org for org, _ in lines}) == 3
    for (org, product), cost in lines.items():
        assert abs(cost - account.true_cost(month, through, orgs=[org], products=[product])) <= CENT


def test_a_bill_below_its_attribution_is_adjusted_and_not_called_a_credit():
    table = Breakdown.of({("o", "web"): [10.0]}, keys=["team"], fields=["p"], org_names={})
    shares = Shares(table, [10.0], "o", 10.0)
    pools = [Pool("o", "p", Decimal(10), shares), Pool("o", "p", Decimal(-1), None)]
    month = Month("2026-05")
    allocation = Allocation(month, bill.Basis.ATTRIBUTED, month.last_day, {}, pools, table)
    file = io.StringIO()
    write_focus(file, allocation, bill.Account(site="datadoghq.com"))
    written = file.getvalue()
    assert list(map(summary, csv.DictReader(io.StringIO(written)))) == [
        ("o", "p", "web", "Usage", "10.00"),
        ("o", "p", None, "Adjustment", "-1.00"),
    ]


def test_an_account_without_tag_keys_has_null_tags(serve):
    serve(replace(small_account(), tag_keys=()))
    assert [(row["Tags"], row["BilledCost"]) for row in focus()] == [
        ("", "2000.00"),
        ("", "1000.00"),
    ]


def test_naming_keys_changes_nothing_and_says_so(serve):
    serve(small_account())
    named = chargeback("--format", "focus", "--by", "team")
    assert named.stdout == chargeback("--format", "focus").stdout
    assert "--by changes nothing" in named.stderr


@pytest.mark.parametrize(
    ("options", "advice"),
    [([], "such as --by team"), (["--format", "focus", "--spread"], "only for --format csv")],
)
def test_bad_usage_costs_no_request(serve, options, advice):
    datadog = serve(small_account())
    result = chargeback(*options)
    assert (result.exit_code, datadog.requests) == (2, [])
    assert advice in result.stderr
