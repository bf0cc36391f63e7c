"""What `ddbudget report` says, and where it gets it."""

import html
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ddbudget.domain.budgets.budget import Budget
from ddbudget_cli.main import app
from ddbudget_cli.sources.stack import find_stack
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.datadog import (
    AUDIT_TRAIL,
    INFRA_HOST,
    LOGS_INDEXED,
    Account,
    Org,
    Status,
    flat_account,
)

BUDGETS = """
budgets:
  - {name: payments, amount: 500, tags: {team: payments}}
  - {name: search, amount: 900, tags: {team: search}}
"""


def hosts_account() -> Account:
    """100 hosts are committed at $10. Payments has 60; search has 20, and 60 from April on."""
    account = flat_account(
        [INFRA_HOST.terms(price=10, commitment=100), AUDIT_TRAIL],
        {"payments": {"infra_host": 60}, "search": {"infra_host": 20}},
    )
    account.multiply("search", "infra_host", date(2026, 4, 1), 3)
    return account


@pytest.fixture(autouse=True)
def _budgets_file(tmp_path: Path, monkeypatch: pytest.MonkeyPatch):
    monkeypatch.chdir(tmp_path)
    Path("budgets.yaml").write_text(BUDGETS)


def report(*options: str) -> str:
    result = CliRunner().invoke(app, ["report", *options], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return Path("report.html").read_text(encoding="utf-8")


def words(page: str, section: str) -> str:
    markup = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_attention_comes_first_and_holds_only_what_needs_it(serve):
    serve(hosts_account())
    page = report("--budgets", "budgets.yaml")
    assert re.search(r'<section id="(\w+)"', page)[1] == "attention"
    # Half of 100 hosts at $10 and 20 on demand at $15.
    assert "payments is $150 over its $500 budget" in words(page, "attention")
    assert "search" not in words(page, "attention")


def test_cost_is_shown_by_product_and_by_tag_with_the_commitment(serve):
    serve(hosts_account())
    page = report("--budgets", "budgets.yaml")
    assert "By product audit trail $2,000 61% infra hosts $1,300 39%" in words(page, "cost")
    assert "search $650 20% untagged or unallocated $2,000 61%" in words(page, "cost")
    assert "infra hosts 120% of the $1,000 commitment is used" in words(page, "commitments")


def test_a_jump_in_usage_is_listed_with_its_day(serve):
    account = flat_account([LOGS_INDEXED], {"search": {"logs_indexed_15day": 10_000_000}})
    account.multiply("search", "logs_indexed_15day", date(2026, 6, 15), 3)
    serve(account)
    found = words(report("--budgets", "budgets.yaml"), "anomalies")
    assert re.search(r"search ↑ indexed logs, \+\$\S+ a day since 15 Jun", found)


def test_the_chart_puts_spend_and_amount_on_one_scale(serve):
    serve(hosts_account())
    payments = report("--budgets", "budgets.yaml").split("<article")[1]
    zero = float(re.search(r'class="grid" d="M\d+ ([\d.]+)', payments)[1])
    amount = float(re.search(r'class="amount" d="M\d+ ([\d.]+)', payments)[1])
    spend = re.search(r'class="spend" points="([^"]+)', payments)[1].split()
    assert len(spend) == 18
    latest = float(spend[-1].split(",")[1])
    assert (zero - latest) / (zero - amount) == pytest.approx(650 / 500, abs=0.005)


def test_the_budgets_open_with_their_variances_and_last_months_actuals(serve):
    serve(hosts_account())
    found = words(report("--budgets", "budgets.yaml", "--month", "2026-05"), "budgets")
    assert (
        "May 2026 Budget Actual Forecast Variance % Mar 2026 Apr 2026 "
        "payments over $500 $650 $650 +$150 +30% $750 $650 "
        "search $900 $650 $650 -$250 -28% $250 $650 "
        "Total $1,400 $1,300 $1,300 -$100 -7% $1,000 $1,300 "
        "Whole account – $3,300 $3,300 – $3,000 $3,300 Each budget"
    ) in found


def test_a_credit_does_not_put_the_smallest_budget_in_the_total(serve):
    refunded = replace(INFRA_HOST.terms(price=10, commitment=100), credit=Decimal(3000))
    serve(flat_account([refunded], {"payments": {"infra_host": 75}, "search": {"infra_host": 25}}))
    both = "  - {name: both, amount: 1400, tags: {team: [payments, search]}}\n"
    Path("budgets.yaml").write_text("budgets:\n" + both + BUDGETS.splitlines()[-1])
    assert "Total $1,400 -$2,000" in words(report("--month", "2026-05"), "budgets")


def test_a_quarter_is_drawn_even_when_its_month_is_final(serve):
    serve(hosts_account())
    Path("budgets.yaml").write_text("budgets: [{name: all, amount: 9000, period: quarter}]")
    page = report("--budgets", "budgets.yaml", "--month", "2026-05")
    assert "all heading over" in words(page, "budgets")
    assert "1 Apr 1 May 1 Jun 30 Jun Budget $9k Spent $6,600" in words(page, "budgets")


@pytest.mark.parametrize(("name", "warned"), [("r.pdf", True), ("r.HTM", False), ("r", False)])
def test_a_name_that_promises_another_format_is_written_with_a_warning(serve, name, warned):
    serve(hosts_account())
    result = CliRunner().invoke(app, ["report", "--budgets", "budgets.yaml", "--out", name])
    assert result.exit_code == 0
    assert Path(name).read_text(encoding="utf-8").startswith("<!doctype html>")
    assert (f"{name} holds HTML, not" in result.stderr) == warned


def test_the_file_may_follow_the_command_or_go_unnamed(serve):
    datadog = serve(hosts_account())
    assert "payments is $150 over" in words(report(), "attention")
    Path("budgets.yaml").rename("mine.yaml")
    assert "payments is $150 over" in words(report("mine.yaml"), "attention")

    datadog.requests.clear()
    result = CliRunner().invoke(app, ["report"])
    assert (result.exit_code, datadog.requests) == (2, [])
    assert "give --budgets FILE" in result.stderr


def test_a_final_month_has_bars_and_no_invented_days(serve):
    serve(hosts_account())
    page = report("--budgets", "budgets.yaml", "--month", "2026-03")
    assert 'class="chart"' not in page
    assert "Spent $750 150% of $500 Over by $250" in words(page, "budgets")
    assert "search within budget" in words(page, "budgets")


def test_a_month_without_data_shows_no_zeros(serve):
    serve(replace(hosts_account(), first_month=date(2026, 5, 1)))
    page = report("--budgets", "budgets.yaml", "--month", "2026-01")
    assert "payments cannot be checked: Datadog has no cost for 2026-01" in words(page, "attention")
    assert "$0" not in page


def test_past_months_tell_a_change_of_price_from_one_of_use(serve):
    serve(hosts_account())
    past = words(report("--budgets", "budgets.yaml"), "history")
    assert "Mar 2026 $1,000 80 $12.50 Apr 2026 $1,300 120 $10.83" in past
    assert "Dec to May: cost +30%, usage +50%, price -13%" in past


def test_past_cost_is_fetched_once_and_without_its_attribution(serve):
    datadog = serve(hosts_account())

    def months_asked(path: str) -> list[str]:
        queries = (each.query for each in datadog.requests if each.path.endswith(path))
        return sorted(query["start_month"] for query in queries if query.get("view") != "summary")

    report("--budgets", "budgets.yaml")
    report("--budgets", "budgets.yaml")
    assert months_asked("historical_cost") == ["2025-12", *(f"2026-0{n}" for n in range(1, 6))]
    assert min(months_asked("monthly_cost_attribution")) == "2026-04"


def test_last_month_is_marked_until_it_is_final(serve):
    serve(hosts_account(), historical_day=25, attribution_day=28)
    assert "May 2026* $1,300" in words(report("--budgets", "budgets.yaml"), "history")


def test_without_the_usage_summary_past_cost_stands_alone(serve):
    serve(hosts_account()).inject(Status(403), "usage/summary")
    past = words(report("--budgets", "budgets.yaml"), "history")
    assert "could not fetch the usage summary" in past
    assert "Mar 2026 $1,000 Apr 2026 $1,300" in past


def test_without_historical_cost_the_month_is_still_reported(serve):
    serve(hosts_account()).inject(Status(403), "historical_cost")
    page = report("--budgets", "budgets.yaml")
    assert words(page, "history").count("could not fetch final cost") == 1
    assert "payments is $150 over" in words(page, "attention")


def test_a_stack_is_only_read_and_datadog_is_asked_only_with_its_accounts_keys(serve, monkeypatch):
    datadog = serve(hosts_account())
    with LocalStack(datadog_url=datadog.url, api_key=datadog.api_key, app_key=datadog.app_key) as s:
        stack = find_stack(s.name, None, None)
        budget = Budget(name="payments", amount=500, tags={"team": "payments"})
        stack.budgets().put(budget, managed_by="test")
        s.run_day()
        s3, bucket = stack.session.client("s3"), stack.output("SnapshotBucketName")
        stored = s3.list_objects_v2(Bucket=bucket)["Contents"]
        datadog.requests.clear()

        page = report("--stack", s.name)
        assert "payments is $150 over" in words(page, "attention")
        assert "Month Cost Apr 2026 $1,300 May 2026 $1,300" in words(page, "history")
        assert datadog.requests == []

        for name, value in datadog.environment.items():
            monkeypatch.setenv(name, value)
        assert "Dec 2025 $1,000 80" in words(report("--stack", s.name), "history")
        assert s3.list_objects_v2(Bucket=bucket)["Contents"] == stored

        other = Org("Other", "other0parent")
        workloads = [replace(each, org=other) for each in hosts_account().workloads]
        serve(Account([INFRA_HOST], workloads, [other]))
        assert "another account's" in words(report("--stack", s.name), "history")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["budgets.yaml", "--budgets", "other.yaml"], "not both"),
        (["--out", "budgets.yaml"], "would overwrite"),
        (["--budgets", "budgets.yaml", "--stack", "ddbudget"], "not both"),
        (["--budgets", "budgets.yaml", "--out", "budgets.yaml"], "would overwrite"),
        (["--budgets", "budgets.yaml", "--out", "."], "is a folder"),
        (["--budgets", "budgets.yaml", "--out", "absent/report.html"], "no folder absent"),
    ],
)
def test_bad_usage_costs_no_request(serve, options: list[str], complaint: str):
    datadog = serve(hosts_account())
    result = CliRunner().invoke(app, ["report", *options])
    assert (result.exit_code, datadog.requests) == (2, [])
    assert complaint in result.stderr
