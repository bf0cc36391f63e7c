"""What `exclude` leaves out of spend, forecasts, drivers, coverage and `auto` amounts."""

from dataclasses import replace
from decimal import Decimal
from fnmatch import fnmatchcase
from itertools import product
from random import Random

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.spend.allocation import allocate
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.coverage import uncovered
from ddbudget.domain.spend.products import Catalogue
from ddbudget_sandbox.datadog import Change, Usage
from tests.company import LOGS, Company, day, team
from tests.rig import ALL

DECEMBER = Month("2026-12")
ORGS = {"id1": "Acme", "id2": "Acme Labs", "id3": "Sandbox"}
VALUES = {"team": ["web", "web-2", "data", None], "env": ["prod", "dev", None]}
USED = ["logs_a", "logs_b", "hosts"]


def but(name, **exclude):
    return ALL | {"name": name, "exclude": exclude}


def budget(name="b", amount=10**6, **fields):
    return Budget.model_validate({"name": name, "amount": amount} | fields)


def random_parts(random):
    def some(values):
        return random.sample(values, random.randint(1, 2))

    tags = {key: some([*VALUES[key], "*", "w*"]) for key in some(list(VALUES))}
    products, orgs = some([*USED, "support", "logs_*"]), some(["id1", "acme*", "sandbox", "x"])
    parts = {"tags": tags, "products": products, "orgs": orgs}
    return {name: part for name, part in parts.items() if random.random() < 0.5}


def matched(parts, org, values, name):
    """Whether each part that is given matches one piece of cost."""

    def fits(patterns, text):
        return any(p == text or (p and text and fnmatchcase(text, p)) for p in patterns)

    tags = dict(zip(VALUES, values, strict=True))
    tests = {
        "tags": lambda given: all(fits(given[key], tags[key]) for key in given),
        "products": lambda given: fits(given, name),
        "orgs": lambda given: fits(given, org) or fits(given, ORGS[org].lower()),
    }
    return [tests[part](given) for part, given in parts.items()]


def random_month(random):
    """A unit of usage costs $1, and `support` has no usage. Returns each piece of cost too."""
    rows = {
        label: [random.randint(1, 99) for _ in USED] for label in product(ORGS, *VALUES.values())
    }
    pieces = {(org, (None, None), "support"): random.randint(-50, 500) for org in ORGS}
    for (org, *values), units in rows.items():
        pieces |= {(org, tuple(values), p): cost for p, cost in zip(USED, units, strict=True)}
    costs = {org: dict.fromkeys([*USED, "support"], 0) for org in ORGS}
    for (org, _, name), cost in pieces.items():
        costs[org][name] += cost
    usage = Breakdown.of(rows, keys=list(VALUES), fields=USED, org_names=ORGS)
    bill = Bill(org_names=ORGS, costs=costs, days={DECEMBER.first_day: {}})
    return allocate(DECEMBER, Basis.ESTIMATED, bill, usage, Catalogue(), lambda: None), pieces


@pytest.mark.parametrize("seed", range(10))
def test_what_is_kept_and_what_is_excluded_add_up_to_the_scope(seed):
    random = Random(seed)
    allocation, pieces = random_month(random)
    for _ in range(40):
        parts, exclude = random_parts(random), random_parts(random)
        inside = {piece: cost for piece, cost in pieces.items() if all(matched(parts, *piece))}
        excluded = sum(cost for piece, cost in inside.items() if any(matched(exclude, *piece)))
        scope = budget(**parts, exclude=exclude).scope

        kept = sum(allocation.spend(scope).values())
        whole = sum(allocation.spend(budget(**parts).scope).values())

        assert round(kept + excluded, 6) == round(whole, 6) == sum(inside.values())
        if parts or exclude:
            assert round(uncovered(allocation, [scope]) + kept, 6) == sum(pieces.values())


