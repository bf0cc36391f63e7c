"""Steady accounts on real contracts, whose November can be priced by hand."""

from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal
from math import ceil

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.forecast.estimates import Method
from ddbudget.domain.spend.scope import Scope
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
    Change,
    Kind,
    OneOff,
    Product,
    Tiers,
    Usage,
    Workload,
    flat_account,
)

FIRST = date(2026, 11, 1)
either_summary = pytest.mark.parametrize("terms", [True, False], ids=["terms", "no terms"])


def account_of(product, a_day, **terms):
    """At $1 a unit and $1.50 on demand, with 10 hosts that may bring an allotment."""
    sold = replace(product.terms(price=1), **terms)
    products, usage = [sold], {sold.name: a_day * sold.scale}
    if sold.allotment:
        parent = APM_HOST if sold.allotment.parent == APM_HOST.name else INFRA_HOST
        products.append(parent.terms(price=10))
        usage[parent.name] = 10
    return flat_account(products, {"payments": usage})


@pytest.fixture
def check(replay):
    """The first product's result on a day, after daily checks since `first`."""

    def run(account, day, first=3, **behaviour):
        budgets = [Budget(name="it", products=[account.products[0].name], amount=10**6)]
        evaluation = replay(account, range(first, day + 1), budgets=budgets, **behaviour)[day]
        return evaluation.standing.results[0], evaluation

    return run


def about(dollars, within=0.02):
    return pytest.approx(Decimal(dollars), rel=Decimal(within))


def method(evaluation, product):
    (share,) = evaluation.forecast(Scope(products=(product.name,))).shares
    return share.product.estimate.method


@either_summary
@pytest.mark.parametrize("day", [6, 22])
def test_usage_within_commitment_and_allotment_costs_only_the_commitment(check, day, terms):
    account = account_of(INDEXED_SPANS, 100, commitment=1200, allotment=Allotment("apm_host", 210))

    result, evaluation = check(account, day, billable_terms=terms)

    assert result.forecast == 1200
    assert not any(each.on_demand for each in evaluation.standing.commitments)


@either_summary
@pytest.mark.parametrize("day", [6, 15, 28])
def test_only_usage_beyond_an_allotment_is_charged(check, day, terms):
    account = account_of(INGESTED_SPANS, 100, allotment=Allotment("apm_host", 240))

    result, _ = check(account, day, billable_terms=terms)

    assert result.forecast == about((3000 - 2400) * 1.5, 0.03)


@pytest.mark.parametrize("in_hours", [True, False])
@pytest.mark.parametrize("commitment", [400, 990])
@pytest.mark.parametrize(
    ("product", "a_day"),
    [
        pytest.param(CONTAINERS, 1000, id="containers"),
        pytest.param(replace(INFRA_HOST, kind=Kind.AVERAGE), 1000, id="hosts"),
    ],
)
def test_a_meter_in_hours_is_read_beside_attribution_as_a_level(
    check, product, a_day, commitment, in_hours
):
    account = account_of(product, a_day, commitment=commitment, by_the_hour=True)

    result, evaluation = check(account, 10, first=6, committed_in_hours=in_hours)

    assert result.forecast == about(commitment + (1000 - commitment) * 1.5)
    (shown,) = evaluation.standing.commitments
    assert shown.expected == pytest.approx(1000 / commitment, rel=0.02)


@pytest.mark.parametrize("day", [6, 12, 20])
def test_tiers_that_last_month_showed_are_expected_again(check, day):
    account = account_of(LOGS_INDEXED, 100, rates=Tiers(((750, 0.75), (1500, 0.5))))

    result, _ = check(account, day)

    assert result.forecast == about(1.5 * (750 + 750 * 0.75 + 1500 * 0.5), 0.03)


def test_a_stamp_from_this_morning_does_not_date_usage_from_two_days_ago(check):
    result, _ = check(account_of(LOGS_INDEXED, 100), 4, first=4, fresh_stamps=True)

    assert result.forecast == about(4500)
    assert not result.anomalies


