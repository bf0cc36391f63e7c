"""Steady accounts, whose month can be priced by hand. Data lags by two days."""

from datetime import date

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget_sandbox.datadog import (
    AUDIT_TRAIL,
    INFRA_HOST,
    LOGS_INDEXED,
    TIMESERIES,
    flat_account,
)

LOGS = LOGS_INDEXED.name
EVERYTHING = [Budget(name="all", amount=1_000_000)]


def logs(commitment, *, prorated=False):
    """300 units a month at $10 committed and $15 on demand; payments uses 60% of them."""
    return flat_account(
        [LOGS_INDEXED.terms(price=10, commitment=commitment)],
        {"payments": {LOGS: 6}, "search": {LOGS: 4}},
        prorated=prorated,
    )


def first(evaluation):
    return evaluation.standing.results[0]


@pytest.mark.parametrize("prorated", [False, True])
@pytest.mark.parametrize("day", [3, 5, 10])
def test_crossing_a_commitment_is_foreseen_before_any_on_demand_charge(replay, day, prorated):
    result = first(replay(logs(200, prorated=prorated), [day])[day])

    assert float(result.forecast) == pytest.approx(0.6 * (200 * 10 + 100 * 15), rel=0.03)


@pytest.mark.parametrize("prorated", [False, True])
def test_a_commitment_that_suffices_is_all_that_the_month_costs(replay, prorated):
    evaluation = replay(logs(500, prorated=prorated), [5], budgets=EVERYTHING)[5]

    assert round(first(evaluation).forecast) == 5000
    (commitment,) = evaluation.standing.commitments
    assert (commitment.runs_out, commitment.on_demand, commitment.matters) == (None, 0, False)
    assert float(commitment.unused) == pytest.approx(2000, rel=0.03)


def test_a_commitment_gives_its_use_its_last_day_and_the_cost_beyond(replay):
    (commitment,) = replay(logs(205), [10])[10].standing.commitments

    assert commitment.used == pytest.approx(80 / 205, abs=0.001)
    assert commitment.runs_out == date(2026, 11, 21)
    assert float(commitment.on_demand) == pytest.approx(95 * 15, rel=0.04)
    assert commitment.matters


def test_a_commitment_that_may_just_run_out_is_not_announced_yet(replay):
    (commitment,) = replay(logs(295), [4])[4].standing.commitments

    assert commitment.expected > 1
    assert not commitment.model_copy(update={"on_demand": commitment.cost}).matters


@pytest.mark.parametrize("billable_summary", [True, False])
@pytest.mark.parametrize("prorated", [False, True])
@pytest.mark.parametrize("product", [INFRA_HOST, TIMESERIES], ids=lambda each: each.name)
def test_levels_are_never_stretched_in_a_line(replay, product, prorated, billable_summary):
    account = flat_account(
        [product.terms(price=10, commitment=100)],
        {"payments": {product.name: 90 * product.scale}, None: {product.name: 30 * product.scale}},
        prorated=prorated,
    )

    result = first(replay(account, [4, 5], billable_summary=billable_summary)[5])

    assert float(result.forecast) == pytest.approx(0.75 * (100 * 10 + 20 * 15), rel=0.025)


@pytest.mark.parametrize("usage_attribution", [True, False])
def test_without_billable_summary_daily_charges_give_the_rate(replay, usage_attribution):
    days = replay(
        logs(50),
        [10],
        budgets=EVERYTHING,
        billable_summary=False,
        usage_attribution=usage_attribution,
    )

    assert float(first(days[10]).forecast) == pytest.approx(50 * 10 + 250 * 15, rel=0.02)


def test_without_attribution_billable_usage_still_foresees_the_crossing(replay):
    days = replay(logs(200), [8], budgets=EVERYTHING, usage_attribution=False)

    assert float(first(days[8]).forecast) == pytest.approx(3500, rel=0.01)


def test_datadogs_projection_reveals_a_crossing_that_nothing_else_shows(replay):
    account = logs(200)
    account.first_month = date(2026, 11, 1)  # So no earlier bill shows it either.

    days = replay(account, [11, 12], budgets=EVERYTHING, billable_summary=False)

    assert days[11].standing.datadog_projection is None
    assert first(days[11]).forecast == 2000
    assert first(days[12]).forecast == 3500


def test_a_flat_fee_that_no_tag_bears_stays_flat_and_untagged(replay):
    account = flat_account([INFRA_HOST, AUDIT_TRAIL], {"payments": {"infra_host": 1}})
    untagged = [Budget(name="untagged", tags={"team": None}, amount=1)]

    result = first(replay(account, [6], budgets=untagged)[6])

    assert result.forecast == account.true_cost("2026-11", tags={"team": None}) > 0


def test_the_budget_runs_out_on_the_day_that_cost_passes_it(replay):
    # Payments bears $1,200 from day 1, and $90 a day after the 20th: $1,650 by the 25th.
    assert first(replay(logs(200), [10], amount=1610)[10]).runs_out == date(2026, 11, 25)


def test_the_curve_runs_through_spend_to_the_forecast(replay):
    evaluation = replay(logs(0), [10])[10]
    result = first(evaluation)

    curve = dict(evaluation.curve(result))

    assert curve[date(2026, 11, 2)] == 2 * 6 * 15
    assert curve[date(2026, 11, 8)] == result.actual == 8 * 6 * 15
    assert curve[date(2026, 11, 30)] == result.forecast


def test_a_quarter_adds_its_months_past_and_to_come(replay):
    quarter = [Budget(name="q", tags={"team": "payments"}, amount=7000, period="quarter")]

    result = first(replay(logs(0), [10], budgets=quarter)[10])

    assert result.actual == (31 + 8) * 90
    assert float(result.forecast) == pytest.approx(92 * 90, rel=0.02)
    assert abs((result.runs_out - date(2026, 12, 17)).days) <= 1
