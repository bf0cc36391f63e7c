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
        return tables(evaluation, evaluation.standing.results, monthly_spend(evaluation))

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

    assert names(x for table in found for x in (*table.counted, *table.overlapping)) == list(cells)
    assert names(x for table in found for x in table.incomplete) == sorted(
        {each["name"] for each in budgets} - cells.keys()
    )
    for table in found:
        period = Period.parse(table.period)
        so_far, whole = len(Period(period.first, MAY).months), len(period.months)
        taken = set().union(*(cells[line.name] for line in table.counted))
        monthly = sum(BILL[cell] for cell in taken)
        assert (table.total is None) == (not table.counted)
        if table.total:
            assert table.total.amount == 100 * len(table.counted)
            assert (table.total.actual, table.total.past) == (so_far * monthly, [monthly] * 3)
            assert float(table.total.forecast) == pytest.approx(whole * monthly, rel=0.03)
        assert table.account.actual == so_far * sum(BILL.values())
        assert float(table.account.forecast) == pytest.approx(whole * sum(BILL.values()), rel=0.03)
        # Nothing with cost is left out without cause.
        assert all(cells[x.name] & taken for x in table.overlapping if cells[x.name])


def test_a_family_is_totalled_rather_than_one_larger_budget_that_cuts_across_it(tables_of):
    (table,) = tables_of(
        {"name": "company"},
        {"name": "infra", "products": ["infra_host"]},
        {"name": "team", "for_each": "team"},
        {"name": "nobody", "tags": {"team": None}},
    )
    assert names(table.counted) == ["nobody", "team/a", "team/b"]
    assert names(table.overlapping) == ["company", "infra"]
    assert table.total.actual == sum(BILL.values())
    assert table.total.variance == table.total.forecast - 300


def test_a_budget_without_data_adds_no_amount_to_the_total(tables_of):
    (table,) = tables_of({"name": "company"}, {"name": "squad", "tags": {"squad": "a"}})
    assert (names(table.counted), names(table.incomplete)) == (["company"], ["squad"])
    assert table.total.amount == Decimal(100)
    assert table.incomplete[0].past == [None] * 3
