"""Random incidents around the end of June, with all that is said held to the simulator's bill."""

from dataclasses import replace
from random import Random

import pytest

from ddbudget.domain.calendar import HOUR, Month
from ddbudget_sandbox.datadog import (
    CONTAINERS,
    INFRA_HOST,
    LOGS_INDEXED,
    PARENT,
    TIMESERIES,
    Allotment,
    Org,
    Tiers,
)
from tests.incidents import Stack, budget, said
from tests.watching import at, service, shop

TEAMS, CHILD, MONTHS = (
    ("checkout", "search", "ads"),
    Org("Acme EU", "acme0eu"),
    ("2026-06", "2026-07"),
)
CONTRACTS = {
    "on demand": (LOGS_INDEXED, 0, {}),
    "a commitment that runs out": (LOGS_INDEXED, 0.8, {}),
    "a commitment with a little room": (LOGS_INDEXED, 1.08, {}),
    "a commitment with much room": (LOGS_INDEXED, 2, {}),
    "tiers": (LOGS_INDEXED, 0, {"rates": Tiers(((10**7, 0.7),))}),
    "an average": (TIMESERIES, 0.8, {}),
    "an allotment": (TIMESERIES, 0, {"allotment": Allotment(INFRA_HOST.name, 5000)}),
    "by the hour": (CONTAINERS, 0.8, {}),
    "by the hour, with room": (CONTAINERS, 1.3, {}),
    "a peak": (INFRA_HOST, 0.9, {}),
    "a peak with room": (INFRA_HOST, 1.2, {}),
    "hosts by the hour": (INFRA_HOST, 0.8, {"by_the_hour": True}),
}
"""The product that surges, the part of its usage that is committed, and its other terms."""


def company(contract, seed):
    """Six services of three teams in two orgs, and the product of theirs that is to surge."""
    (product, committed, terms), random = CONTRACTS[contract], Random(f"{contract}/{seed}")
    products = list(dict.fromkeys([product, INFRA_HOST] if "allotment" in terms else [product]))
    sizes = [random.uniform(0.5, 2) for _ in range(6)]
    weekend = random.uniform(0.7, 1) if product is LOGS_INDEXED else 1
    services = [
        service(
            f"api-{n}",
            TEAMS[n % 3],
            products,
            size,
            random.choice([PARENT, CHILD]),
            noise=0.02,
            seed=n,
            weekend=weekend,
        )
        for n, size in enumerate(sizes)
    ]
    account = shop(products, orgs=(PARENT, CHILD), prorated=random.random() < 0.5)
    used = shop([product], commitment=committed * sum(sizes) * (5 + 2 * weekend) / 7).products[0]
    contract = [replace(used, **terms), *account.products[1:]]
    return replace(account, products=contract, workloads=services), product.name


def plant(account, product, random, *, lasting):
    """Two to four services surge at about the same time. Returns the first and the last hour."""
    begin = at("2026-06-27T00") + HOUR * random.randrange(24 if lasting else 120)
    end = begin + HOUR * random.randrange(12, 40)
    for n in random.sample(range(6), random.randrange(2, 5)):
        since, until = (each + HOUR * random.randrange(2) for each in (begin, end))
        factor = random.uniform(3, 10)
        account.surge({"service": f"api-{n}"}, product, since, factor, None if lasting else until)
    return begin, end + HOUR


def watched(contract, seed, *, lasting):
    (calm, _), (account, product) = company(contract, seed), company(contract, seed)
    begin, end = plant(account, product, Random(f"{seed}/{contract}"), lasting=lasting)
    amounts = {
        team: round(calm.true_cost("2026-05", tags={"team": team}) * 11 / 10) for team in TEAMS
    }
    budgets = [budget(team, amount) for team, amount in amounts.items()]
    budgets.append({"name": "all", "amount": sum(amounts.values()), "slack": "#finops"})
    stack = Stack.of(account, *budgets, since=f"{begin:%FT%H}")
    last = begin + 12 * HOUR if lasting else end + 5 * HOUR
    return calm, account, product, stack.run_to(f"{last:%FT%H}", every=2)


def added_to_the_bill(calm, account, product):
    """By team and for "all": each month's added cost, shared by the usage that each team added."""
    added = dict.fromkeys([*TEAMS, "all"], 0.0)
    for month in MONTHS:
        cost = float(account.true_cost(month) - calm.true_cost(month))
        usage = {
            team: used(account, product, month, team) - used(calm, product, month, team)
            for team in TEAMS
        }
        for name, part in (usage | {"all": sum(usage.values())}).items():
            added[name] += cost * part / (sum(usage.values()) or 1)
    return added


def used(account, product, month, team):
    terms = next(each for each in account.products if each.name == product)
    own = [each.usage[product] for each in account.workloads if each.tags["team"] == [team]]
    if terms.by_the_hour:  # The day's figure of hourly hosts is their peak, which is not billed.
        hours = [at(f"{month}-01T00") + HOUR * hour for hour in range(Month(month).days * 24)]
        surges = [(usage, surge) for usage in own for surge in usage.surges]
        return sum(u.level * (s.factor - 1) * sum(map(s.covers, hours)) for u, s in surges)
    whole = max if terms.kind is INFRA_HOST.kind else sum
    return sum(whole(usage.daily(Month(month).first_day)) for usage in own)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("contract", CONTRACTS)
def test_what_a_surge_is_said_to_have_cost_is_within_a_quarter_of_the_bill(contract, seed):
    calm, account, product, alerts = watched(contract, seed, lasting=False)

    for name, truth in added_to_the_bill(calm, account, product).items():
        own = [each for each in alerts if each.budget == name]
        ends = [each for each in own if each.kind == "subsided"]
        # A cost is told if it is clearly notable, and only once.
        assert len(ends) == 1 if truth > 0.02 * float(calm.true_cost("2026-05")) else len(ends) <= 1
        for end in ends:
            if end.cost is None:
                assert float(end.details.at_most) >= 0.75 * truth
            else:
                assert float(end.cost) == pytest.approx(truth, rel=0.25, abs=25)
            assert truth < 25 or "within" not in said(end)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("contract", CONTRACTS)
def test_a_budget_is_never_said_to_end_under_its_amount_when_it_clearly_will_not(contract, seed):
    _, account, _, alerts = watched(contract, seed, lasting=True)

    latest = {each.budget: each for each in alerts if each.kind == "surge"}
    assert latest or "room" in contract
    for name, surge in latest.items():
        truth = account.true_cost("2026-06", tags=None if name == "all" else {"team": name})
        assert surge.forecast_if_lasting > surge.amount or truth < surge.amount * 11 / 10
        assert surge.forecast_if_lasting < truth * 3 / 2  # Series that join in later change it.
