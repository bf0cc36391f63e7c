"""What a budget spent most on. Logs cost $100 a day, and 20 hosts $200 a month."""

from tests.company import Company, budget, team


def products(period, day):
    company = Company([team("web", hosts=20)], [budget("web", 90_000, period=period)])
    return company.check(day)["web"].products


def test_a_monthly_budgets_products_are_of_its_month():
    assert products("month", "2027-02-12") == (("logs_indexed_15day", 1000), ("infra_host", 200))


def test_a_longer_budgets_products_are_of_its_period_so_far():
    """January's 31 days, and ten of February."""
    assert products("year", "2027-02-12") == (("logs_indexed_15day", 4100), ("infra_host", 400))


def test_they_are_known_before_a_months_first_figures():
    """On 1 February, Datadog has January's first 30 days."""
    assert products("quarter", "2027-02-01") == (("logs_indexed_15day", 3000), ("infra_host", 200))
