"""The table of budgets: its totals count no cost twice."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import product
from random import Random

import pytest

from benchmarks.replay import Direct, Memory
from ddbudget.datadog.client import Datadog
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month, Period
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget_cli.report.months import monthly_spend
from ddbudget_cli.report.variance import tables
from ddbudget_sandbox.datadog import (
    APM_HOST,
    AUDIT_TRAIL,
    INFRA_HOST,
    PARENT,
    Account,
    Api,
    Org,
    Usage,
    Workload,
)

NOW, MAY = datetime(2026, 5, 20, 9, tzinfo=UTC), Month("2026-05")
ORGS = {"acme": PARENT, "labs": Org("Labs", "labs0child")}
CHOICES = {
    "orgs": list(ORGS),
    "products": ["infra_host", "apm_host", "audit_trail"],
    "team": ["a", "b", None],
    "env": ["prod", "dev"],
}
HOSTS = {
    cell: Random(n).randrange(4) * 3
    for n, cell in enumerate(
        product(ORGS, ["infra_host", "apm_host"], ["a", "b", None], ["prod", "dev"])
    )
}
BILL = {cell: 10 * hosts for cell, hosts in HOSTS.items() if hosts}
BILL["acme", "audit_trail", None, None] = 2000
"""Every month's dollars, by org, product, team and env."""


@pytest.fixture(scope="module")
def tables_of():
    products = [replace(each.terms(price=10), markup=Decimal(1)) for each in (INFRA_HOST, APM_HOST)]
    workloads = [
        Workload(
            ORGS[org],
            {"team": [team] if team else [], "env": [env]},
            {name: Usage(HOSTS[org, name, team, env]) for name in ("infra_host", "apm_host")},
        )
        for org, team, env in product(ORGS, CHOICES["team"], CHOICES["env"])
    ]
    account = Account([*products, AUDIT_TRAIL], workloads, list(ORGS.values()))
    months = set(Period(Month("2026-01"), MAY).months)
    snapshots, _ = refresh(Datadog(Direct(Api(account), NOW)), Memory(), NOW, MAY, months)
    loader = Loader(snapshots, NOW)

    def tables_of(*budgets):
        valid = [Budget.model_validate({"amount": 100} | each) for each in budgets]
        evaluation = evaluate(valid, loader, MAY, keep=False)
        return tables(evaluation, monthly_spend(evaluation))

    return tables_of


def names(lines):
    return sorted(line.name for line in lines)


def random_scope(random):
    """As a budget writes it, and the cells of the bill that it takes."""
    wanted = {
        key: random.choice(CHOICES[key])
        for key in random.sample(list(CHOICES), random.randrange(3))
    }
    cells = {
        cell
        for cell in BILL
        if all(wanted.get(key, value) == value for key, value in zip(CHOICES, cell, strict=True))
    }
    scope = {key: [wanted.pop(key)] for key in ("orgs", "products") if key in wanted}
    if "env" not in wanted and random.random() < 0.3:
        scope["exclude"] = {"tags": {"env": "dev"}}
        cells = {cell for cell in cells if cell[3] != "dev"}
    return scope | {"tags": wanted}, cells


@pytest.mark.parametrize("seed", range(15))
def test_a_total_is_the_cost_of_the_cells_that_its_budgets_take_each_once(tables_of, seed):
    random = Random(seed)
    budgets, cells = [], {}
    for name in "abcdefghijkl":
        scope, cells[name] = random_scope(random)
        if scope.get("products") == ["audit_trail"] and any(scope["tags"].values()):
            del cells[name]  # No tag's share of it is known, so the budget has no figure.
        budgets.append(
            {"name": name, "period": random.choice(["month", "quarter", "year"]), **scope}
        )
    found = tables_of(*budgets)

    lines = [line for table in found for line in table.lines]
    assert names(lines) == sorted(each["name"] for each in budgets)
    assert names(line for line in lines if line.variance is not None) == list(cells)
    for table in found:
        period = Period.parse(table.period)
        so_far, whole = len(Period(period.first, MAY).months), len(period.months)
        assert table.account.actual == so_far * sum(BILL.values())
        assert float(table.account.forecast) == pytest.approx(whole * sum(BILL.values()), rel=0.03)
        for level in (table.top, *(line.below for line in table.lines if line.below)):
            taken = set().union(*(cells[line.name] for line in level.counted))
            monthly, total = sum(BILL[cell] for cell in taken), level.total
            assert (total is None) == (not level.counted)
            if total:
                assert total.amount == 100 * len(level.counted)
                assert (total.actual, total.past) == (so_far * monthly, [monthly] * 3)
                assert float(total.forecast) == pytest.approx(whole * monthly, rel=0.03)
            # Nothing with cost is left out without cause.
            assert all(cells[x.name] & taken for x in level.overlapping if cells[x.name])


def test_a_family_is_totalled_rather_than_one_larger_budget_that_cuts_across_it(tables_of):
    (table,) = tables_of(
        {"name": "company"},
        {"name": "infra", "products": ["infra_host"]},
        {"name": "team", "for_each": "team"},
        {"name": "nobody", "tags": {"team": None}},
    )
    assert names(table.top.counted) == ["nobody", "team/a", "team/b"]
    assert names(table.top.overlapping) == ["infra"]
    assert table.top.total.actual == sum(BILL.values())
    assert table.top.total.variance == table.top.total.forecast - 300


def test_the_accounts_budget_is_the_total(tables_of):
    (table,) = tables_of({"name": "company", "amount": 7000}, {"name": "team", "for_each": "team"})
    total = table.account_budget
    assert (total.name, total.amount, total.actual) == ("company", 7000, sum(BILL.values()))
    assert table.top.total.amount == 200


def test_a_budget_without_data_adds_no_amount_to_the_total(tables_of):
    (table,) = tables_of(
        {"name": "a", "tags": {"team": "a"}}, {"name": "squad", "tags": {"squad": "a"}}
    )
    assert (names(table.top.counted), names(table.top.incomplete)) == (["a"], ["squad"])
    assert table.top.total.amount == Decimal(100)
    assert table.top.incomplete[0].past == [None] * 3