def test_it_applies_to_the_running_month_its_forecast_and_a_closed_month(rig):
    rig.serve()
    budgets = (
        but("product", products="audit_*"),
        but("team", tags={"team": "Search"}),
        but("untagged", tags={"team": None}),
        but("both", tags={"team": "search"}, products="infra_host"),
    )

    december, november = rig.check(*budgets), rig.check(*budgets, month="2026-11")

    assert list(december.actuals.values()) == ["1760.00", "3270.00", "1660.00", "2570.00"]
    assert list(november.actuals.values()) == ["2200.00", "3600.00", "2100.00", "2900.00"]
    forecasts = list(map(float, december.column("forecast").values()))
    assert forecasts == pytest.approx([2240, 3630, 2140, 2930], rel=0.01)
    assert not december.warned("exclu")


def test_a_key_that_datadog_does_not_attribute_by_is_no_data(rig):
    rig.serve()

    [result] = rig.check(but("b", tags={"stage": "dev"}))["budgets"]

    assert (result["status"], result["actual"]) == ("no_data", None)
    assert "by the tag key 'stage'" in result["problem"]


@pytest.mark.parametrize(
    ("exclude", "actual", "warning"),
    [
        ({"tags": {"team": "serch"}}, "3760.00", "in `exclude`, no usage has team:serch; did you"),
        ({"products": "support"}, "3760.00", "in `exclude`, the bill has no product support"),
        ({"orgs": "Sandbox"}, "3760.00", "in `exclude`, the bill has no org sandbox"),
        ({"products": "*"}, "0.00", "`exclude` leaves out all of its cost"),
    ],
)
def test_excluding_nothing_or_everything_is_a_warning_and_no_problem(rig, exclude, actual, warning):
    rig.serve()

    report = rig.check(but("b", **exclude))

    assert (report.actuals["b"], report.column("problem")["b"]) == (actual, None)
    assert report.warned(warning)


def test_a_family_and_an_auto_amount_leave_it_out():
    exclude = {"tags": {"team": "others"}, "products": "infra_host"}
    budgets = [
        budget("teams", for_each="team", exclude=exclude),
        budget("auto", "auto", exclude=exclude),
    ]

    results = Company([team("web", hosts=5)], budgets).check("2026-12-12")

    assert {name: each.actual for name, each in results.items()} == {
        "teams/web": 1000,
        "auto": 1000,
    }
    assert results["auto"].budget.amount == Decimal("3373.33")  # 92 days in 3 months, and 10%.


def test_an_excluded_jump_is_neither_an_anomaly_nor_a_driver():
    def jumping(name, factor):
        usage = Usage(10_000, changes=(Change(day("2026-12-12"), factor),))
        return replace(team(name), usage={LOGS.name: usage})

    budgets = [
        budget("all"),
        budget("calm", exclude={"tags": {"team": ["web", "data"]}}),
        budget("some", exclude={"tags": {"team": "web"}}),
    ]
    acme = Company([jumping("web", 20), jumping("data", 4)], budgets)
    acme.live("2026-12-10", "2026-12-17")

    jumps = {a.budget: a.details.drivers[0].tags for a in acme.alerts if a.kind == "anomaly"}
    assert jumps == {"all": ("team:web",), "some": ("team:data",)}


def test_only_an_exclusion_changes_a_fingerprint_or_what_is_stored():
    def settled(**fields):
        written = budget(tags={"team": "a"}, **fields)
        return PeriodBudget.of(written, Period(DECEMBER, DECEMBER), Decimal(5))

    plain, excluding = settled(exclude={}), settled(exclude={"orgs": "x"})

    assert plain.fingerprint == stable_id("5.00", (("team", ("a",)),), (), ())
    assert plain.model_dump()["scope"].keys() == {"tags", "products", "orgs"}
    assert "by_id" not in plain.model_dump()
    assert budget(exclude={}).written() == {"name": "b", "amount": 10**6}
    assert excluding.fingerprint not in (
        plain.fingerprint,
        settled(exclude={"products": "x"}).fingerprint,
    )
    assert PeriodBudget.model_validate_json(excluding.model_dump_json()) == excluding
