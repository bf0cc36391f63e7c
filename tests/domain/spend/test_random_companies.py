"""Sharing, the chargeback and FOCUS for random companies, against a row-by-row working."""

import csv
import io
import json
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.allocation import Allocation, usage_shares
from ddbudget.domain.spend.bill import Account, Basis
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.chargeback import chargeback_of, converted
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.focus import write_focus
from ddbudget.domain.spend.month_spend import MonthSpend
from ddbudget.domain.spend.pools import Pool
from tests.domain.spend.random_company import (
    ORGS,
    OWN_VALUES,
    PRODUCTS,
    VALUES,
    RandomCompany,
    covers,
)

SEEDS = range(120)
MAY = Month("2026-05")
CENT, FLOAT_ERROR = Fraction(1, 100), Fraction(1, 10**8)


@pytest.fixture(scope="module")
def cases():
    return [(seed, each := RandomCompany(seed), month_spend(each)) for seed in SEEDS]


def month_spend(case):
    company = Company.model_validate(case.file)
    table = Breakdown.of(case.usage, keys=list(OWN_VALUES), fields=PRODUCTS[:-1], org_names=ORGS)
    table = company.derived(table)
    pools = [
        Pool(org, name, Decimal(cents) / 100, usage_shares(table, table.columns.get(name), org))
        for (org, name), cents in case.bill.items()
    ]
    allocation = Allocation(MAY, Basis.HISTORICAL, MAY.last_day, ORGS, pools, table)
    return MonthSpend(allocation).for_company(company)


def summed(costs, name_of):
    sums = Counter()
    for cost in costs:
        sums[name_of(cost)] += cost.dollars
    return sums


def furthest(found, expected):
    names = {*found, *expected}
    return max((abs(Fraction(found.get(n, 0)) - expected.get(n, 0)) for n in names), default=0)


def by_payer(costs, keys, by_product):
    def payer(cost):
        values = cost.tags | {"org": ORGS[cost.org]}
        return tuple(values[key] for key in keys), cost.product if by_product else None

    return summed(costs, payer)


def test_the_cases_include_sharing_and_rules_with_nobody_to_give_to(cases):
    assert sum(any(cost.is_shared for cost in case.after) for _, case, _ in cases) > 60
    assert sum("nobody to give to" in str(spend.warnings) for *_, spend in cases) > 10


def test_every_cut_adds_up_to_the_bill_and_each_row_is_right_to_the_cent(cases):
    for seed, case, spend in cases:
        bill = Decimal(sum(case.bill.values())) / 100
        shared = [cost for cost in case.after if cost.is_shared]
        for keys in [case.key], *(case.random.sample([*VALUES, "org"], n) for n in (1, 2, 3)):
            by_product = case.random.random() < 0.5
            rows = chargeback_of(spend.allocation, keys, by_product=by_product)
            spread = chargeback_of(spend.allocation, keys, by_product=by_product, spread=True)

            assert sum(rows.costs.values()) == sum(spread.costs.values()) == bill, seed
            assert sum(converted(rows.costs, Decimal(157)).values()) == bill * 157, seed
            assert sum(converted(rows.costs, Decimal("0.37")).values()) == pytest.approx(
                bill * Decimal("0.37"), abs=Decimal("0.005")
            ), seed
            for found, costs in (rows.costs, case.after), (rows.shared, shared):
                assert furthest(found, by_payer(costs, keys, by_product)) <= CENT, seed


def test_focus_adds_up_to_each_line_of_the_bill_and_has_no_more_rows_than_estimated(cases):
    for seed, case, spend in cases:
        file = io.StringIO()
        write_focus(file, spend.allocation, Account(site="datadoghq.com"))
        found, lines = {}, Counter()
        for row in csv.DictReader(io.StringIO(file.getvalue())):
            line, cost = (row["SubAccountId"], row["ServiceName"]), Decimal(row["BilledCost"])
            found[line, frozenset(json.loads(row["Tags"]).items())] = cost
            lines[line] += cost * 100

        expected = summed(case.after, lambda c: ((c.org, c.product), frozenset(c.tags.items())))
        assert lines == Counter(case.bill), seed
        assert furthest(found, expected) <= CENT, seed
        assert spend.allocation.exceeds(len(found) - 1), seed


@pytest.mark.parametrize("with_shared", [True, False])
def test_a_budget_has_its_cost_after_sharing_only_if_it_asks(cases, with_shared):
    for seed, case, spend in cases:
        for _ in range(12):
            terms = case.terms() | ({"exclude": e} if (e := case.terms(0.25)) else {})
            scope = Budget(name="b", amount=1, with_shared=with_shared, **terms).scope
            costs = [c for c in (case.after if with_shared else case.before) if covers(terms, c)]

            by_product = summed(costs, lambda cost: cost.product)
            received = sum(cost.dollars for cost in costs if cost.is_shared)
            assert furthest(spend.of(scope), by_product) < FLOAT_ERROR, (seed, terms)
            assert abs(Fraction(spend.received(scope)) - received) < FLOAT_ERROR, (seed, terms)
