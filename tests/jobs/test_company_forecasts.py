"""The check and the watch with a company file. Each team spends a steady sum an hour on logs."""

from decimal import Decimal

import pytest

from ddbudget.domain.spend.company import Company
from tests.incidents import Stack, budget, logging, logs_of, said
from tests.watching import LOGS, at

JUNE = 720
DEPARTMENTS = {"department": {"from": "team", "values": {"commerce": ["checkout", "pay*"]}}}


def company(by="spend", **rule):
    rule = {"name": "platform", "by": by} | (rule or {"tags": {"team": "platform"}})
    sharing = {"key": "team", "rules": [rule]}
    return Company.model_validate({"derived_tags": DEPARTMENTS, "sharing": sharing})


def firm():
    return logs_of(
        logging("cart", "checkout", 10),
        logging("ledger", "payments", 5),
        logging("indexer", "search", 15),
        logging("gateway", "platform", 12),
    )


def shared(team, amount=10**5, **fields):
    return budget(team, amount, with_shared=True, **fields)


def stack_of(account, *budgets, file=None, since="2026-06-12T08"):
    stack = Stack.of(account, *budgets, since=since)
    stack.company = file or company()
    return stack


@pytest.mark.parametrize(
    ("by", "an_hour"), [("spend", 10 + 4), ("even", 10 + 4), ({"checkout": 75, "search": 25}, 19)]
)
def test_a_budget_with_shared_is_forecast_with_what_it_will_be_given(by, an_hour):
    stack = stack_of(firm(), shared("checkout"), budget("search", 10**5), file=company(by))

    stack.run_to("2026-06-12T08")

    checkout = stack.result("checkout")
    assert float(checkout.forecast) == pytest.approx(an_hour * JUNE, rel=0.01)
    assert checkout.forecast_low < an_hour * JUNE < checkout.forecast_high
    assert float(checkout.shared / checkout.actual) == pytest.approx(1 - 10 / an_hour, rel=0.001)
    assert float(stack.result("search").forecast) == pytest.approx(15 * JUNE, rel=0.01)


def test_a_team_whose_cost_has_risen_will_be_given_more_and_the_teams_add_up_to_the_account():
    account = firm()
    account.surge("checkout", LOGS, at("2026-06-10T00"), 4)
    teams = "checkout", "payments", "search"
    whole = {"name": "all", "amount": 10**6}
    stack = stack_of(account, *map(shared, teams), whole, since="2026-06-10T08")

    stack.run_to("2026-06-13T08", every=6)

    own = 10 * 9 * 24 + 40 * 21 * 24
    truth = own + 12 * JUNE * own / (own + 20 * JUNE)
    assert float(stack.result("checkout").forecast) == pytest.approx(truth, rel=0.01)
    for figure, within in (("actual", Decimal("0.02")), ("forecast", 300)):
        total = sum(getattr(stack.result(team), figure) for team in teams)
        assert abs(total - getattr(stack.result("all"), figure)) <= within


def test_a_quarter_has_shared_cost_in_its_earlier_and_its_later_months():
    stack = stack_of(firm(), shared("checkout", period="quarter", fiscal_year_start=5))

    stack.run_to("2026-06-12T08")

    assert float(stack.result("checkout").forecast) == pytest.approx(14 * 92 * 24, rel=0.02)


def test_the_alert_says_how_much_is_shared_and_when_the_money_runs_out():
    stack = stack_of(firm(), shared("checkout", 14 * 24 * 24 + 100))

    (alert,) = stack.run_to("2026-06-12T08")

    assert "of which $960 is shared" in said(alert)
    assert "Runs out about 25 Jun" in said(alert)


def test_a_rule_may_take_one_environment_from_every_team():
    account = logs_of(
        logging("cart", "checkout", 10),
        logging("cart-test", "checkout", 6, env="staging"),
        logging("indexer", "search", 20),
    )
    stack = stack_of(account, shared("checkout"), file=company(tags={"env": "staging"}))

    stack.run_to("2026-06-12T08")

    assert float(stack.result("checkout").forecast) == pytest.approx(12 * JUNE, rel=0.01)


def test_a_budget_whose_cost_is_all_shared_out_has_a_problem_and_a_family_leaves_it_out():
    family = {"name": "teams", "for_each": "team", "amount": 10**5, "with_shared": True}
    stack = stack_of(firm(), shared("platform"), family)

    (problem,) = stack.run_to("2026-06-12T08")

    assert (problem.kind, problem.budget) == ("problem", "platform")
    assert "shared out" in said(problem)
    members = {each.name for each in stack.standing.results} - {"platform"}
    assert members == {"teams/checkout", "teams/payments", "teams/search"}


def test_a_surge_reaches_the_department_and_its_month_ends_with_the_shared_cost():
    account = firm()
    account.surge("payments", LOGS, at("2026-06-12T10"), 5)
    commerce = {"name": "commerce", "tags": {"department": "commerce"}, "amount": 16_000}
    stack = stack_of(account, commerce | {"with_shared": True}, shared("search"))

    (surge,) = stack.run_to("2026-06-12T15")

    own = 15 * JUNE + 20 * (19 * 24 - 10)
    assert (surge.kind, surge.budget) == ("surge", "commerce")
    truth = own + 12 * JUNE * own / (own + 15 * JUNE)
    assert float(surge.forecast_if_lasting) == pytest.approx(truth, rel=0.01)


def test_a_surge_in_shared_cost_goes_to_its_owner_and_into_the_receivers_range():
    account = firm()
    account.surge("platform", LOGS, at("2026-06-12T10"), 3)
    stack = stack_of(account, budget("platform", 30_000), shared("search"))

    alerts = stack.run_to("2026-06-13T08", every=2)

    assert [(each.kind, each.budget) for each in alerts] == [("surge", "platform")]
    search, platform = stack.result("search"), 12 * JUNE + 24 * (19 * 24 - 10)
    assert float(search.forecast) == pytest.approx(21 * JUNE + 21 * 12, rel=0.01)
    assert float(search.forecast_if_lasting) == pytest.approx(15 * JUNE + platform / 2, rel=0.01)
    assert search.forecast_high >= search.forecast_if_lasting


def test_a_surge_that_is_over_does_not_shrink_the_part_that_a_rule_will_take():
    account = logs_of(
        logging("cart", "checkout", 10),
        logging("cart-test", "checkout", 10, env="staging"),
        logging("indexer", "search", 20),
        logging("gateway", "platform", 12),
    )
    account.surge({"service": "cart"}, LOGS, at("2026-06-01T02"), 10, at("2026-06-01T20"))
    rules = [
        {"name": "staging", "tags": {"env": "staging"}, "by": {"search": 100}},
        {"name": "platform", "tags": {"team": "platform"}, "by": "spend"},
    ]
    file = Company.model_validate({"sharing": {"key": "team", "rules": rules}})
    stack = stack_of(account, shared("checkout"), file=file, since="2026-06-01T04")

    stack.run_to("2026-06-04T08", every=4)

    own = 10 * JUNE + 18 * 90
    truth = own + 12 * JUNE * own / (own + 20 * JUNE)
    assert float(stack.result("checkout").forecast) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(
    ("file", "warning"),
    [
        (company(tags={"team": "platfrom"}), "the sharing rule 'platform' takes no cost"),
        (company({"chekout": 100}), "gives to team:chekout, which has no direct cost"),
    ],
)
def test_a_typo_in_a_rule_gets_a_warning(file, warning):
    stack = stack_of(firm(), shared("search"), file=file)

    stack.run_to("2026-06-12T08")

    assert warning in " ".join(stack.standing.warnings)
