"""How many requests a newcomer waits for, and what a repeat within the hour does without."""

from collections import defaultdict
from contextlib import suppress
from datetime import date

import pytest
from typer.testing import CliRunner

from ddbudget.domain.calendar import Month
from ddbudget_cli.files.reading import read_budgets
from ddbudget_cli.main import app
from ddbudget_cli.sources.figures import evaluate_read
from ddbudget_sandbox.aws.environment import environment
from ddbudget_sandbox.datadog import Status, seeded_account
from tests.rig import COST_BY_TAG, NOVEMBER, ON_THE_21ST, USAGE, Rig, team

HOURLY = "hourly-attribution"
LOADING = "history is still loading"


@pytest.fixture
def rig(clock, tmp_path):
    """With hourly history, and without `--refresh`."""
    with Rig(tmp_path) as opened:
        opened.options = []
        yield opened


def lifelike(seed=1, **shape):
    return seeded_account(seed, first_month="2026-07", months=6, **shape)


def command(rig, *arguments):
    arguments = [*map(str, arguments), "--snapshots", str(rig.snapshots)]
    result = CliRunner().invoke(app, arguments, env=rig.datadog.environment)
    assert result.exit_code == 0, result.output


def made_by(rig, run):
    """The last part of the path of each request that `run` makes."""
    before = len(rig.datadog.requests)
    run()
    return [each.path.rpartition("/")[2] for each in rig.datadog.requests[before:]]


def hourly_days(rig):
    days = defaultdict(set)
    for request in rig.asked(HOURLY):
        days[request.query["usage_type"]].add(request.query["start_hr"])
    return [len(each) for each in days.values()]


@pytest.mark.parametrize(
    ("day", "orgs", "page_size"),
    [("2026-12-21", 1, 500), ("2026-12-10", 3, 500), ("2026-12-21", 1, 100), ("2026-12-01", 1, 50)],
)
def test_init_and_a_first_check_make_at_most_60_requests(rig, clock, day, orgs, page_size):
    clock.set(day)
    rig.serve(lifelike(orgs=orgs), page_size=page_size)
    file = rig.file.with_name("first.yaml")

    command(rig, "init", "--out", file)
    by_check = made_by(rig, lambda: command(rig, "check", "--budgets", file))

    assert len(rig.datadog.requests) <= 60
    assert len(by_check) <= 2


def test_a_first_check_gives_each_product_that_it_begins_eight_days(rig):
    rig.serve(lifelike())
    rig.check()

    assert len(rig.datadog.requests) <= 60
    assert len(hourly_days(rig)) >= 2
    assert min(hourly_days(rig)) >= 8


def test_an_account_with_two_products_gets_all_its_days_and_no_warning(rig):
    rig.serve()

    assert rig.check()["warnings"] == []
    assert set(hourly_days(rig)) == {14}


def test_a_repeat_within_the_hour_only_asks_whose_keys_these_are(rig, clock):
    rig.serve(lifelike(), page_size=100)
    first, again = rig.check(), {}
    clock.set("2026-12-21T06:59")

    assert made_by(rig, lambda: again.update(rig.check())) == ["estimated_cost"]
    assert (again["budgets"], again["warnings"]) == (first["budgets"], first["warnings"])


@pytest.mark.parametrize(
    ("moment", "options"),
    [("2026-12-21T07:00", ()), ("2026-12-21T06:01", ("--refresh",)), ("2026-12-21T05:00", ())],
    ids=["an hour later", "--refresh", "the clock went back"],
)
def test_all_is_fetched_again(rig, clock, moment, options):
    rig.serve(lifelike(), page_size=100)
    rig.check()
    clock.set(moment)

    asked = made_by(rig, lambda: rig.run(*options))
    assert {USAGE, HOURLY, "billable-summary", "projected_cost"} <= set(asked)


@pytest.mark.parametrize("name", ["chargeback", "accuracy"])
def test_other_commands_use_fresh_snapshots_too(rig, name):
    rig.serve()
    arguments = [name, "--by", "team"] if name == "chargeback" else [name]
    command(rig, *arguments)

    assert made_by(rig, lambda: command(rig, *arguments)) == ["estimated_cost"]


def test_a_month_that_was_not_fetched_is(rig):
    rig.serve()
    rig.check()

    assert "historical_cost" in made_by(rig, lambda: rig.check(month="2026-08"))
    assert rig.check(month="2026-11").actuals == NOVEMBER


@pytest.mark.parametrize("path", [USAGE, HOURLY, "projected_cost"])
def test_what_failed_is_fetched_again(rig, path):
    rig.serve().inject(Status(500), path=path)
    assert rig.check().warned("could not fetch")
    rig.serve()

    report = rig.check()
    assert (report.actuals, report["warnings"]) == (ON_THE_21ST, [])
    assert rig.asked(path)
    assert bool(rig.asked(HOURLY)) == (path != "projected_cost")


@pytest.mark.parametrize("path", [USAGE, COST_BY_TAG, HOURLY, "projected_cost"])
def test_what_an_account_is_refused_is_warned_of_again_without_asking(rig, path):
    rig.serve().inject(Status(403), path=path)
    first, again = rig.check(), {}

    assert made_by(rig, lambda: again.update(rig.check())) == ["estimated_cost"]
    assert first.warned("could not fetch")
    assert first.warned(LOADING) == (path == HOURLY)
    assert again["warnings"] == first["warnings"]


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_text("?")])
def test_a_fresh_snapshot_that_is_gone_or_damaged_is_fetched_again(rig, spoil):
    rig.serve()
    rig.check()
    (path,) = rig.snapshots.glob("usage/*/*/2026-12/*.gz")
    spoil(path)

    assert rig.check().actuals == ON_THE_21ST


@pytest.mark.parametrize(("day", "page_size"), [(16, 500), (16, 40), (17, 100), (23, 100)])
def test_no_jump_is_named_in_usage_that_fell_while_history_loads(rig, clock, day, page_size):
    account = lifelike(calm=True)
    for name in account.teams:
        for product in {each for row in account.workloads for each in row.usage}:
            with suppress(ValueError):  # Not every team uses every product.
                account.multiply(name, product, date(2026, 12, 8), 0.5)
    clock.set(f"2026-12-{day}")
    rig.serve(account, page_size=page_size)
    budgets = [team(name, amount=100) for name in account.teams]
    assert rig.check(*budgets).warned(LOADING)

    for anew in (False, True, True):
        with environment(rig.datadog.environment):
            found = evaluate_read(
                read_budgets(rig.file), Month("2026-12"), rig.snapshots, anew=anew
            )
        results = found.standing.results
        assert not any(result.anomalies for result in results)
        assert [d for named in found.drivers(results).values() for d in named if d.since] == []


def test_the_warning_ends_once_daily_snapshots_have_made_a_history(rig, clock, monkeypatch):
    monkeypatch.setattr("ddbudget.jobs.backfill.MOST_SECONDS", -1)
    rig.serve()
    warned = []
    for day in range(14, 20):
        clock.set(f"2026-12-{day}")
        warned.append(rig.check().warned(LOADING, "logs_indexed_15day"))

    assert warned == [True, True, True, True, False, False]
