"""Datadog changes a bill that was final. November's logs cost payments $900 and search $300."""

import json

import pytest
from typer.testing import CliRunner

from ddbudget.domain.calendar import Month
from ddbudget.store import kinds
from ddbudget_cli.main import app
from ddbudget_cli.sources.stack import find_stack
from ddbudget_sandbox.datadog import Status
from tests.deployed import Deployed
from tests.permissions import missing
from tests.rig import ALL, COST_BY_TAG, NOVEMBER, Rig, small_account, team

LOGS, BILL = "logs_indexed_15day", "historical_cost"
CORRECTED = {"payments": "1200.00", "search": "500.00", "untagged": "2100.00", "all": "3800.00"}
MOVED, BEHIND = "moved from $4,200.00 to $3,800.00", "has not caught up"


@pytest.fixture
def account():
    return small_account()


@pytest.fixture
def rig(clock, tmp_path, account):
    with Rig(tmp_path) as opened:
        opened.serve(account)
        yield opened


@pytest.fixture
def correct(account, clock):
    def on_the_22nd(*, attributed=True, product=LOGS):
        account.correct("2026-11", product, -400)
        if attributed:
            account.attribute_corrections()
        clock.set("2026-12-22")

    return on_the_22nd


def command(rig, *arguments):
    arguments = [*arguments, "--snapshots", str(rig.snapshots)]
    result = CliRunner().invoke(app, arguments, env=rig.datadog.environment)
    assert result.exit_code == 0, result.output
    return result


def november(rig):
    return rig.check(month="2026-11")


def stored(rig, kind):
    return len(list(rig.snapshots.glob(f"{kind}/datadoghq.com/*/2026-11/*")))


@pytest.mark.parametrize("attributed", [True, False])
def test_a_chargeback_has_the_corrected_bill_and_says_that_it_moved(rig, correct, attributed):
    arguments = ("chargeback", "--by", "team", "--month", "2026-11")
    assert "payments,1500.00" in command(rig, *arguments).stdout
    correct(attributed=attributed)

    result = command(rig, *arguments)

    assert "payments,1200.00,attributed\nsearch,500.00" in result.stdout
    said = " ".join(result.stderr.split())
    assert (MOVED in said, BEHIND in said) == (True, not attributed)


def test_a_quarter_takes_the_correction_and_a_fixed_amount_stays(rig, correct):
    budgets = ALL | {"period": "quarter"}, team("payments", amount="auto")
    rig.check(*budgets)
    correct()

    report = rig.check(*budgets)

    assert report.actuals["all"] == "11840.00"  # 4,240 + 3,800 + 3,800
    assert report.column("amount")["payments"] == "1661.00"
    assert report.warned("2026-11", MOVED)


def test_attribution_is_fetched_daily_until_it_has_caught_up(rig, correct, account, clock):
    november(rig)
    correct(attributed=False)
    asked = []
    for day in (22, 22, 23, 24, 25):
        clock.set(f"2026-12-{day}")
        if day == 24:
            account.attribute_corrections()
        before = len(rig.asked(COST_BY_TAG))
        report = november(rig)
        assert (report.actuals, report.warned(BEHIND)) == (CORRECTED, day < 24)
        asked.append(len(rig.asked(COST_BY_TAG)) > before)

    assert asked == [True, False, True, True, False]
    assert (stored(rig, "historical"), stored(rig, "attribution")) == (2, 2)


def test_attribution_that_failed_hides_nothing_and_is_fetched_again(rig, correct, clock):
    november(rig)
    correct()
    rig.datadog.inject(Status(500), COST_BY_TAG)
    report = november(rig)
    assert (report.actuals, report.warned("could not fetch corrections")) == (CORRECTED, True)

    rig.datadog.heal()
    clock.set("2026-12-23")
    assert not november(rig).warned(BEHIND)


def test_a_fee_that_no_tag_bears_is_not_waited_for(rig, correct, clock):
    november(rig)
    correct(product="audit_trail")
    assert november(rig).actuals == NOVEMBER | {"untagged": "1700.00", "all": "3800.00"}
    before = len(rig.asked(COST_BY_TAG))
    clock.set("2026-12-23")

    assert not november(rig).warned(BEHIND)
    assert len(rig.asked(COST_BY_TAG)) == before


def test_three_bills_are_read_once_a_day_and_stored_once(rig, clock):
    year = ALL | {"period": "year"}
    rig.check(year)
    before = len(rig.asked(BILL))
    for moment in ("22T06", "22T20", "23T06"):
        clock.set(f"2026-12-{moment}")
        assert not rig.check(year).warned("correct")

    months = [each.query["start_month"] for each in rig.asked(BILL)[before:]]
    assert months == ["2026-11", "2026-10", "2026-09"] * 2
    assert stored(rig, "historical") == 1


def test_a_bill_that_nobody_watched_is_read_once_more(rig, correct, clock):
    november(rig)
    correct()
    clock.set("2027-06-21")

    assert november(rig).actuals == CORRECTED


def test_a_bill_that_cannot_be_read_again_still_serves(rig, account, clock):
    rig.serve(account, cost_attribution=False)
    november(rig)
    clock.set("2026-12-22")
    rig.datadog.inject(Status(500), BILL)

    report = november(rig)
    assert (report.actuals, report.warned("could not fetch corrections")) == (NOVEMBER, True)


def test_accuracy_alone_notices_a_correction(rig, correct):
    command(rig, "accuracy")
    correct()

    assert MOVED in " ".join(command(rig, "accuracy").stderr.split())
    assert stored(rig, "attribution") == 2


def test_the_stack_corrects_its_record_and_repeats_nothing(rig, correct, clock):
    clock.set("2026-11-28")
    deployed = Deployed(rig, {})
    deployed.check(team("payments", amount=1100))
    clock.set("2026-12-21")
    deployed.check(team("payments", amount=1100))
    said = len(deployed.stack.alerts)
    assert "closed" in json.dumps(deployed.stack.alerts, default=str)
    correct()

    assert deployed.check(team("payments", amount=1100)).warned(MOVED)

    snapshots = find_stack(deployed.stack.name, None, None).snapshots()
    closing = snapshots.get(kinds.CLOSING, Month("2026-11"))
    assert (closing.total, closing.outcomes[0].final) == (3800, 1200)
    assert deployed.stack.alerts[said:] == []
    assert (deployed.failed(), missing(deployed.stack)) == (set(), set())
