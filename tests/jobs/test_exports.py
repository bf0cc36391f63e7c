"""The files that the stack writes when a month closes.

December's logs cost payments $3,100 and search $1,550, and $310 has no team.
It closes on 19 January.
"""

import csv
import io
from contextlib import contextmanager
from decimal import Decimal

import boto3
import pytest
from typer.testing import CliRunner

from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.spend.company import Company
from ddbudget.store.company import company_item
from ddbudget_cli.main import app
from ddbudget_sandbox.aws.aws_calls import RefusedError
from ddbudget_sandbox.aws.function import Killed
from ddbudget_sandbox.datadog import Behaviour
from tests.scene import LOGS, deployed, kinds, steady_account

FOLDER = "exports/datadoghq.com/acme0parent/2026-12/"
BY_TEAM, BY_CENTRE, FOCUS = "chargeback-by-team.csv", "chargeback-by-centre.csv", "focus.csv"
COMPANY = {
    "derived_tags": {"centre": {"from": "team", "values": {"cc1": "payments", "cc2": "search"}}},
    "sharing": {"key": "team", "rules": [{"name": "rest", "tags": {"team": None}, "by": "even"}]},
    "currencies": {"EUR": {"2026-01": "0.9", "2027-01": "2"}, "GBP": {"2027-01": "0.8"}},
}
CENTRES = (
    "centre,cost,basis,shared,cost_eur\n"
    "cc1,3255.00,attributed,155.00,2929.50\n"
    "cc2,1705.00,attributed,155.00,1534.50\n"
)


@pytest.fixture
def account():
    return steady_account()


@pytest.fixture
def scene(account):
    """With a company and no budgets, and about to make the check that closes December."""
    with deployed(account) as scene:
        store(scene, COMPANY)
        scene.day("2026-12-31")
        scene.go_to("2027-01-19")
        scene.fetch()
        yield scene


def store(scene, company):
    scene.table("Budgets").put_item(Item=company_item(Company.model_validate(company)))


def damage_company(scene):
    scene.table("Budgets").put_item(Item={"name": "#company", "content": "{"})


def bucket(scene):
    return boto3.resource("s3").Bucket(scene.stack.outputs["SnapshotBucketName"])


def files(scene):
    found = bucket(scene).objects.filter(Prefix=FOLDER)
    return {each.key.removeprefix(FOLDER): each.get()["Body"].read().decode() for each in found}


def is_export(call):
    return call.operation == "PutObject" and call.params["Key"].startswith("exports/")


def writes(scene):
    return sum(is_export(call) for run in scene.stack.invocations for call in run.calls)


def closed_text(scene):
    scene.stack.deliver()
    [message] = [each for each in scene.slack.messages if "closed at" in each.text]
    return str(message.payload)


def billed(text):
    return sum(Decimal(row["BilledCost"]) for row in csv.DictReader(io.StringIO(text)))


@contextmanager
def failing_to_export(scene, fault, raises):
    def strike(_, call):
        if is_export(call) and call.params["Key"].endswith(FOCUS):
            raise fault

    with scene.stack.watching(before=strike), pytest.raises(raises):
        yield


def test_a_month_without_budgets_is_exported_once_and_closed_says_where(scene):
    assert kinds(scene.check()) == ["closed"]

    written = files(scene)
    assert {BY_TEAM, BY_CENTRE, "chargeback-by-org.csv", FOCUS} <= written.keys()
    assert written[BY_CENTRE] == CENTRES
    assert billed(written[FOCUS]) == 4960
    assert '""centre"":""cc1""' in written[FOCUS]
    assert bucket(scene).Object(FOLDER + FOCUS).content_type.startswith("text/csv")
    assert f"s3://{bucket(scene).name}/{FOLDER}" in closed_text(scene)
    assert all(name in closed_text(scene) for name in written)

    store(scene, {})  # What finance has billed from does not change with the company file.
    assert scene.check() + scene.day("2027-01-20") + scene.day("2027-01-21") == []
    assert writes(scene) == len(written)


def test_a_deleted_file_is_written_again(scene):
    scene.check()
    bucket(scene).Object(FOLDER + BY_CENTRE).delete()

    assert scene.check() == []
    assert files(scene)[BY_CENTRE] == CENTRES


