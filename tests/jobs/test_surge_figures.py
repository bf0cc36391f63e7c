"""What is said of an incident is true of the bill. June 2026 has 720 hours."""

from dataclasses import replace
from datetime import date

import pytest

from ddbudget.notify.wording import word
from ddbudget_sandbox.datadog import CONTAINERS, INFRA_HOST, PARENT, TIMESERIES, Org
from tests.incidents import Stack, budget, logging, logs_of, said
from tests.watching import COUNTS, LOGS, at, service, shop

ACCOUNT = {"name": "all", "slack": "#finops"}


def about(dollars, within=0.02):
    return pytest.approx(dollars, rel=within)


def test_a_teams_services_that_surge_together_are_one_message_with_one_total():
    account = logs_of(*(logging(f"api-{n}", "checkout", 5) for n in range(4)))
    account.surge("checkout", LOGS, at("2026-06-13T14"), 3)
    stack = Stack.of(account, budget("checkout", 22_000), since="2026-06-13T14")

    [surge] = stack.run_to("2026-06-13T22")

    assert float(surge.forecast_if_lasting) == about(20 * 720 + 40 * 418)
    assert said(surge).startswith(
        "api-0 and 3 others are surging, since 14:00 UTC: about $40 an hour\n"
        "api-0 is indexing 3× its usual logs: about $10 an hour.\napi-1 is"
    )


def test_surges_that_each_fit_the_commitment_share_what_they_cost_together():
    teams = [f"team-{n}" for n in range(8)]
    services = (logging(f"api-{team}", team, 10) for team in teams)
    account = logs_of(*services, commitment=1.1 * 80 * 720)
    for team in teams:
        account.surge(team, LOGS, at("2026-06-13T14"), 10, at("2026-06-14T20"))
    stack = Stack.of(account, *(budget(team, 9000) for team in teams), since="2026-06-13T14")

    ends = [each for each in stack.run_to("2026-06-14T23", every=3) if each.kind == "subsided"]

    assert [float(each.cost) for each in ends] == [about((720 * 30 - 8 * 720) / 8, 0.05)] * 8


@pytest.mark.parametrize(
    ("room", "knows_terms", "cost", "words"),
    [
        (1.5, True, 0, "stayed within what the contract includes"),
        (1.5, False, None, "may have cost up to $"),
    ],
)
def test_a_surge_is_called_free_only_if_the_contract_is_known_to_include_it(
    room, knows_terms, cost, words
):
    account = logs_of(logging("api", "checkout", 10), commitment=room * 7200)
    account.surge("checkout", LOGS, at("2026-06-13T14"), 10, at("2026-06-13T20"))
    stack = Stack.of(
        account, budget("checkout", 9000), since="2026-06-13T14", billable_terms=knows_terms
    )

    _, ended = stack.run_to("2026-06-13T23")

    assert (ended.cost, words in said(ended)) == (cost, True)


def test_a_later_surge_pays_for_the_room_that_an_earlier_one_took():
    account = logs_of(logging("api", "checkout", 10), commitment=7200 + 2000)
    for day in (13, 14):
        account.surge("checkout", LOGS, at(f"2026-06-{day}T10"), 31, at(f"2026-06-{day}T15"))
    stack = Stack.of(account, budget("checkout", 9000), since="2026-06-13T10")

    costs = [each.cost for each in stack.run_to("2026-06-14T18") if each.kind == "subsided"]

    assert not costs[0]
    assert float(costs[1]) == about(2 * 1500 - 2000, 0.1)


def test_containers_pay_by_the_hour_though_the_months_average_is_included():
    account = shop([CONTAINERS], commitment=3)  # Each team runs 744, at $10 a month.
    account.surge("checkout", CONTAINERS.name, at("2026-06-13T00"), 6, at("2026-06-14T00"))
    stack = Stack.of(account, budget("checkout", 50_000), since="2026-06-13T00")

    ended = stack.run_to("2026-06-14T03", every=3)[-1]

    assert "within" not in said(ended)
    assert float(ended.details.at_most) >= 4 * 744 * 10 / 30 * 0.98


def test_a_peak_on_the_months_last_day_is_on_that_months_bill():
    account = shop([INFRA_HOST])
    account.surge("checkout", INFRA_HOST.name, at("2026-06-30T02"), 3, at("2026-06-30T22"))
    stack = Stack.of(account, budget("checkout", 5000), since="2026-06-30T02")

    ended = stack.run_to("2026-07-01T01")[-1]

    assert round(ended.cost) == 2000
    assert "the surge cost about $2,000, on June's bill" in said(ended)


