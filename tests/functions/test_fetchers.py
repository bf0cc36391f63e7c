"""The fetch functions: what they store, how they fail, and how a long one continues."""

from datetime import date
from decimal import Decimal
from functools import partial

import boto3
import pytest

from ddbudget.datadog.transport import Patience
from ddbudget.domain.errors import DdbudgetError
from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    ONE_A_MINUTE,
    CutOff,
    HtmlPage,
    LoopingCursor,
    LostPage,
    Oversized,
    Redirect,
    Stall,
    Status,
    flat_account,
)
from tests.rig import ALL, COST_BY_TAG, ON_THE_21ST, USAGE, Edited, team

OPTIONAL = {
    "projected_cost": "projected cost",
    "billable-summary": "billable usage",
    "billing_dimension_mapping": "dimension mapping",
    "active_billing_dimensions": "active billing dimensions",
}


def forty_teams():
    """Each has $100 of hosts, and a page to itself."""
    teams = {f"t{number}": {"infra_host": 10} for number in range(40)}
    account = flat_account([INFRA_HOST.terms(price=10, commitment=400)], teams)
    account.first_month = date(2026, 12, 1)
    return account


def stored(prefix):
    s3 = boto3.client("s3")
    (bucket,) = (each["Name"] for each in s3.list_buckets()["Buckets"])
    found = s3.list_objects_v2(Bucket=bucket, Prefix=prefix).get("Contents", [])
    return {each["Key"]: each["ETag"] for each in found}


def test_the_stack_finds_the_same_figures_and_honours_usage_fields(rig, deploy):
    rig.serve()
    deployed = deploy(UsageFields="logs_indexed_15day=infra_host")
    report = deployed.check()
    assert report.actuals == {  # 60%, 30% and 10% of $1,760
        "payments": "1056.00",
        "search": "528.00",
        "untagged": "2176.00",
        "all": "3760.00",
    }
    assert (len(report["warnings"]), deployed.failed()) == (2, set())
    assert report.warned("your usage field for logs_indexed_15day is used, but does not reproduce")
    assert report.warned("daily history is still loading for logs_indexed_15day")


def test_optional_endpoints_that_fail_are_warnings_in_the_results(rig, deploy):
    datadog = rig.serve()
    for path in OPTIONAL:
        datadog.inject(Status(500), path)
    datadog.inject(Status(403), COST_BY_TAG)
    deployed = deploy()
    report = deployed.check()
    assert (report.actuals, deployed.failed()) == (ON_THE_21ST, set())
    for what in (*OPTIONAL.values(), "cost attribution"):
        assert report.warned(f"could not fetch {what}")


def test_a_failed_fetch_is_loud_and_leaves_the_snapshots_alone(rig, deploy, clock):
    datadog = rig.serve(page_size=1)
    deployed = deploy()
    deployed.check()
    before = stored("usage/") | stored("estimated/")
    clock.set("2026-12-22")
    emptied = Edited(lambda body, _: body.update(data=[]))
    for fault in (Status(429), Status(503), HtmlPage(200), Redirect(datadog.url), emptied):
        datadog.heal()
        datadog.inject(fault, "estimated_cost")
        with pytest.raises(DdbudgetError, match="estimated cost for 2026-12"):
            deployed.stack.invoke("fetch_estimated")
    for fault in (CutOff(), LostPage(), LoopingCursor(), Oversized()):
        datadog.heal()
        datadog.inject(fault, USAGE, page=2)
        with pytest.raises(DdbudgetError, match="usage attribution for 2026-12"):
            deployed.stack.invoke("fetch_attribution")
    assert stored("usage/") | stored("estimated/") == before
    deployed.stack.invoke("check_budgets")
    report = deployed.report()
    assert report.actuals == ON_THE_21ST
    assert report.warned("could not fetch estimated cost")
    assert report.warned("could not fetch usage attribution")


def test_a_stalled_fetch_fails_instead_of_hanging(rig, deploy, monkeypatch):
    hasty = partial(Patience, reply=0.2, attempts=1)
    monkeypatch.setattr("ddbudget.datadog.transport.Patience", hasty)
    rig.serve().inject(Stall())
    with pytest.raises(DdbudgetError, match="timed out"):
        deploy().stack.invoke("fetch_estimated")


def test_uncovered_spend_counts_overlaps_once_and_ignores_the_whole_account(rig, deploy):
    rig.serve()
    deployed = deploy()
    deployed.check(team("payments"), ALL | {"name": "logs", "products": ["logs_*"]}, ALL)
    assert deployed.standing().uncovered == Decimal(2400)  # Others' hosts, and the audit trail.
    deployed.put(team(None))
    deployed.stack.invoke("check_budgets")
    assert deployed.standing().uncovered == Decimal(300)


