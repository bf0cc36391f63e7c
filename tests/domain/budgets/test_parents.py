"""Which budget is another's parent."""

from fnmatch import fnmatchcase
from itertools import product
from random import Random

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.parents import find_parents
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.containment import Containment

DERIVED = {
    "department": {
        "from": "team",
        "values": {
            "labs": ["cart-x*"],
            "commerce": ["checkout", "cart-*", "web-*"],
            "data": ["etl"],
        },
    },
    "division": {"from": "department", "values": {"retail": ["commerce", "labs"]}},
    "centre": {"from": "team", "values": {"c1": ["etl", "ml"], "c2": ["checkout", "search"]}},
}
COMPANY = Company.model_validate({"derived_tags": DERIVED})


def budget(name, fields):
    written = Budget.model_validate({"name": name, "amount": 1} | fields)
    return PeriodBudget.of(written, written.period_of(Month("2026-05")), written.amount)


def parents(**budgets):
    return find_parents([budget(*each) for each in budgets.items()], COMPANY)


def tags(**values):
    return {"tags": values}


DEV = {"exclude": tags(env="dev")}


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        ({}, tags(team="a")),
        (tags(team=["a", None]), tags(team=None)),
        (tags(team="a*"), tags(team="ab*c")),
        (tags(team="a"), tags(team="a", env="prod")),
        (tags(team="a"), tags(team="a") | DEV),
        ({"products": ["logs_*"]}, {"products": ["logs_a", "logs_b*"], "orgs": ["x"]}),
        ({"orgs": ["x", "y"]}, {"orgs": ["X"]}),
        (DEV, tags(env="prod")),
        (DEV, {"exclude": tags(env=["dev", "test"])}),
        ({"exclude": {"products": ["logs_*"]}}, {"products": ["apm_*"]}),
        (tags(department="commerce"), tags(team="checkout")),
        (tags(department="commerce"), tags(team=["cart-a", "web-*"])),
        (tags(department="data"), tags(team="etl")),
        (tags(department=None), tags(team="search")),
        (tags(division="retail"), tags(team="cart-*")),
        (tags(division="retail"), tags(department="labs")),
        (tags(centre="c1"), tags(department="data")),
        ({"exclude": tags(department="commerce")}, tags(team="etl")),
    ],
)
def test_a_scope_that_contains_another_and_more_is_its_parent(outer, inner):
    assert parents(outer=outer, inner=inner) == {"inner": "outer"}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (tags(team="a"), tags(team="a")),
        (tags(team="*"), tags(team=None)),
        (tags(team="a*"), tags(team="*b")),
        (tags(team="a"), tags(env="prod")),
        ({"period": "year"}, tags(team="a")),
        ({}, tags(team="a") | {"with_shared": True}),
        (DEV, tags(team="a")),
        ({"exclude": {"orgs": ["labs"]}}, {"orgs": ["abc123"]}),  # It may be the id of labs.
        (tags(department="commerce"), tags(team="cart-x1")),  # An earlier entry takes it.
        (tags(department="commerce"), tags(team="cart-*")),
        (tags(department="misspelt"), tags(centre="c1")),
    ],
)
def test_neither_is_the_parent_of_the_other(one, other):
    assert parents(one=one, other=other) == {}


def test_the_narrowest_is_the_parent():
    found = parents(
        all={},
        retail=tags(division="retail"),
        shop=tags(department="commerce"),
        checkout=tags(team="checkout"),
        prod=tags(team="checkout", env="prod"),
    )
    assert found == {"retail": "all", "shop": "retail", "checkout": "shop", "prod": "checkout"}


def test_a_tie_goes_to_the_key_that_is_derived_first_and_then_by_name():
    budgets = {
        "a": tags(centre="c2"),
        "z": tags(department="commerce"),
        "y": tags(department="commerce"),
        "checkout": tags(team="checkout"),
    }
    assert parents(**budgets) == parents(**dict(reversed(budgets.items()))) == {"checkout": "y"}


def fits(patterns, value):
    return any(p == value or (p and value and fnmatchcase(value, p)) for p in patterns)


def cells():
    """Every kind of cost, with its derived tags worked out here."""
    teams = ["checkout", "cart-a", "cart-x1", "web-1", "etl", "ml", "search", "other", None]
    for team, env, name in product(teams, ["prod", "dev", None], ["logs_a", "logs_b", "apm"]):
        cell = {"team": team, "env": env, "product": name}
        for key, tag in DERIVED.items():
            entries = tag["values"].items()
            cell[key] = next((v for v, each in entries if fits(each, cell[tag["from"]])), None)
        yield cell


def random_budget(random):
    """Its fields, and the cells that it takes."""
    choices = {
        "team": ["checkout", "cart-*", "c*", "*", "etl", "cart-x1", None],
        "env": ["prod", "dev", None],
        "department": ["commerce", "labs", "data", "*", None],
        "division": ["retail", None],
        "centre": ["c1", "c2", "c*"],
    }

    def some(count):
        keys = random.sample(list(choices), count)
        return {key: random.sample(choices[key], random.choice([1, 1, 2])) for key in keys}

    def has(cell, wanted):
        return all(fits(patterns, cell[key]) for key, patterns in wanted.items())

    wanted, unwanted = some(random.choice([0, 1, 1, 1, 2])), some(random.choice([0, 0, 0, 1]))
    products = random.choice([[], [], ["logs_*"], ["logs_a"]])
    fields = {"tags": wanted, "products": products}
    return fields | ({"exclude": {"tags": unwanted}} if unwanted else {}), {
        place
        for place, cell in enumerate(cells())
        if has(cell, wanted | {"product": products or ["*"]})
        and not (unwanted and has(cell, unwanted))
    }


@pytest.mark.parametrize("seed", range(20))
def test_a_parent_has_all_of_its_childs_cost_and_the_index_misses_none(seed):
    random = Random(seed)
    drawn = {f"b{n}": random_budget(random) for n in range(25)}
    budgets = [budget(name, fields) for name, (fields, _) in drawn.items()]
    found, contains = find_parents(budgets, COMPANY), Containment(COMPANY).contains
    assert found
    for inner, outer in product(budgets, budgets):
        is_inside = contains(outer.scope, inner.scope)
        assert is_inside or found.get(inner.name) != outer.name
        assert not is_inside or drawn[inner.name][1] <= drawn[outer.name][1]
        if is_inside and not contains(inner.scope, outer.scope) and drawn[inner.name][1]:
            assert inner.name in found
