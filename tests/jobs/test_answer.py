"""What `/budget NAME` says of a budget that has figures, and a problem too."""

from ddbudget.jobs.answer import answer
from tests.company import Company, budget, team


def test_a_week_without_usage_is_said_beside_the_figures():
    company = Company([team("web", until="2026-12-01")], [budget("web", 10**6, period="quarter")])
    company.check("2026-12-14")

    said = answer(company.standing, "web")

    assert "$6,100 of $1,000,000" in " ".join(said.paragraphs)
    assert said.paragraphs[-1].startswith("But it has had no usage for a week: none since 1 Dec")


def test_a_quarter_that_is_over_is_said_to_be_though_a_month_has_no_data():
    company = Company([team("web")], [budget("web", 3000, period="quarter")])
    company.check("2026-11-30")
    company.account.tag_keys = ("env",)
    company.check("2026-12-08")

    said = answer(company.standing, "web")

    assert said.headline.endswith(": over")  # October cost $3,100.
    assert said.paragraphs[-1].startswith("But it has no data")