def test_keys_that_never_worked_give_no_data_and_say_why(rig, deploy):
    rig.serve(child_keys=True)
    deployed = deploy()
    report = deployed.check()
    assert set(report.actuals.values()) == {None}
    assert report.warned("child organization")
    assert deployed.failed() == {"fetch_estimated", "fetch_projected", "fetch_attribution"}


def test_a_fetch_at_one_call_a_minute_continues_and_then_triggers_the_check(rig, deploy):
    rig.serve(forty_teams(), page_size=1, rate_limit=ONE_A_MINUTE)
    deployed = deploy()
    deployed.put(team("t39"))
    deployed.stack.invoke("fetch_estimated")
    deployed.stack.invoke("fetch_attribution")
    assert deployed.ran() == ["fetch_estimated", *["fetch_attribution"] * 3, "check_budgets"]
    assert (deployed.report().actuals, deployed.failed()) == ({"t39": "100.00"}, set())
    served = [r.page for r in rig.asked(USAGE) if r.status == 200 and r.page > 1]
    assert served == list(range(2, 41))
    assert stored("unfinished/") == {}


def test_a_damaged_record_of_an_unfinished_fetch_is_named_and_started_afresh(rig, deploy):
    rig.serve(forty_teams(), page_size=1, rate_limit=ONE_A_MINUTE)
    deployed = deploy()
    deployed.put(team("t39"))
    deployed.stack.invoke("fetch_estimated")
    deployed.stack.invoke("fetch_attribution", run_queued=False)
    s3, key = boto3.client("s3"), "unfinished/attribution.json.gz"
    bucket = s3.list_buckets()["Buckets"][0]["Name"]
    whole = s3.get_object(Bucket=bucket, Key=key)["Body"].read()
    s3.put_object(Bucket=bucket, Key=key, Body=whole[:-20])

    runs = deployed.stack.run_queued()

    warnings = [line["message"] for line in runs[0].logs if line["level"] == "WARNING"]
    assert warnings == [f"{key} is damaged, so the fetch starts afresh."]
    assert (deployed.report().actuals, deployed.failed()) == ({"t39": "100.00"}, set())
    assert stored("unfinished/") == {}


def test_more_rows_than_the_memory_holds_are_refused_with_the_remedy(rig, deploy, monkeypatch):
    """70% of 1,024 MB, at 500 kB for each row, is 1,503 rows. Limits are whole thousands."""
    monkeypatch.setattr("ddbudget.datadog.row_limit.BYTES_FOR_A_ROW", 500_000)
    teams = {f"t{number}": {"infra_host": 1} for number in range(1_001)}
    account = flat_account([INFRA_HOST.terms(price=10, commitment=1_001)], teams)
    account.first_month = date(2026, 12, 1)
    rig.serve(account)
    deployed = deploy()

    report = deployed.check(team("t0"), {"name": "all", "amount": 20_000})

    assert report.actuals == {"t0": None, "all": "10010.00"}
    assert deployed.failed() == {"fetch_attribution"}
    assert report.warned("more than 1,000 rows, which is the limit in 1,024 MB")
    assert report.warned("raise the MemorySize of FetchAttributionFunction, CheckBudgetsFunction")
    deployed.stack.deployment.resources["FetchAttributionFunction"].properties["MemorySize"] = 2048
    assert deployed.check(team("t0")).actuals["t0"] == "10.00"


def test_continuations_are_bounded_and_giving_up_is_loud(rig, deploy, monkeypatch):
    monkeypatch.setattr("ddbudget.wiring.fetching.MOST_CONTINUATIONS", 1)
    rig.serve(forty_teams(), page_size=1, rate_limit=ONE_A_MINUTE)
    deployed = deploy()
    deployed.put(team("t39"))
    deployed.stack.invoke("fetch_estimated")
    deployed.stack.invoke("fetch_attribution")
    assert deployed.ran().count("fetch_attribution") == 3  # Lambda retries the one that failed.
    assert deployed.failed() == {"fetch_attribution"}
    assert deployed.report().actuals == {"t39": None}
    assert deployed.report().warned("not done after 1 continuations")


def test_keys_rotated_during_a_fetch_are_picked_up_and_never_logged(rig, deploy):
    datadog = rig.serve()
    deployed = deploy()
    keys = [datadog.api_key, datadog.app_key, "rotated-api-key", "rotated-app-key"]

    def rotate(invocation, call):
        if call.operation == "GetSecretValue" and datadog.api_key == keys[0]:
            datadog.api_key, datadog.app_key = keys[2:]
            deployed.stack.set_secret("DatadogSecretArn", {"api_key": keys[2], "app_key": keys[3]})

    with deployed.stack.watching(after=rotate):
        assert deployed.check().actuals == ON_THE_21ST
    assert datadog.requests[0].status == 403
    assert deployed.failed() == set()
    assert not any(key in each.output for key in keys for each in deployed.stack.invocations)
