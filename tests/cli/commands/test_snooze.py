from datetime import timedelta

import pytest

FAMILY = "budgets: [{name: teams, for_each: team, amount: 2000}]"


def alerted(stack):
    return [each["budget"] for each in stack.alerts if each["kind"] == "forecast_over"]


def test_a_budget_is_quiet_through_its_last_day_and_speaks_on_the_next(stack, ddbudget, clock):
    ddbudget("snooze", "search", "--until", "2026-12-12")
    ddbudget("run")
    assert alerted(stack) == []
    assert "search is snoozed through 2026-12-12" in ddbudget("status").said

    clock.shift(timedelta(days=1))
    stack.invoke("check_budgets")
    assert alerted(stack) == ["search"]
    assert "snoozed" not in ddbudget("status").said


def test_a_family_or_one_member_can_be_snoozed_and_cleared(stack, ddbudget, budgets_file):
    budgets_file.write_text(FAMILY)
    ddbudget("budgets", "apply", "b.yaml", "--prune")
    ddbudget("snooze", "teams", "--until", "2026-12-20")
    ddbudget("run")
    assert alerted(stack) == []

    said = ddbudget("snooze", "teams/search", "--until", "2026-12-15").said
    assert "all of teams is snoozed through 2026-12-20" in said
    ddbudget("snooze", "teams", "--clear")
    stack.invoke("check_budgets")
    assert alerted(stack) == ["teams/payments"]

    said = ddbudget("snooze", "teams/serach", "--clear", exits=2).said
    assert "The nearest is 'teams/search'" in said


def test_an_unknown_name_is_refused_with_the_nearest(stack, ddbudget):
    said = ddbudget("snooze", "Paymnets", "--until", "2026-12-20", exits=2).said

    assert "no budget 'Paymnets' in the stack ddbudget. The nearest is 'payments'" in said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--until", "2026-12-11"], "2026-12-11 is past"),
        (["--until", "friday"], "Write it like 2026-12-12"),
        (["--until", "9999-12-31"], "not a day that we can use"),
        (["--until", "2026-12-20", "--clear"], "either --until"),
        ([], "either --until"),
    ],
)
def test_bad_options_are_refused_before_aws_is_asked(ddbudget, options, cause):
    assert cause in ddbudget("snooze", "search", *options, exits=2).said