def test_a_corrected_bill_replaces_the_files_and_leaves_none_out_of_date(scene, account):
    scene.check()
    bucket(scene).put_object(Key=FOLDER + "notes.csv", Body=b"ours")
    store(scene, {})
    account.correct("2026-12", LOGS.name, -496)  # A tenth.
    account.attribute_corrections()

    assert scene.day("2027-01-20") == []

    written, count = files(scene), writes(scene)
    assert "payments,2790.00,attributed\n" in written[BY_TEAM]
    assert billed(written[FOCUS]) == 4464
    assert (BY_CENTRE in written, written["notes.csv"]) == (False, "ours")
    scene.day("2027-01-21")
    assert writes(scene) == count


def test_a_run_that_dies_while_exporting_has_sent_its_alerts_and_loses_nothing(scene):
    scene.budget("payments", 900)
    with failing_to_export(scene, Killed(), Killed):
        scene.stack.invoke("check_budgets")
    assert kinds(scene.stack.alerts) == ["over"]

    assert kinds(scene.check()) == ["closed"]
    assert billed(files(scene)[FOCUS]) == 4960
    assert FOCUS in closed_text(scene)


def test_closed_does_not_wait_for_ever_for_an_export_that_kills_every_run(scene):
    for day, told in ("2027-01-19", False), ("2027-01-20", False), ("2027-01-21", True):
        scene.go_to(day)
        with failing_to_export(scene, Killed(), Killed):
            scene.stack.invoke("check_budgets")
        assert ("closed" in kinds(scene.stack.alerts)) == told


def test_an_export_that_fails_delays_no_alert_and_is_tried_again(scene):
    with failing_to_export(scene, RefusedError("InternalError", "AWS failed"), DdbudgetError):
        scene.stack.invoke("check_budgets")
    assert "could not be exported yet" in closed_text(scene)
    assert ".csv" not in closed_text(scene)

    assert scene.check() == []
    assert billed(files(scene)[FOCUS]) == 4960


def test_nothing_is_exported_until_a_damaged_company_is_mended(scene):
    damage_company(scene)
    assert "closed" in kinds(scene.check())
    assert (files(scene), ".csv" in closed_text(scene)) == ({}, False)

    store(scene, COMPANY)
    scene.day("2027-02-02")
    assert files(scene)[BY_CENTRE] == CENTRES


def test_nothing_is_exported_from_an_older_bill_that_stands_in_for_a_damaged_one(scene):
    key = "historical/datadoghq.com/acme0parent/2026-12/2027-01-20.json.gz"
    bucket(scene).put_object(Key=key, Body=b"damaged")
    scene.go_to("2027-01-20")

    scene.check()

    assert files(scene) == {}


@pytest.mark.parametrize(("limit", "fits"), [(4, True), (3, False)])
def test_focus_is_left_out_if_sharing_may_make_it_too_large(scene, monkeypatch, limit, fits):
    """Two teams' own rows, and the untagged row once for each of them."""
    monkeypatch.setattr("ddbudget.jobs.export.MOST_FOCUS_ROWS", limit)

    scene.check()

    assert files(scene)[BY_CENTRE] == CENTRES
    assert (FOCUS in files(scene), FOCUS in closed_text(scene)) == (fits, fits)
    advice = "chargeback --stack NAME --month 2026-12 --format focus"
    assert (advice in closed_text(scene)) != fits


def test_an_account_without_attribution_is_exported_by_org():
    with deployed(behaviour=Behaviour(usage_attribution=False, cost_attribution=False)) as scene:
        for day in "2026-12-31", "2027-01-19", "2027-01-25":
            scene.day(day)

        assert files(scene) == {
            "chargeback-by-org.csv": "org,cost,basis\nAcme,4960.00,historical\n"
        }


def test_the_command_reads_the_stack_and_its_company_without_keys(scene, tmp_path, monkeypatch):
    def chargeback(*options):
        stack = ["--stack", scene.stack.name, "--month", "2026-12"]
        return CliRunner().invoke(app, ["chargeback", *stack, *options], catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "company.yaml").write_text("currencies: {EUR: 5}")
    scene.check()

    assert chargeback("--by", "centre", "--currency", "eur").stdout == CENTRES
    assert chargeback("--format", "focus").stdout == files(scene)[FOCUS]
    for refused in ("--company", "company.yaml"), ("--snapshots", "."), ("--currency", "GBP"):
        assert chargeback("--by", "team", *refused).exit_code == 2

    damage_company(scene)
    result = chargeback("--by", "team")
    assert (result.exit_code, result.stdout, "is damaged" in result.stderr) == (1, "", True)
