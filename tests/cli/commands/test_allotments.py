"""What is committed, allotted and on demand, as each command shows it.

Payments has 8 of 10 committed APM hosts, for $300.
It is 12 December, and figures reach the 10th.

    product         a day   committed      allotted  on demand in 31 days
    indexed spans   1.2M    10M, for $100  15M       12.2M, for $183, from the 21st
    ingested spans  100 GB                 1,550 GB  1,550 GB, for $2,325, from the 16th
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from ddbudget_sandbox.datadog import (
    APM_HOST,
    INDEXED_SPANS,
    INGESTED_SPANS,
    Allotment,
    flat_account,
)


@pytest.fixture
def account():
    indexed = INDEXED_SPANS.terms(price="0.00001", commitment=10_000_000)
    return flat_account(
        [
            APM_HOST.terms(price=30, commitment=10),
            replace(indexed, allotment=Allotment("apm_host", 1_500_000)),
            replace(INGESTED_SPANS.terms(price=1), allotment=Allotment("apm_host", 155)),
        ],
        {"payments": {"apm_host": 8, "apm_trace_search": 1.2e6, "ingested_spans": 100e9}},
    )


@pytest.fixture
def run(ddbudget, datadog):
    datadog.behaviour = replace(datadog.behaviour, projection_day=13)  # So ours stands alone.
    return lambda *words: ddbudget(*words, "--budgets", "b.yaml", env=datadog.environment)


def test_a_product_that_has_cost_nothing_yet_is_listed_so_that_the_forecast_adds_up(run):
    result = run("explain", "payments")

    assert "ingested spans sum 1.0T $0.00 – $0.00 $2,325" in result.said
    assert "Unallocated" not in result.said
    column = re.findall(r"\$[\d,]+\.\d\d +\$([\d,]+) *$", result.stdout, re.MULTILINE)
    assert column == ["2,325", "300", "283", "2,908"]


def test_a_budget_whose_only_product_has_cost_nothing_yet_is_explained(run, budgets_file):
    budgets_file.write_text("budgets: [{name: spans, products: [ingested_spans], amount: 3000}]")

    assert "Total $0.00 $2,325" in run("explain", "spans").said


def test_explain_tells_committed_from_allotted_and_on_demand(run):
    said = run("explain", "payments").said

    assert "Committed Allotted Used Runs out On demand Unused" in said
    assert "ingested spans – 100% 65% 16 Dec $2,325" in said
    assert "indexed spans $100 60% 48% 21 Dec $183" in said
    assert "APM hosts $300 – 80%" in said


def test_an_allotment_is_unknown_where_datadog_does_not_say_what_is_committed(run, datadog):
    datadog.behaviour = replace(datadog.behaviour, billable_terms=False)

    assert "indexed spans $100 unknown 48% 21 Dec $183" in run("explain", "payments").said


def test_the_json_has_the_allotted_part_beside_the_released_fields(run):
    ingested, indexed, _ = json.loads(run("check", "--format", "json").stdout)["commitments"]

    assert (ingested["cost"], ingested["allotted"]) == ("0.00", 1)
    assert float(ingested["on_demand"]) == pytest.approx(2325, abs=0.5)
    assert float(indexed.pop("on_demand")) == pytest.approx(183, abs=0.5)
    assert indexed == {
        "product": "apm_trace_search",
        "cost": "100.00",
        "allotted": 0.6,
        "used": 0.48,
        "expected": pytest.approx(1.488, abs=0.001),
        "runs_out": "2026-12-21",
        "unused": "0.00",
        "last_on_demand": "165.00",
    }


def test_the_table_and_the_report_call_an_allotment_by_its_name(run):
    assert "Allotment for ingested spans: 65% of the allotment is used" in run("check").said

    run("report")

    page = Path("report.html").read_text(encoding="utf-8")
    assert 'The allotment for <a href="#commitments">ingested spans</a> falls short' in page
    assert "48% of what is included (40% committed for $100, 60% allotted) is used" in page