def test_usage_that_stalls_and_catches_up_is_no_dip_and_no_jump(check):
    stalls = frozenset({date(2026, 11, 8), date(2026, 11, 9)})

    for day in (9, 10):
        result, _ = check(account_of(LOGS_INDEXED, 100), day, stalls=stalls)

        assert result.forecast == about(4500)
        assert not result.anomalies


@pytest.mark.parametrize("dollars", [-5000, -15_000, 20_000])
@pytest.mark.parametrize("day", [10, 11, 20])
def test_a_refund_or_a_fee_moves_the_forecast_by_itself_alone(check, dollars, day):
    once = (OneOff(date(2026, 11, 8), Decimal(dollars)),)

    plain, _ = check(account_of(LOGS_INDEXED, 1000), day)
    moved, _ = check(account_of(LOGS_INDEXED, 1000, one_offs=once), day)

    assert moved.forecast - plain.forecast == about(dollars)


def test_an_allotment_that_has_never_run_out_gets_a_range_that_admits_it_may(check):
    """At list price, as the bill has never charged for it. The truth is $100."""
    account = account_of(INGESTED_SPANS, 100, allotment=Allotment("apm_host", 350))
    account.products[0] = replace(account.products[0], price=Decimal("0.1"), markup=Decimal(1))
    account.multiply("payments", INGESTED_SPANS.name, FIRST, 1.5)

    result, _ = check(account, 8)

    assert result.forecast_low < 100 < result.forecast_high


def test_a_price_that_the_bill_has_not_shown_yields_to_datadogs_projection(check):
    cheaper = Tiers(((3200, 0.1),))
    account = account_of(LOGS_INDEXED, 100, rates=cheaper)
    account.multiply("payments", LOGS_INDEXED.name, FIRST, 1.5)

    result, evaluation = check(account, 14)

    assert result.forecast == about(1.5 * (3200 + 1300 * 0.1), 0.05)
    assert method(evaluation, LOGS_INDEXED) is Method.PROJECTION


def test_a_price_that_explains_the_bill_is_the_method(check):
    _, evaluation = check(account_of(LOGS_INDEXED, 100), 8)

    assert method(evaluation, LOGS_INDEXED) is Method.USAGE


@pytest.mark.parametrize("day", [4, 8, 13])
def test_hosts_billed_by_the_hour_are_not_taken_for_a_peak(check, day):
    hosts = replace(INFRA_HOST.terms(price=10, commitment=50), kind=Kind.AVERAGE, by_the_hour=True)
    account = Account([hosts], [Workload(PARENT, {}, {hosts.name: Usage(100, weekend=0.5)})])

    result, _ = check(account, day)

    assert result.forecast == about(500 + 50 * 15 * 21 / 30)


def test_a_fleet_that_stands_at_its_commitment_does_not_run_out(check):
    _, evaluation = check(account_of(INFRA_HOST, 100, commitment=100), 8)

    assert [each.runs_out for each in evaluation.standing.commitments] == [None]


def test_a_small_fleet_that_gains_one_host_is_not_expected_to_keep_growing(check):
    one_more = (Change(date(2026, 11, 3), 51 / 50),)
    hosts = Workload(PARENT, {}, {APM_HOST.name: Usage(50, changes=one_more)})

    result, _ = check(Account([APM_HOST.terms(price=10)], [hosts]), 6)

    assert result.forecast == about(51 * 15, 0.01)


class ChargedAsASum(Product):
    def beyond(self, units, included, daily, days):
        return max(0, sum(daily) / days - included)


def test_a_level_that_is_charged_as_a_sum_runs_out_when_its_days_add_up(check):
    """1,000 a day passes a month of 520 on the 16th. Six days of it are 38% of that."""
    account = account_of(TIMESERIES, 1000, commitment=520)
    account.products[0] = ChargedAsASum(**asdict(account.products[0]) | {"rates": Tiers()})

    _, evaluation = check(account, 8)

    (shown,) = evaluation.standing.commitments
    assert shown.runs_out == date(2026, 11, 16)
    assert shown.used == pytest.approx(6000 / (520 * 30), abs=0.01)


