"""A chart shows its budget's whole period, and no line crosses a label."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.replay import Direct, Memory
from ddbudget.datadog.client import Datadog
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month, Period
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget_cli.report import chart
from ddbudget_cli.report.course import Course, Step, course
from ddbudget_cli.report.history import History
from ddbudget_cli.report.months import monthly_spend
from ddbudget_cli.report.page import environment, render
from ddbudget_sandbox.datadog import Account, Api
from tests.company import LOGS, budget, team

COLLISIONS = """() => [...document.querySelectorAll('svg')].flatMap(svg => {
    const boxes = selector => [...svg.querySelectorAll(selector)].map(e => [e, e.getBBox()]);
    const meet = (a, b, gap) => a.x < b.x + b.width + gap && b.x < a.x + a.width + gap
        && a.y < b.y + b.height + gap && b.y < a.y + a.height + gap;
    const labels = boxes('text'), lines = boxes('path, polyline, polygon, circle');
    return labels.filter(([label, box]) => !box.width
        || lines.some(([, line]) => meet(box, line, 1.5))
        || labels.some(([other, its]) => other != label && meet(box, its, 0))
    ).map(([label]) => label.textContent);
})"""


def evaluated(today, *budgets):
    """The team spends $100 a day."""
    now = datetime.fromisoformat(f"{today}T07:00Z")
    month, datadog = Month.of(now), Datadog(Direct(Api(Account([LOGS], [team("web")])), now))
    snapshots, _ = refresh(datadog, Memory(), now, month, months_needed(budgets, month))
    return evaluate(budgets, Loader(snapshots, now), month)


@pytest.mark.parametrize(
    ("today", "period", "days", "labels"),
    [
        ("2026-04-10", "quarter", 91, "1 Apr, 1 May, 1 Jun, 30 Jun"),
        ("2026-05-01", "quarter", 91, "1 Apr, 1 May, 1 Jun, 30 Jun"),  # May has no figures yet.
        ("2026-06-10", "quarter", 91, "1 Apr, 1 May, 1 Jun, 30 Jun"),
        ("2026-03-10", "year", 365, "1 Jan, 1 Apr, 1 Jul, 1 Oct, 31 Dec"),
    ],
)
def test_a_budget_that_is_heading_over_is_drawn_ending_above_its_amount(
    today, period, days, labels
):
    evaluation = evaluated(today, budget("web", 90 * days, period=period))
    page = render(evaluation, History([], [], []))

    assert "heading over" in page
    assert ", ".join(re.findall(r'class="middle"[^>]*>([^<]*)', page)) == labels
    zero = float(re.search(r'class="grid" d="M\d+ ([\d.]+)', page)[1])
    amount = float(re.search(r'class="amount" d="M\d+ ([\d.]+)H\d+"/>\s*<text', page)[1])
    x, y = map(float, re.search(r'class="forecast" points="[^"]* ([^"]+)', page)[1].split(","))
    assert x == chart.RIGHT
    assert (zero - y) / (zero - amount) == pytest.approx(100 / 90, abs=0.02)


def test_the_course_passes_through_each_months_end_and_stops_at_the_cards_figures():
    evaluation = evaluated("2026-03-10", budget("web", 30_000, period="year"))
    (result,) = evaluation.standing.results
    drawn = course(evaluation, result, monthly_spend(evaluation))

    assert [(str(step.day), step.cost) for step in drawn.spent[:4]] == [
        ("2026-01-01", 0),
        ("2026-01-31", 3100),
        ("2026-02-28", 5900),
        ("2026-03-01", 6000),
    ]
    assert drawn.spent[-1].cost == float(result.actual)
    _, cost, fall, rise = drawn.coming[-1]
    figures = map(float, (result.forecast_low, result.forecast, result.forecast_high))
    assert [cost - fall, cost, cost + rise] == pytest.approx(list(figures))


def random_course(random):
    """From cents to millions; rising, dipping or in credit; far under its amount, or far over."""
    first = Month("2026-01").shift(random.randrange(12))
    period = Period(first, first.shift(random.choice([0, 2, 11])))
    length = (period.last.last_day - first.first_day).days
    size = 10 ** random.uniform(-2, 7)
    cost, steps = random.choice([0, size, -size]), []
    for day in sorted({0, length, *random.sample(range(length), 8)}):
        cost += size * random.uniform(-0.3, 0.5)
        reach = (size * random.random() for _ in range(2))
        steps.append(Step(first.first_day + timedelta(day), cost, *reach))
    known = random.randrange(1, len(steps) + 1)
    return Course(period, size * 10 ** random.uniform(-3, 2), steps[:known], steps[known:])


def test_no_label_touches_a_line_or_another_label_whatever_the_shape(chromium):
    templates = environment()
    draw = templates.get_template("chart.html").module.period_chart
    page = f"<style>{templates.get_template('charts.css').render()}</style>"
    page += '<body style="width: 340px; font-family: sans-serif">'
    for seed in range(150):
        shape = random_course(Random(seed))
        terms = SimpleNamespace(amount=Decimal(shape.amount))
        result = SimpleNamespace(name=seed, actual=None, forecast=None, budget=terms)
        page += str(draw(chart.chart(shape), result))
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        tab.set_content(page)
        assert tab.locator(".amount-label").count() == 150
        assert tab.evaluate(COLLISIONS) == []
