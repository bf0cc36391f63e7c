from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from ddbudget_sandbox.datadog import Status


def figure_after(words, said):
    return float(said.split(f"{words} $")[1].split()[0].replace(",", ""))


@pytest.fixture
def explain(ddbudget, datadog):
    def explain(*arguments, exits=0):
        options = "--budgets", "b.yaml"
        return ddbudget("explain", *arguments, *options, exits=exits, env=datadog.environment).said

    return explain


def test_each_product_shows_its_usage_share_cost_and_forecast(explain):
    said = explain("payments")

    assert "infra hosts peak 90 $1,300 75.0% $975.00" in said
    logs = figure_after("indexed logs sum 100.0M $1,200 25.0% $300.00", said)
    assert logs == pytest.approx(31 * 30, rel=0.03)
    assert "infra hosts $1,000 – 120% 1 Dec" in said
    assert "No rise in usage stands out" in said
    assert "payments.request.duration 6,000 6,000 60.0%" in said


def test_each_product_names_its_witness_and_why(explain, budgets_file, clock):
    budgets_file.write_text("budgets: [{name: all, amount: 9000}]")

    clock.move_to(datetime(2026, 12, 11, 7, tzinfo=UTC))
    before_the_projection = explain("all")
    clock.move_to(datetime(2026, 12, 12, 7, tzinfo=UTC))
    said = explain("all")

    plain = "recent charges and last month's bill"
    assert f"- audit trail: {plain}, because no usage is reported" in before_the_projection
    assert "- audit trail: Datadog's projection, because no usage is reported" in said
    for product in ("indexed logs", "infra hosts", "custom metrics"):
        assert f"- {product}: usage, priced, because " in said


def test_a_jump_is_named_with_its_hour_and_its_index(explain, account):
    account.multiply("search", "logs_indexed_15day", date(2026, 12, 8), 3)

    said = explain("search")

    assert "indexed logs, +$180 a day since 8 Dec" in said
    # The account goes from 40M a day to 100M, for three days of the last seven.
    assert "(account-wide) - indexed logs: 8 Dec 00:00 UTC" in said
    assert "+150%" in said
    assert "main 460.0M 280.0M +64%" in said
    assert "custom metrics" not in said


@pytest.mark.parametrize(("day", "basis"), [(17, "final cost, split"), (21, "own attribution")])
def test_a_final_month_has_its_working_too(explain, clock, day, basis):
    clock.move_to(datetime(2026, 12, day, 7, tzinfo=UTC))

    said = explain("payments", "--month", "2026-11")

    assert basis in said
    assert "indexed logs sum 300.0M $3,600 25.0% $900.00" in said
    assert "Total $2,475.00" in said
    assert "forecast rests on" not in said


def test_an_attributed_month_is_explained_even_without_its_usage(explain, clock, datadog):
    datadog.behaviour = replace(datadog.behaviour, usage_attribution=False)
    clock.move_to(datetime(2026, 12, 21, 7, tzinfo=UTC))

    assert "indexed logs sum – $3,720 25.0% $930.00" in explain("payments", "--month", "2026-10")


def test_a_longer_period_shows_its_other_months(explain, budgets_file):
    budgets_file.write_text(
        "budgets: [{name: q, tags: {team: search}, amount: 9000, period: quarter,"
        " fiscal_year_start: 11}]"
    )

    said = explain("q")

    assert "earlier months $2,700.00" in said
    assert figure_after("later months", said) == pytest.approx(31 * 90, rel=0.05)
    assert "Total $3,600.00" in said


def test_untagged_spend_names_what_could_not_be_allocated(explain, budgets_file):
    budgets_file.write_text("budgets: [{name: rest, tags: {team: null}, amount: 9000}]")

    said = explain("rest")

    assert "Spent $2,325.00 of $9,000" in said
    assert "counted as untagged: audit trail" in said


def test_an_extra_that_fails_is_a_warning_and_spares_the_others(explain, datadog):
    datadog.inject(Status(403), "top_avg_metrics")

    said = explain("payments")

    assert "warning: could not fetch top custom metrics" in said
    assert "main 280.0M 280.0M +0%" in said


def test_a_budget_without_data_says_why_and_shows_no_figure(explain, datadog):
    datadog.behaviour = replace(datadog.behaviour, usage_attribution=False)

    said = explain("payments")

    assert "No data: usage attribution for 2026-12 is not available" in said
    assert "$" not in said


def test_a_wrong_name_is_refused_with_the_nearest_or_the_familys_members(explain, budgets_file):
    budgets_file.write_text("budgets: [{name: teams, for_each: team, amount: 2000}]")

    assert "Name one: teams/payments, teams/search" in explain("teams", exits=2)
    assert "The nearest is 'teams/search'" in explain("search", exits=2)


def test_a_stack_is_explained_from_its_snapshots_and_keys_add_the_extras(stack, datadog, ddbudget):
    ddbudget("run")
    asked = len(datadog.requests)

    said = ddbudget("explain", "search").said
    assert "indexed logs sum 300.0M $1,200 75.0% $900.00" in said
    assert "Set DD_API_KEY, DD_APP_KEY and DD_SITE to see also: log volume by index" in said
    assert len(datadog.requests) == asked

    assert "main 280.0M" in ddbudget("explain", "search", env=datadog.environment).said
    elsewhere = datadog.environment | {"DD_SITE": "datadoghq.eu"}
    assert "not of the stack's Datadog account" in ddbudget("explain", "search", env=elsewhere).said


def test_what_is_excluded_is_named_and_left_out(explain, budgets_file):
    exclude = "{tags: {team: search}, products: audit_trail}"
    budgets_file.write_text(f"budgets: [{{name: most, amount: 9000, exclude: {exclude}}}]")

    said = explain("most")

    assert "Covers the whole account, except team:search, and products audit_trail." in said
    assert "indexed logs sum 100.0M $1,200 25.0% $300.00" in said
    assert "audit trail" not in said


def test_a_member_is_found_in_any_letter_case(explain, budgets_file):
    budgets_file.write_text("budgets: [{name: teams, amount: 9000, for_each: team}]")

    assert "Covers team:search." in explain("teams/Search")
