"""The daily check tells the same story as the watch. Checkout spends $10 an hour on logs."""

import pytest

from ddbudget.store import kinds
from ddbudget_sandbox.datadog import INFRA_HOST, LOGS_INDEXED, TIMESERIES
from tests.incidents import Stack, budget, logging, logs_of, said
from tests.watching import at, shop

SINCE, TEAM = "2026-06-10T14", {"team": "checkout"}
WHOLE = {"name": "all", "amount": 10**6}


def surging(until=None, product=LOGS_INDEXED, amount=20_000, factor=6, period="month", **switches):
    account = shop([product])
    account.surge("checkout", product.name, at(SINCE), factor, until and at(until))
    budgets = budget("checkout", amount, period=period), budget("search", 10**6), WHOLE
    if switches.get("usage_attribution") is False:
        budgets = (WHOLE | {"amount": amount},)
    return account, Stack.of(account, *budgets, since="2026-06-10T16", **switches)


def forecasts(stack, name, days):
    for day in days:
        stack.run_to(f"2026-06-{day}T08", every=6)
        yield float(stack.result(name).forecast)


@pytest.mark.parametrize("product", [LOGS_INDEXED, TIMESERIES, INFRA_HOST], ids=lambda p: p.name)
def test_a_surge_that_is_over_counts_once_before_and_after_the_daily_figures_have_it(product):
    account, stack = surging("2026-06-14T11", product)
    stack.run_to("2026-06-14T15", every=6)
    truth = float(account.true_cost("2026-06", tags=TEAM))

    assert list(forecasts(stack, "checkout", (15, 16, 17, 18))) == [pytest.approx(truth, 0.03)] * 4
    result = stack.result("checkout")
    assert (result.anomalies, result.forecast_if_lasting) == ((), None)


def test_a_surge_that_stopped_an_hour_before_the_check_is_not_carried_on():
    account, stack = surging("2026-06-11T06")

    stack.run_to("2026-06-11T08")

    truth = float(account.true_cost("2026-06", tags=TEAM))
    assert float(stack.result("checkout").forecast) == pytest.approx(truth, rel=0.02)


def test_a_bystander_has_the_price_that_others_surges_may_bring_in_its_range_only():
    services = logging("api", "checkout", 40), logging("indexer", "search", 10)
    account = logs_of(*services, commitment=50 * 720 * 1.1)
    account.surge("checkout", LOGS_INDEXED.name, at(SINCE), 10)
    budgets = budget("checkout", 40_000), budget("search", 10**5)
    stack = Stack.of(account, *budgets, since="2026-06-10T16")

    stack.run_to("2026-06-11T08", every=4)

    search, lasting = stack.result("search"), account.true_cost("2026-06", tags={"team": "search"})
    assert search.forecast < lasting <= search.forecast_high


def test_after_subsided_nobody_is_told_that_it_is_heading_over():
    _, stack = surging("2026-06-10T23", amount=9000, factor=16)

    alerts = stack.run_to("2026-06-15T08", every=3)

    assert [each.kind for each in alerts if each.budget == "checkout"] == ["surge", "subsided"]


@pytest.mark.parametrize("product", [LOGS_INDEXED, TIMESERIES, INFRA_HOST], ids=lambda p: p.name)
def test_a_surge_that_goes_on_is_expected_from_the_first_morning(product):
    account, stack = surging(product=product)
    truth = float(account.true_cost("2026-06", tags=TEAM))

    found = list(forecasts(stack, "checkout", (11, 12, 13, 15, 17, 18, 20)))

    assert found == [pytest.approx(truth, 0.03)] * 7
    assert float(stack.alerts[0].forecast_if_lasting) == pytest.approx(found[0], 0.01)
    others = float(account.true_cost("2026-06", tags={"team": "search"}))
    assert float(stack.result("search").forecast) == pytest.approx(others, 0.02)


def test_the_range_of_a_young_surge_reaches_down_to_its_stopping_and_the_alert_names_it():
    _, stack = surging()

    heading_over = stack.run_to("2026-06-11T08")[-1]

    assert float(heading_over.forecast_low) == pytest.approx(7200 + 17 * 50, rel=0.02)
    assert "↑ indexed logs, service:checkout-api, +$1,200 a day since 10 Jun" in said(heading_over)


def test_a_surge_is_expected_in_later_months_too_and_the_range_reaches_down_to_its_stopping():
    _, stack = surging(amount=200_000, period="quarter")
    stack.budgets[0] = stack.budgets[0].model_copy(update={"fiscal_year_start": 6})

    stack.run_to("2026-06-11T08")

    result, june = stack.result("checkout"), 7200 + 490 * 50
    assert float(result.forecast) == pytest.approx(june + 2 * 6 * 7305, rel=0.02)
    assert result.forecast_if_lasting == result.forecast
    assert result.forecast_low < 7200 + 17 * 50 + 2 * 7305


@pytest.mark.parametrize("until", ["2026-06-12T11", None])
def test_an_account_without_usage_attribution_counts_its_surges_too(until):
    account, stack = surging(until, usage_attribution=False)
    stack.run_to("2026-06-12T15", every=6)

    truth = float(account.true_cost("2026-06"))
    assert list(forecasts(stack, "all", (13, 14, 15))) == [pytest.approx(truth, 0.03)] * 3


def test_once_the_watch_has_stopped_the_check_goes_by_the_daily_figures():
    _, watched = surging()
    _, unwatched = surging()
    watched.run_to("2026-06-10T20")

    for stack in (watched, unwatched):
        stack.fetch(at("2026-06-12T08"))

    assert watched.check(at("2026-06-12T08")) == unwatched.check(at("2026-06-12T08"))


def test_an_announced_surge_is_kept_with_its_cost_under_its_month():
    _, stack = surging("2026-06-10T20")
    stack.run_to("2026-06-10T23")
    stack.watch(at("2026-08-20T00"))

    [kept] = stack.loader(at("2026-08-20T00")).snapshots.get(kinds.SURGES, "2026-06").announced

    assert (kept.budget, kept.since, kept.until) == ("checkout", at(SINCE), at("2026-06-10T20"))
    assert (round(kept.cost), kept.surges[0].origin.service) == (300, "checkout-api")


def test_a_lost_log_repeats_no_alert_and_loses_no_end():
    _, stack = surging("2026-06-10T20")
    stack.run_to("2026-06-10T17")
    for key in stack.memory.bodies:
        if key.startswith("surges/"):
            stack.memory.put(key, b"damaged")

    [ended] = stack.run_to("2026-06-10T23", every=3)

    assert (ended.kind, round(ended.cost)) == ("subsided", 300)