@pytest.mark.parametrize("day", [6, 10, 15])
def test_a_fee_on_the_first_day_under_a_commitment_counts_once(check, day):
    once = (OneOff(FIRST, Decimal(900)),)

    result, _ = check(account_of(LOGS_INDEXED, 100, commitment=2400, one_offs=once), day)

    assert result.forecast == about(2400 + 600 * 1.5 + 900, 0.005)


def test_a_bill_that_stands_at_a_minimum_gets_a_range_that_follows_usage(check):
    """October used 3,100 units, and November will use 4,500. At least 2,700 are charged."""
    account = account_of(LOGS_INDEXED, 100, rates=lambda units: max(units, 2700))
    account.multiply("payments", LOGS_INDEXED.name, FIRST, 1.5)

    result, _ = check(account, 8)

    assert result.forecast_high > 1.5 * 4000


@pytest.mark.parametrize("day", [12, 13])
def test_a_fee_on_hosts_that_have_not_grown_counts_once(check, day):
    once = (OneOff(date(2026, 11, 10), Decimal(20_000)),)

    result, _ = check(account_of(INFRA_HOST, 100, one_offs=once), day)

    assert result.forecast == about(20_150)


def hosts_that_rest_at_weekends(**fields):
    """100 on weekdays and 60 at weekends, with 50 committed. November opens on a Sunday."""
    hosts = Workload(PARENT, {"team": ["payments"]}, {INFRA_HOST.name: Usage(100, weekend=0.6)})
    return Account([INFRA_HOST.terms(price=10, commitment=50)], [hosts], **fields)


@either_summary
@pytest.mark.parametrize("prorated", [False, True])
@pytest.mark.parametrize("day", [5, 9])
def test_the_first_weekdays_hosts_are_neither_a_fee_nor_a_daily_charge(check, day, prorated, terms):
    account = hosts_that_rest_at_weekends(prorated=prorated)

    result, _ = check(account, day, billable_terms=terms, cost_lag_days=3, usage_lag_days=1)

    assert result.forecast == about(500 + 750, within=0.05)


def test_two_days_of_usage_that_come_at_once_after_a_stall_are_two_days(check):
    stall = frozenset({date(2026, 11, 10)})

    result, _ = check(
        account_of(LOGS_INDEXED, 100), 11, cost_lag_days=3, usage_lag_days=1, stalls=stall
    )

    assert result.forecast == about(3000 * 1.5)


@pytest.mark.parametrize("day", [7, 10, 13])
@pytest.mark.parametrize(("cost_lag", "usage_lag"), [(1, 3), (3, 1)])
def test_an_account_with_no_summed_product_is_dated_by_its_levels(check, day, cost_lag, usage_lag):
    """1,000 containers on November's 21 weekdays, and 600 on its 9 other days."""
    sold = CONTAINERS.terms(price=1)
    account = Account([sold], [Workload(PARENT, {}, {sold.name: Usage(1000, weekend=0.6)})])

    result, _ = check(account, day, cost_lag_days=cost_lag, usage_lag_days=usage_lag)

    assert result.forecast == about(1.5 * (21 * 1000 + 9 * 600) / 30, 0.03)


def test_a_level_that_has_risen_through_a_tier_is_priced_through_both_months(check):
    account = account_of(TIMESERIES, 1000, rates=Tiers(((1000, 0.5),)))
    account.multiply("payments", TIMESERIES.name, FIRST, 2)

    _, evaluation = check(account, 8)

    (share,) = evaluation.forecast(Scope()).shares
    assert share.product.contract.cost(2000) == pytest.approx(1.5 * 1500, rel=0.01)
    assert share.product.contract.cost(3000) == pytest.approx(1.5 * 2000, rel=0.01)