def test_a_peak_in_the_months_last_hours_is_next_months_if_it_lasts():
    account = shop([INFRA_HOST])
    account.surge("checkout", INFRA_HOST.name, at("2026-06-30T20"), 3, at("2026-07-01T12"))
    stack = Stack.of(account, budget("checkout", 1500), since="2026-06-30T20")

    surge, ended = (each for each in stack.run_to("2026-07-01T15") if each.kind != "problem")

    assert "nothing for June, and about $2,000 for July if it lasts" in said(surge)
    assert float(surge.forecast_if_lasting) == about(1000)
    assert (round(ended.cost), "bill" in said(ended)) == (2000, False)


def test_basic_hosts_are_watched():
    account = shop([INFRA_HOST])
    basic = replace(account.products[0], name="infra_host_basic", usage_field="infra_host_basic")
    teams = [
        replace(each, usage={basic.name: each.usage["infra_host"]}) for each in account.workloads
    ]
    account = replace(account, products=[basic], workloads=teams)
    account.surge("checkout", basic.name, at("2026-06-13T14"), 3)
    stack = Stack.of(account, budget("checkout", 1500), since="2026-06-13T16")

    [surge] = stack.run_to("2026-06-13T16")

    assert "about $2,000 more for the month" in said(surge)


def test_many_small_surges_under_one_budget_are_one_surge():
    account = logs_of(*(logging(f"api-{n}", f"team-{n % 20}", 0.25) for n in range(300)))
    account.surge({}, LOGS, at("2026-06-13T14"), 5, at("2026-06-13T18"))
    stack = Stack.of(account, ACCOUNT | {"amount": 60_000}, since="2026-06-13T16", days_before=2)

    surge, ended = stack.run_to("2026-06-13T22", every=3)

    assert "and 299 others are surging, since 14:00 UTC: about $300 an hour" in said(surge)
    assert float(ended.cost) == about(4 * 300)


def test_a_service_in_two_orgs_is_one_total_and_a_child_orgs_has_no_link():
    child = Org("Acme EU", "acme0eu")
    services = logging("api", "checkout", 10), logging("api", "checkout", 30, org=child)
    account = logs_of(*services, orgs=(PARENT, child))
    account.surge("checkout", LOGS, at("2026-06-13T14"), 6)
    abroad = {"name": "eu", "orgs": ["Acme EU"], "amount": 30_000, "slack": "#eu"}
    stack = Stack.of(account, budget("checkout", 40_000), abroad, since="2026-06-13T16")

    in_child, in_both = stack.run_to("2026-06-13T16")

    assert said(in_both).startswith(
        "api (in 2 orgs) is indexing 6× its usual logs, since 14:00 UTC: about $200"
    )
    assert "Also" not in said(in_both)
    assert "To see it in Datadog, switch to the org acme_eu." in said(in_child)
    assert [word(each).link is None for each in (in_child, in_both)] == [True, False]


def test_an_incident_that_grows_far_beyond_what_was_said_is_announced_again():
    account = logs_of(logging("api", "checkout", 10))
    account.surge("checkout", LOGS, at("2026-06-13T10"), 4)
    account.surge("checkout", LOGS, at("2026-06-13T18"), 28)
    stack = Stack.of(account, budget("checkout", 9000), since="2026-06-13T10")

    first, second = stack.run_to("2026-06-13T23")

    assert first.details.thread == second.details.thread
    assert "api is now indexing 31× its usual logs, since 10:00 UTC: about $300" in said(second)


def test_a_budget_that_was_said_to_end_within_its_amount_hears_when_that_is_no_longer_so():
    account = logs_of(logging("api", "checkout", 10), logging("cart", "checkout", 10))
    account.surge({"service": "api"}, LOGS, at("2026-06-28T10"), 11)
    account.surge({"service": "cart"}, LOGS, at("2026-06-28T12"), 6)
    stack = Stack.of(account, budget("checkout", 22_000), since="2026-06-28T10")

    ends = [float(each.forecast_if_lasting) for each in stack.run_to("2026-06-28T18")]

    assert ends == [about(14_400 + 62 * 100), about(14_400 + 62 * 100 + 60 * 50)]


@pytest.mark.parametrize("days_in", [6, 10, 18])
def test_a_first_check_admits_that_it_cannot_tell_when_a_rise_began(days_in):
    """Single days are fetched only for the four costliest products, and this is the fifth."""
    account = shop([*COUNTS, TIMESERIES], service("cart", "checkout", COUNTS, size=5))
    account.multiply({"service": "checkout-api"}, TIMESERIES.name, date(2026, 6, 19 - days_in), 6)
    stack = Stack.of(account, budget("checkout", 200_000), since="2026-06-20T08", days_before=0)

    stack.run_to("2026-06-20T08")

    result, truth = (
        stack.result("checkout"),
        account.true_cost("2026-06", tags={"team": "checkout"}),
    )
    assert result.forecast_low <= truth <= result.forecast_high
