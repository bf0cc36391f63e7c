"""What is a surge, and who hears of it. A budget of $9,000 hears once surges have cost $45."""

from dataclasses import replace
from datetime import date

import pytest

from ddbudget.domain.calendar import DAY, HOUR
from ddbudget_sandbox.datadog import Change, Usage
from tests.incidents import Stack, budget, logging, logs_of, said
from tests.watching import LOGS, at

TEAMS = budget("checkout", 9000), budget("search", 9000)
STEADY = logging("cart", "checkout", 5), logging("indexer", "search", 5)


def heard(alerts):
    return [(each.kind, each.budget, *each.routes) for each in alerts]


def starting(name, team, dollars, hour):
    """A service that has no usage before this hour."""
    new = logging(name, team, dollars, starts=at(hour).date())
    account = logs_of(new)
    account.surge(team, LOGS, at(hour).replace(hour=0), 0, at(hour))
    return account.workloads[0]


def test_a_young_service_that_runs_away_is_a_surge_from_then():
    account = logs_of(*STEADY, logging("ranker", "search", 0.1, starts=date(2026, 6, 9)))
    account.surge({"service": "ranker"}, LOGS, at("2026-06-13T14"), 300, at("2026-06-13T19"))
    stack = Stack.of(account, *TEAMS, since="2026-06-13T10")

    surge, ended = stack.run_to("2026-06-13T23")

    assert "ranker is indexing 300× its usual logs, since 14:00 UTC: about $30 an" in said(surge)
    assert float(ended.cost) == pytest.approx(5 * 29.9, rel=0.01)


@pytest.mark.parametrize("catalog", [True, False])
def test_a_start_a_day_after_another_teams_stop_is_a_surge(catalog):
    new = starting("ranker", "search", 30, "2026-06-13T14")
    account = logs_of(*STEADY, logging("legacy", "checkout", 25), new)
    account.surge({"service": "legacy"}, LOGS, at("2026-06-12T18"), 0)
    account.catalog = account.catalog if catalog else {}
    stack = Stack.of(account, *TEAMS, since="2026-06-13T14")

    [surge] = stack.run_to("2026-06-13T20")

    assert (surge.budget, "about $30 an hour" in said(surge)) == (
        "search" if catalog else None,
        True,
    )


@pytest.mark.parametrize("catalog", [True, False])
@pytest.mark.parametrize(("new", "extra"), [(20, None), (60, 40)])
def test_usage_that_moves_to_a_new_name_counts_only_as_far_as_it_has_risen(catalog, new, extra):
    renamed = starting("api-v2", "checkout", new, "2026-06-13T14")
    account = logs_of(*STEADY, logging("api", "checkout", 20), renamed)
    account.surge({"service": "api"}, LOGS, at("2026-06-13T14"), 0.01)
    account.catalog = account.catalog if catalog else {}
    stack = Stack.of(account, budget("checkout", 30_000), since="2026-06-13T14")

    alerts = stack.run_to("2026-06-13T23")

    assert [(each.budget, round(each.details.extra_per_hour)) for each in alerts] == (
        [("checkout", extra)] if extra else []
    )
    assert bool(stack.survey.holding) == bool(extra)


@pytest.mark.parametrize("day", [14, 17, 21])
def test_a_renamed_service_that_runs_away_is_a_surge_from_then(day):
    renamed = starting("api-v2", "checkout", 20, "2026-06-13T14")
    account = logs_of(*STEADY, logging("api", "checkout", 20), renamed)
    account.surge({"service": "api"}, LOGS, at("2026-06-13T14"), 0)
    since = at(f"2026-06-{day}T10")
    account.surge({"service": "api-v2"}, LOGS, since, 4, since + 8 * HOUR)
    stack = Stack.of(account, budget("checkout", 30_000), since="2026-06-13T14")

    assert stack.run_to(f"2026-06-{day}T07", every=12) == []
    surge, ended = stack.run_to(f"2026-06-{day}T23", every=2)

    assert surge.details.surges[0].since == since
    assert float(ended.cost) == pytest.approx(8 * 60, rel=0.02)


def test_a_handover_is_a_surge_for_the_team_that_gains_it_and_not_for_the_account():
    account = logs_of(
        *STEADY, logging("api", "checkout", 20), starting("api-v2", "search", 20, "2026-06-13T14")
    )
    account.surge({"service": "api"}, LOGS, at("2026-06-13T14"), 0)
    whole = {"name": "all", "amount": 25_000, "slack": "#finops"}
    stack = Stack.of(account, *TEAMS, whole, since="2026-06-13T14")

    assert heard(stack.run_to("2026-06-13T23")) == [("surge", "search", "#search")]


