"""What people are shown of a quarter that has figures for only some of its months."""

import pytest

from ddbudget.jobs.answer import answer
from ddbudget.jobs.evaluate import evaluate_settled
from ddbudget.jobs.load import Loader
from ddbudget.notify.wording import word
from ddbudget_cli.explanation.working import print_summary
from ddbudget_cli.report.history import History
from ddbudget_cli.report.page import render
from tests.company import Company, budget, team


def report_of(company):
    loader = Loader(company.snapshots, company.standing.checked_at)
    return render(evaluate_settled(company.standing.settlement, loader), History([], [], []))


@pytest.fixture(scope="module")
def blind():
    """October cost $3,100. Then the tag key was dropped, and the amount cut to $3,000."""
    company = Company([team("web")], [budget("web", 10**6, period="quarter")])
    company.check("2026-11-30")
    company.account.tag_keys = ("env",)
    company.budgets = [budget("web", 3000, period="quarter")]
    company.check("2026-12-08")
    return company


def test_the_alert_gives_the_least_that_it_is_over_by_and_no_chart(blind):
    message = word(next(alert for alert in blind.alerts if alert.kind == "over"))

    assert message.headline == "web is at least $100 over its $3,000 budget for Oct–Dec 2026"
    assert message.chart is None


def test_the_slash_command_says_that_it_is_over_and_lacks_data(blind):
    said = answer(blind.standing, "web")

    assert said.headline.endswith(": over")
    assert said.paragraphs[-1].startswith("But it has no data")


def test_the_report_and_explain_give_the_spend_and_no_forecast(blind, capsys):
    page = report_of(blind)
    print_summary(blind.standing.results[0])

    assert "is $100 over its $3,000 budget." in page
    assert "<dt>Over by</dt><dd>$100</dd>" in page
    assert "Spent $3,100.00 of $3,000.\nNo data" in capsys.readouterr().out


def test_the_slash_command_and_the_report_tell_of_a_week_without_usage():
    company = Company([team("web", until="2026-12-01")], [budget("web", 10**6, period="quarter")])
    company.check("2026-12-14")

    said = answer(company.standing, "web")

    assert "$6,100 of $1,000,000" in " ".join(said.paragraphs)
    assert said.paragraphs[-1].startswith("But it has had no usage for a week: none since 1 Dec")
    attention = report_of(company).partition('id="budgets"')[0]
    assert "has had no usage for a week" in attention
