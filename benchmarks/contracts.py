"""Each kind of contract alone: how far off the account's forecast is, from day 6 on.

The product is the whole bill, but for a few hosts that bring its allotment.
"""

import itertools
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from decimal import Decimal
from random import Random
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks import odd_terms as odd
from benchmarks.odd_terms import UNITS
from benchmarks.replay import standings
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget_sandbox.datadog import (
    APM_HOST,
    CONTAINERS,
    INDEXED_SPANS,
    INFRA_HOST,
    INGESTED_SPANS,
    LOGS_INDEXED,
    PARENT,
    TIMESERIES,
    Account,
    Allotment,
    Api,
    Behaviour,
    Change,
    Kind,
    Product,
    Tiers,
    Usage,
    Workload,
)

FIRST_RUN, SCORED_FROM = 3, 6
MOST_ERROR = 0.1
MONTHS = (Month("2026-08"), Month("2026-09"))
"""One begins on a Saturday, and one on a Tuesday."""
BUSIER = 4 / 3
HOSTS = 30
LEAST_IN_RANGE = 0.7
TOUCHIEST, DRAWS = "allotment that runs out", 10
"""It magnifies noise fivefold, so it is also tried with other draws of the noise."""
_ALL = [Budget(name="all", amount=10**9)]


def _sold(
    product: Product, committed: float = 0.0, allotted: float = 0.0, **terms: Any
) -> list[Product]:
    """At $0.10 a unit, with these parts of an ordinary month committed and allotted."""
    parent = (INFRA_HOST if product.kind is Kind.AVERAGE else APM_HOST).terms(price=10)
    sold = replace(product.terms(price="0.1", commitment=round(committed * UNITS)), **terms)
    if not allotted:
        return [sold]
    return [replace(sold, allotment=Allotment(parent.name, allotted * UNITS / HOSTS)), parent]


_TIERS = Tiers(((UNITS / 4, 0.75), (UNITS / 2, 0.5)))
KINDS: dict[str, tuple[list[Product], dict[str, Any]]] = {
    "commitment": (_sold(LOGS_INDEXED, 0.6), {}),
    "premium of 10%": (_sold(LOGS_INDEXED, 0.6, markup=Decimal("1.1")), {}),
    "premium of 100%": (_sold(TIMESERIES, 0.6, markup=Decimal(2)), {}),
    "allotment that runs out": (_sold(INGESTED_SPANS, allotted=0.8), {}),
    "allotment of a level": (_sold(TIMESERIES, 0.3, 0.4), {}),
    "hourly containers": (_sold(CONTAINERS, 0.2, 0.4), {}),
    "hourly hosts, in hours": (
        _sold(replace(INFRA_HOST, kind=Kind.SUM), 0.5, by_the_hour=True),
        {},
    ),
    "tiers": (_sold(LOGS_INDEXED, rates=_TIERS), {}),
    "stalls": (_sold(LOGS_INDEXED, 0.3), {"stalls": (8, 9, 17)}),
    "usage ahead of cost": (_sold(LOGS_INDEXED, 0.3), {"cost_lag_days": 3, "usage_lag_days": 1}),
    "usage behind cost": (_sold(LOGS_INDEXED, 0.3), {"cost_lag_days": 1, "usage_lag_days": 3}),
}


UNFORESEEN = {
    "busiest days free": _sold(odd.billed(odd.BusiestDaysFree, LOGS_INDEXED), 0.3),
    "dearer from mid-month": _sold(odd.billed(odd.DearerFromMidMonth, LOGS_INDEXED), 0.3),
}
"""Made up after the price model was written. Do not fit it to them."""
UNSHOWN = {
    "allotment that suffices": _sold(INDEXED_SPANS, 0.4, 0.7),
    "sold in blocks": _sold(LOGS_INDEXED, 0.3, rates=odd.in_blocks),
    "triple past fair use": _sold(TIMESERIES, 0.3, rates=odd.past_fair_use),
    "capped on demand": _sold(LOGS_INDEXED, 0.3, rates=odd.up_to_a_cap),
    "minimum on demand": _sold(TIMESERIES, 0.3, rates=odd.with_a_minimum),
    "surcharge for any excess": _sold(LOGS_INDEXED, 0.6, rates=odd.with_a_surcharge),
    "ever cheaper": _sold(TIMESERIES, 0.3, rates=odd.ever_cheaper),
    "charged weekly": _sold(odd.billed(odd.ChargedWeekly, LOGS_INDEXED), 0.3),
    "billed on the busiest day": _sold(odd.billed(odd.BusiestDay, LOGS_INDEXED), 0.3),
    **UNFORESEEN,
}


class Case(NamedTuple):
    products: list[Product]
    switches: dict[str, Any]
    month: Month
    busier: bool
    terms: bool
    """Whether billable summary has committed and on-demand usage."""
    draw: str = ""
    """Each gives other noise."""