def test_a_new_name_that_runs_beside_the_old_is_a_surge_until_the_old_stops():
    renamed = starting("api-v2", "checkout", 20, "2026-06-13T10")
    account = logs_of(*STEADY, logging("api", "checkout", 20), renamed)
    account.surge({"service": "api"}, LOGS, at("2026-06-13T16"), 0)
    stack = Stack.of(account, *TEAMS, since="2026-06-13T10")

    _, ended = stack.run_to("2026-06-14T03")

    assert float(ended.cost) == pytest.approx(6 * 20, rel=0.01)


def test_an_outage_a_week_ago_in_a_young_metric_is_no_surge():
    account = logs_of(*STEADY, first_month=date(2026, 6, 1))
    outage = frozenset(at("2026-06-06T10") + HOUR * hour for hour in range(5))
    stack = Stack.of(account, *TEAMS, since="2026-06-13T11", missing_hours=outage)

    for hour in range(11, 17):
        stack.run_to(f"2026-06-13T{hour}")
        assert stack.survey.holding == []


def test_a_job_that_runs_every_other_day_becomes_usual():
    def rhythm(day):
        return [100.0 if hour in (2, 3, 4) and day in runs else 1.0 for hour in range(24)]

    runs = [date(2026, 6, 3) + DAY * day for day in range(0, 28, 2)]
    usage = Usage(
        24_000, changes=tuple(Change(day, 321 / 24, days=1) for day in runs), rhythm=rhythm
    )
    account = logs_of(*STEADY, replace(logging("etl", "search", 1), usage={LOGS: usage}))
    stack = Stack.of(account, *TEAMS, since="2026-06-03T05", days_before=1)

    for day in runs:
        for hour in (5, 9):
            stack.watch(at(f"{day}T{hour:02}"))

    assert [each.kind for each in stack.alerts] == ["surge", "subsided"] * 2


def test_coming_back_a_fifth_busier_after_two_weeks_of_holiday_is_no_surge():
    account = logs_of(logging("api", "checkout", 20))
    account.multiply("checkout", LOGS, date(2026, 6, 1), 0.05, days=14)
    account.multiply("checkout", LOGS, date(2026, 6, 15), 1.2)
    stack = Stack.of(account, budget("checkout", 20_000), since="2026-06-15T02")

    alerts = stack.run_to("2026-06-16T04", every=4)

    assert (alerts, stack.survey.holding) == ([], [])


@pytest.mark.parametrize(
    ("budgets", "after_hours"),
    [([budget("checkout", 1000)], 3), ([budget("checkout", 19_900)], 10), ([], 4)],
)
def test_a_surge_is_announced_once_it_has_cost_enough(budgets, after_hours):
    """At $10 an hour: $25, 0.5% of the budget, or 0.5% of the account's $7,440 in May."""
    account = logs_of(*STEADY)
    account.surge("checkout", LOGS, at("2026-06-13T10"), 3)
    stack = Stack.of(account, *budgets, since="2026-06-13T12")

    assert stack.run_to(f"2026-06-13T{9 + after_hours}") == []
    assert [each.is_notable for each in stack.survey.holding] == [False]
    assert [each.kind for each in stack.run_to(f"2026-06-13T{10 + after_hours}")] == ["surge"]


def test_a_channel_hears_once_though_one_budget_names_it_and_another_has_it_as_the_default():
    account = logs_of(*STEADY)
    account.surge("checkout", LOGS, at("2026-06-13T10"), 9, at("2026-06-17T00"))
    budgets = budget("checkout", 50_000, slack="#OPS"), {"name": "all", "amount": 90_000}
    stack = Stack.of(account, *budgets, since="2026-06-13T12")

    alerts = stack.run_to("2026-06-17T09", every=6)

    assert heard(alerts) == [("surge", "checkout", "#OPS"), ("subsided", "checkout", "#OPS")]


def test_every_budget_that_covers_a_surge_is_told():
    account = logs_of(*STEADY)
    account.surge("checkout", LOGS, at("2026-06-13T10"), 9, at("2026-06-13T14"))
    budgets = [budget("checkout", 9000 + n, name=f"b{n}", slack=f"#c{n}") for n in range(30)]
    stack = Stack.of(account, *budgets, since="2026-06-13T12")

    kinds = [each.kind for each in stack.run_to("2026-06-13T18", every=3)]

    assert kinds == ["surge"] * 30 + ["subsided"] * 30


def test_a_later_surge_of_another_service_is_its_own_news_and_counts_the_first():
    account = logs_of(*STEADY, logging("api", "checkout", 5))
    account.surge({"service": "cart"}, LOGS, at("2026-06-13T10"), 7)
    account.surge({"service": "api"}, LOGS, at("2026-06-13T20"), 7)
    stack = Stack.of(account, *TEAMS, since="2026-06-13T12")

    _, second = stack.run_to("2026-06-13T23")

    assert said(second).startswith("api is indexing 7×")
    assert float(second.forecast_if_lasting) == pytest.approx(7200 + 30 * (422 + 412), rel=0.01)