@pytest.mark.parametrize("day", range(3, 9))
def test_a_mean_that_dips_into_its_allotment_at_weekends_is_priced_at_its_edge(check, day):
    """October averaged 884 and November will average 880, with 800 allotted."""
    sold = replace(TIMESERIES.terms(price=1), allotment=Allotment("infra_host", 80))
    usage = {sold.name: Usage(1000, weekend=0.6), INFRA_HOST.name: Usage(10)}
    account = Account([sold, INFRA_HOST.terms(price=10)], [Workload(PARENT, {}, usage)])

    result, _ = check(account, day, billable_terms=False)

    assert result.forecast == about(80 * 1.5, 0.05)


@pytest.mark.parametrize("day", [10, 20])
def test_a_refund_and_a_fee_in_one_month_each_count_once(check, day):
    once = (OneOff(date(2026, 11, 3), Decimal(-2000)), OneOff(date(2026, 11, 6), Decimal(9000)))

    result, _ = check(account_of(LOGS_INDEXED, 1000, one_offs=once), day)

    assert result.forecast == about(45_000 - 2000 + 9000, 0.01)


def charged_in_both_months(dollars):
    return tuple(OneOff(date(2026, month, 15), Decimal(dollars)) for month in (10, 11))


@pytest.mark.parametrize("dollars", [9000, -9000])
def test_the_range_admits_that_last_months_fee_or_credit_may_come_again(check, dollars):
    account = account_of(LOGS_INDEXED, 1000, one_offs=charged_in_both_months(dollars))

    result, _ = check(account, 8)

    assert result.forecast == about(45_000)
    assert result.forecast_low < 45_000 + dollars * 0.8 < result.forecast_high


def test_a_monthly_fee_that_has_come_counts_once_and_leaves_no_doubt(check):
    result, _ = check(account_of(LOGS_INDEXED, 1000, one_offs=charged_in_both_months(9000)), 17)

    assert result.forecast == about(54_000)
    assert result.forecast_high < 57_000


def test_a_refund_that_barely_outweighs_its_day_changes_no_rate(check):
    once = (OneOff(date(2026, 11, 2), Decimal(-1700)),)

    result, _ = check(account_of(LOGS_INDEXED, 1000, one_offs=once), 8)

    assert result.forecast == about(45_000 - 1700, 0.01)


def test_charges_that_no_price_explains_are_believed_once_usage_has_changed(check):
    """From 1,000 units on, all are at 30% of the rate. November has twice October's 800."""
    account = account_of(TIMESERIES, 800, rates=lambda units: units * (0.3 if units > 999 else 1))
    account.multiply("payments", TIMESERIES.name, FIRST, 2)

    result, evaluation = check(account, 10)

    assert result.forecast == about(1.5 * 0.3 * 1600)
    assert method(evaluation, TIMESERIES) is Method.CHARGES


def test_a_price_that_fits_the_charges_loosely_gets_a_wider_range(check):
    """In blocks, no line passes through every charge."""
    smooth, _ = check(account_of(LOGS_INDEXED, 100), 8)
    lumpy, _ = check(account_of(LOGS_INDEXED, 100, rates=lambda units: ceil(units / 250) * 250), 8)

    assert lumpy.forecast_high - lumpy.forecast > 2 * (smooth.forecast_high - smooth.forecast)


def test_a_projection_that_disputes_a_proven_price_widens_the_range(check, monkeypatch):
    account = account_of(TIMESERIES, 1000)
    agreed, _ = check(account, 14)
    monkeypatch.setattr(
        "ddbudget_sandbox.datadog.endpoints.cost._projected_usage",
        lambda product, daily, known: [2 * each for each in daily],
    )

    disputed, _ = check(account, 14)

    assert disputed.forecast == about(1500)
    assert agreed.forecast_high < 1650 < 2000 < disputed.forecast_high
