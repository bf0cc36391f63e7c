"""`ddbudget chargeback` with a company file.

Hosts cost payments $600, search $200, platform $100 and nobody $100. Audit trail is $2,000.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from ddbudget_sandbox.datadog import AUDIT_TRAIL, PARENT, Account, Usage, Workload, flat_account
from tests.cli.report.test_chargeback import HOSTS, chargeback, rows

COMPANY = """\
derived_tags:
  department: {from: team, values: {commerce: ["pay*"], data: [search]}}
sharing:
  key: team
  rules:
    - {name: audit, products: [audit_trail], by: even}
    - {name: platform, tags: {team: platform}, by: spend}
currencies:
  EUR: {2026-05: 0.9, 2026-06: 2}
"""


@pytest.fixture(autouse=True)
def datadog(serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("company.yaml").write_text(COMPANY)
    teams = {"payments": 60, "search": 20, "platform": 10, None: 10}
    hosts = {team: {"infra_host": count} for team, count in teams.items()}
    return serve(flat_account([HOSTS, AUDIT_TRAIL], hosts))


def test_it_is_after_sharing_and_converted_at_the_months_rate():
    assert chargeback("--by", "team", "--currency", "EUR").stdout == (
        "team,cost,basis,shared,cost_eur\n"
        "payments,1675.00,attributed,1075.00,1507.50\n"
        "search,1225.00,attributed,1025.00,1102.50\n"
        "(untagged),100.00,attributed,0.00,90.00\n"
    )


def test_spreading_takes_what_sharing_leaves_untagged_and_is_not_counted_as_shared():
    assert chargeback("--by", "department", "--spread").stdout == (
        "department,cost,basis,shared\n"
        "commerce,1732.76,attributed,1075.00\n"  # 100 * 1,675 / 2,900 = 57.76
        "data,1267.24,attributed,1025.00\n"
    )


def test_focus_is_after_sharing_and_has_the_derived_keys():
    charges = [(row, json.loads(row["Tags"])) for row in rows("--format", "focus")]

    assert [
        (r["ServiceName"], t["team"], t["department"], r["BilledCost"]) for r, t in charges
    ] == [
        ("audit_trail", "payments", "commerce", "1000.00"),
        ("audit_trail", "search", "data", "1000.00"),
        ("infra_host", "payments", "commerce", "675.00"),
        ("infra_host", "search", "data", "225.00"),
        ("infra_host", None, None, "100.00"),
    ]


def test_without_rules_there_is_no_shared_column():
    Path("other.yaml").write_text("currencies: {EUR: 0.5}")

    assert chargeback("--by", "org", "--company", "other.yaml").stdout == (
        "org,cost,basis\nAcme,3000.00,attributed\n"
    )


def test_a_tag_key_called_org_keeps_its_meaning(serve):
    workload = Workload(PARENT, {"org": ["sales"]}, {"infra_host": Usage(100)})
    serve(Account([HOSTS], [workload], tag_keys=("org",)))
    Path("company.yaml").unlink()

    assert chargeback("--by", "org").stdout == "org,cost,basis\nsales,1000.00,attributed\n"


def test_orgs_of_one_name_are_told_apart(serve):
    twin = replace(PARENT, public_id="twin")
    workloads = [Workload(org, {}, {"infra_host": Usage(50)}) for org in (PARENT, twin)]
    serve(Account([HOSTS], workloads, orgs=(PARENT, twin)))

    assert [row["org"] for row in rows("--by", "org")] == ["Acme (acme0parent)", "Acme (twin)"]


@pytest.mark.parametrize(
    ("month", "options"),
    [
        ("2026-05", ["--by", "team", "--currency", "GBP"]),
        ("2026-04", ["--by", "team", "--currency", "EUR"]),
        ("2026-05", ["--format", "focus", "--currency", "EUR"]),
    ],
)
def test_a_currency_that_cannot_be_given_is_refused_before_any_request(datadog, month, options):
    result = chargeback(*options, month=month)

    assert (result.exit_code, result.stdout, datadog.requests) == (2, "", [])
    assert "--currency" in result.stderr
