"""Amounts beside the bill, in `check`, `doctor`, `plan` and `apply`.

In November search cost $2,700, which was the most of any team, and the account $7,500.
"""

import json
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from botocore.exceptions import ClientError

from ddbudget_sandbox.datadog import AUDIT_TRAIL, PARENT, Usage, Workload

SEARCH = {"tags": {"team": "search"}}


def write(*budgets):
    Path("b.json").write_text(json.dumps({"budgets": budgets}))
    return "b.json"


@pytest.fixture
def doubts(datadog, ddbudget):
    def doubts(*budgets):
        shown = ddbudget("check", write(*budgets), "--format", "json", env=datadog.environment)
        marks = ("ten times", "a tenth", "the same", "share a scope")
        return [w for w in json.loads(shown.stdout)["warnings"] if any(m in w for m in marks)]

    return doubts


SLIPS = [
    (SEARCH | {"amount": 3}, "under a tenth of what its scope costs, about $2,700. Is the amount"),
    (SEARCH | {"amount": 33000}, "$33,000 a month is over ten times"),
    (SEARCH | {"amount": 33000}, "Is it a year's amount?"),
    (SEARCH | {"amount": 3000, "period": "year"}, "about $32,400. Is it a month's amount?"),
    (SEARCH | {"amount": 9, "period": "quarter"}, "$9.00 a quarter is under a tenth"),
    (SEARCH | {"amount": 3_000_000}, "too many digits"),
    (SEARCH | {"amount": 3, "start": "2027-01"}, "in thousands"),
    (SEARCH | {"amounts": {"2027-01": 3}}, "in thousands"),
    ({"amount": 500}, "about $7,500. It has no scope"),
    ({"amount": 3, "for_each": "team"}, "its typical member"),
    ({"amount": 40000, "for_each": "team"}, "its costliest member costs, about $2,700"),
    ({"amount": "auto", "for_each": "team", "overrides": {"search": {"amount": 3}}}, "'b/search'"),
]
SOUND = [
    SEARCH | {"amount": 300},
    SEARCH | {"amount": 26000},
    SEARCH | {"amount": "0.05"},
    SEARCH | {"amount": 33000, "period": "year"},
    SEARCH | {"amount": 3000, "period": "year", "start": "2026-12"},
    SEARCH | {"amount": "auto", "headroom": 1000},
    SEARCH | {"amount": 3, "end": "2026-11"},
    SEARCH | {"amount": 5, "exclude": {"products": "logs_*"}},
    {"amount": 5000, "products": "siem"},
    {"amount": 20000, "for_each": "team", "products": ["logs_*"]},
    {"amount": 3, "for_each": "taem"},
]


@pytest.mark.parametrize("day", [1, 4, 12])
def test_slips_are_named_and_sound_amounts_pass_on_any_day(doubts, clock, day):
    clock.move_to(datetime(2026, 12, day, 7, tzinfo=UTC))
    sound = [{"name": f"b{index}"} | budget for index, budget in enumerate(SOUND)]

    assert [each for each in doubts(*sound) if "scope and period" not in each] == []
    assert "in thousands" in doubts({"name": "b", "amount": 3} | SEARCH)[0]


def test_each_slip_gets_its_likely_cause(doubts):
    for budget, words in SLIPS:
        (warning,) = doubts({"name": "b"} | budget)
        assert words in warning


@pytest.mark.parametrize(
    ("began", "today", "amount"),
    [
        ("2026-11-29", 1, 3000),
        ("2026-11-29", 12, 3000),
        ("2026-12-09", 12, 30000),
        ("2026-12-02", 12, 5),
    ],
)
def test_a_new_team_is_not_judged_by_its_first_days(account, request, clock, began, today, amount):
    usage = {"logs_indexed_15day": Usage(30e6, starts=date.fromisoformat(began))}
    account.workloads = [*account.workloads, Workload(PARENT, {"team": ["new"]}, usage)]
    clock.move_to(datetime(2026, 12, today, 7, tzinfo=UTC))

    assert not request.getfixturevalue("doubts")(
        {"name": "b", "tags": {"team": "new"}, "amount": amount}
    )


@pytest.mark.parametrize("factor", [0.01, 50])
def test_a_runaway_or_a_collapse_casts_no_doubt_on_the_amount(account, doubts, factor):
    account.multiply("search", "logs_indexed_15day", date(2026, 12, 1), factor)

    assert not doubts({"name": "b", "amount": 3000} | SEARCH)


def test_a_credit_casts_no_doubt_on_the_amount(account, request, clock):
    account.products = [*account.products[:-1], replace(AUDIT_TRAIL, credit=Decimal(7000))]
    clock.move_to(datetime(2026, 12, 1, 7, tzinfo=UTC))

    assert not request.getfixturevalue("doubts")({"name": "b", "amount": 8000})


def test_many_slips_take_few_lines(doubts):
    said = doubts(*({"name": f"b{index}", "amount": 3} for index in range(200)))

    assert len(said) == 5
    assert "the same goes for 197 budgets: b3, b4" in said[3]
    assert "b0, b1, b2, b3, b4 and 195 more have the same scope and period" in said[4]


def test_budgets_that_differ_in_period_or_follow_each_other_are_no_twins(doubts):
    assert not doubts(
        {"name": "this", "amount": 3000, "end": "2026-12"} | SEARCH,
        {"name": "next", "amount": 3000, "start": "2027-01"} | SEARCH,
        {"name": "quarter", "amount": 9000, "period": "quarter"} | SEARCH,
    )


def test_doctor_warns_and_passes(datadog, ddbudget):
    file = write({"name": "b", "amount": 3} | SEARCH)

    assert "in thousands" in ddbudget("doctor", file, env=datadog.environment).said


@pytest.mark.parametrize("command", ["plan", "apply"])
def test_a_stack_compares_once_it_has_data_that_the_role_may_read(
    stack, datadog, ddbudget, command, monkeypatch
):
    def deny(*_):
        raise ClientError({"Error": {"Code": "AccessDenied"}}, "ListObjectsV2")

    file = write({"name": "b", "amount": 3} | SEARCH, {"name": "twin", "amount": 3000} | SEARCH)
    before = ddbudget("budgets", command, file).stderr
    ddbudget("run")
    datadog.requests.clear()
    after = ddbudget("budgets", command, file).stderr
    monkeypatch.setattr("ddbudget.store.blobs.Bucket.names", deny)
    denied = ddbudget("budgets", command, file).stderr

    assert ["thousands" in each for each in (before, after, denied)] == [False, True, False]
    assert ["not compared" in each for each in (before, after, denied)] == [False, False, True]
    assert all("b, twin have the same scope" in each for each in (before, after, denied))
    assert not datadog.requests