class Outcome(NamedTuple):
    errors: list[float]
    """Of each day's forecast, as a part of the true cost."""
    in_range: list[bool]
    last_month: float
    """The error of taking last month's bill for this one's."""
    anomalies: int


class Row(NamedTuple):
    worst: float
    mean: float
    last_month: float
    in_range: float
    anomalies: int


def run() -> bool:
    print(f"The account's error from day {SCORED_FROM}, in calm simulated months")
    print(f"{'':26}{'worst':>8}{'mean':>8}{'last month':>12}{'in range':>10}{'anomalies':>11}")
    with ProcessPoolExecutor() as pool:
        known = [_row(name, pool.map(replay, cases(*kind))) for name, kind in KINDS.items()]
        print(f"The worst may be {MOST_ERROR:.0%}, with no anomaly.")
        _print_other_draws(pool.map(replay, _redrawn(cases(*KINDS[TOUCHIEST]))))
        print("Where nothing shows the terms, the range must admit it:")
        new = [_row(name, pool.map(replay, cases(sold, {}))) for name, sold in UNSHOWN.items()]
    print(f"The mean may be last month's, with at least {LEAST_IN_RANGE:.0%} in range.")
    return all(row.worst <= MOST_ERROR and not row.anomalies for row in known) and all(
        row.mean <= row.last_month and row.in_range >= LEAST_IN_RANGE for row in new
    )


def cases(products: list[Product], switches: dict[str, Any]) -> list[Case]:
    both = (False, True)
    return [Case(products, switches, *each) for each in itertools.product(MONTHS, both, both)]


def _redrawn(usual: Sequence[Case]) -> list[Case]:
    return [case._replace(draw=f"/{at}") for at, case in enumerate(DRAWS * list(usual))]


def replay(case: Case, days: Collection[int] = ()) -> Outcome:
    month, account = case.month, _account(case)
    api = Api(account, _behaviour(case))
    truth = account.true_cost(month)
    checks = standings(api, month, days or range(FIRST_RUN, month.days), _ALL)
    results = {standing.checked_at.day: standing.results[0] for standing in checks}
    scored = [result for day, result in results.items() if day >= SCORED_FROM]
    return Outcome(
        [float((result.forecast or 0) / truth - 1) for result in scored],
        [(each.forecast_low or 0) <= truth <= (each.forecast_high or 0) for each in scored],
        float(account.true_cost(month.shift(-1)) / truth - 1),
        len({anomaly.since for result in results.values() for anomaly in result.anomalies}),
    )


def _behaviour(case: Case) -> Behaviour:
    first = case.month.first_day
    stalls = frozenset(first.replace(day=day) for day in case.switches.get("stalls", ()))
    return Behaviour(billable_terms=case.terms, **case.switches | {"stalls": stalls})


def _account(case: Case) -> Account:
    random = Random(f"{case.products[0].name}/{case.month}{case.draw}")
    changes = (Change(case.month.first_day, BUSIER),) if case.busier else ()

    def usage(product: Product, share: float) -> Usage:
        if product is not case.products[0]:
            return Usage(share * HOSTS, changes=changes)
        summed = product.kind is Kind.SUM
        level = share * UNITS * product.scale / (28 if summed else 0.94)  # Weekends are quieter.
        seed = random.getrandbits(32)
        return Usage(level, 0.7 if summed else 0.8, noise=0.04, seed=seed, changes=changes)

    workloads = [
        Workload(
            PARENT, {"team": [team]}, {each.name: usage(each, share) for each in case.products}
        )
        for team, share in (("payments", 0.6), ("search", 0.4))
    ]
    return Account(case.products, workloads, prorated=case.terms == case.busier)


def _print_other_draws(found: Iterable[Outcome]) -> None:
    months = [[abs(error) for error in outcome.errors] for outcome in found]
    over = [sum(error > MOST_ERROR for error in errors) for errors in months]
    print(
        f"With other noise, {sum(map(bool, over))} of {len(months)} months of the {TOUCHIEST} "
        f"pass that, on {sum(over) / sum(map(len, months)):.1%} of all days. "
        f"The worst is {max(map(max, months)):.1%}.\n"
    )


def _row(name: str, found: Iterable[Outcome]) -> Row:
    outcomes = list(found)
    errors = [abs(error) for outcome in outcomes for error in outcome.errors]
    row = Row(
        max(errors),
        fmean(errors),
        fmean(abs(outcome.last_month) for outcome in outcomes),
        fmean(held for outcome in outcomes for held in outcome.in_range),
        sum(outcome.anomalies for outcome in outcomes),
    )
    print("{:26}{:>8.1%}{:>8.1%}{:>12.1%}{:>10.0%}{:>11}".format(name, *row), flush=True)
    return row
