"""`accuracy` and `doctor` on our split of closed months, and where `accuracy` gets its figures."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from ddbudget_sandbox.datadog import INFRA_HOST, Behaviour, Status, flat_account
from tests.rig import COST_BY_TAG

SAMCONFIG = '[default.global.parameters]\nstack_name = "elsewhere"'
NO_REGION = {"AWS_REGION": None, "AWS_DEFAULT_REGION": None}
NO_CREDENTIALS = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}


@pytest.fixture
def account():
    """Our table splits the $1,000 bundle by hosts, which gives payments $200 of its $750."""
    hosts = INFRA_HOST.terms(price=10, commitment=100)
    bundle = replace(hosts, name="host_devsecops_ent", usage_field="apm_host")
    teams = {
        "payments": {"infra_host": 20, bundle.name: 75},
        "search": {"infra_host": 80, bundle.name: 25},
    }
    return flat_account([hosts, bundle], teams)


@pytest.fixture
def accuracy(ddbudget, datadog):
    datadog.behaviour = Behaviour(mapping=False)

    def accuracy(*arguments, exits=0, **variables):
        return ddbudget("accuracy", *arguments, exits=exits, env=datadog.environment | variables)

    return accuracy


def test_keys_alone_score_the_last_three_attributed_months(accuracy):
    document = json.loads(accuracy("--snapshots", "kept", "--format", "json").stdout)

    assert (document["months"], document["forecasts"]) == ([], [])
    assert [each["month"] for each in document["splits"]] == ["2026-08", "2026-09", "2026-10"]
    latest = document["splits"][-1]
    assert (latest["cost"], latest["misplaced"]) == ("2000.00", "550.00")
    assert (latest["error"], latest["error_with_better_fields"]) == (0.275, 0)
    assert [(p["fields"], p["error"], p["better_field"]) for p in latest["products"]] == [
        (["infra_host"], 0.55, "apm_host"),
        (["infra_host"], 0, None),
    ]
    assert latest["tags"] == [
        {"key": "team", "value": "payments", "datadog": "950.00", "ours": "400.00"},
        {"key": "team", "value": "search", "datadog": "1050.00", "ours": "1600.00"},
    ]


def test_the_table_shows_our_usual_field_beside_the_better_one(accuracy):
    said = accuracy("--snapshots", "kept", "--month", "2026-09").said

    assert "Sep 2026 $2,000 $550 27.5% 0.0%" in said
    assert "host_devsecops_ent infra_host $1,000 $550 55.0% better: apm_host $0.00 0.0%" in said
    assert "team:payments $950.00 $400.00 -$550.00" in said
    assert "Oct 2026" not in said


def test_closed_months_are_fetched_once(accuracy, datadog):
    accuracy("--snapshots", "kept")
    before = len(datadog.requests)

    accuracy("--snapshots", "kept")

    assert not [each for each in datadog.requests[before:] if "monthly-attribution" in each.path]


@pytest.mark.parametrize("status", [200, 403])
def test_an_account_without_cost_attribution_is_told_so(accuracy, datadog, status):
    datadog.behaviour = Behaviour(cost_attribution=False, absent_status=status)

    said = accuracy("--snapshots", "kept").said
    (month,) = json.loads(accuracy("--snapshots", "kept", "--format", "json").stdout)["splits"]

    assert "Our split of Oct 2026 cannot be tested" in said
    assert (month["error"], "cost attribution" in month["reason"]) == (None, True)


def test_the_running_month_cannot_be_tested(accuracy):
    assert "2026-12 has not closed" in accuracy("--snapshots", "kept", "--month", "2026-12").said


def test_a_failure_of_datadog_is_not_taken_for_an_answer(accuracy, datadog, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    datadog.inject(Status(500), COST_BY_TAG)

    assert "Nothing could be compared" in accuracy("--snapshots", "kept", exits=1).stderr


@pytest.mark.parametrize(
    ("samconfig", "variables"), [(False, {}), (True, NO_REGION), (True, NO_CREDENTIALS)]
)
def test_the_keys_serve_where_there_is_no_aws(accuracy, datadog, samconfig, variables):
    if samconfig:
        Path("samconfig.toml").write_text(SAMCONFIG)

    result = accuracy(AWS_ENDPOINT_URL=datadog.url, **variables)

    assert "No stack was found. Asking Datadog" in result.stderr
    assert "27.5%" in result.stdout


def test_the_keys_serve_for_a_stack_that_is_not_deployed_unless_it_was_asked_for(stack, accuracy):
    Path("samconfig.toml").write_text(SAMCONFIG)

    assert "27.5%" in accuracy().stdout
    for option in (("--stack", "elsewhere"), ("--region", "us-east-1")):
        assert "no stack elsewhere" in accuracy(*option, exits=1).said


def test_a_stack_is_read_even_with_keys_at_hand(stack, accuracy, ddbudget, datadog):
    ddbudget("run")
    before = len(datadog.requests)

    result = accuracy()

    assert result.stderr == "Reading the stack ddbudget.\n"
    assert "Oct 2026 $2,000 $550 27.5% 0.0%" in result.said
    assert len(datadog.requests) == before


def test_a_stack_that_has_never_run_says_so(stack, accuracy):
    assert "no cost from Datadog yet. `ddbudget run`" in accuracy().said


def test_bad_input_is_not_mistaken_for_a_missing_stack(accuracy, ddbudget):
    assert "not both" in accuracy("--snapshots", "kept", "--stack", "ddbudget", exits=2).said
    assert "set DD_API_KEY and DD_APP_KEY" in ddbudget("accuracy", exits=2).said
    Path("samconfig.toml").write_text("[default")
    assert "error: samconfig.toml:" in accuracy(exits=2).said


@pytest.mark.parametrize(
    ("behaviour", "verdict"),
    [
        (Behaviour(), "ok Split by tag In Oct 2026, our split puts 0.0% of the cost on other"),
        (Behaviour(mapping=False), "27.5% of the cost on other tags than Datadog's own (0.0% with"),
        (Behaviour(cost_attribution=False), "skip Split by tag Not tested: cost attribution"),
        (Behaviour(usage_attribution=False), "on Pro you may have to ask"),
    ],
)
def test_doctor_gives_the_verdict(ddbudget, datadog, behaviour, verdict):
    datadog.behaviour = behaviour

    assert verdict in ddbudget("doctor", env=datadog.environment).said


def test_chargeback_says_which_field_was_proven(ddbudget, datadog):
    datadog.behaviour = Behaviour(mapping=False)

    result = ddbudget("chargeback", "--by", "team", env=datadog.environment)

    assert "is split by the usage field apm_host" in result.stderr
