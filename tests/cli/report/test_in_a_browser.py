"""The report in headless Chromium: 500 budgets in every state, some with awkward names."""

import json
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
import time_machine
from playwright.sync_api import Page, sync_playwright
from typer.testing import CliRunner

from ddbudget_cli.main import app
from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    LOGS_INDEXED,
    PARENT,
    Account,
    Simulator,
    Usage,
    Workload,
)

BUDGETS = 500
ODD_NAMES = (
    "<script>document.title='ran'</script>",
    '"><img src=x onerror=alert(1)>',
    "{{ 7 * 7 }} &amp; </svg>",
    "W" * 100,
)
ODD_TEAM = "<b>bold</b>"
PHONE, DESKTOP = 375, 1200


def account() -> Account:
    teams = [ODD_TEAM, *(f"team-{number}" for number in range(1, 40))]
    workloads = [
        Workload(
            PARENT,
            {"team": [team]},
            {
                "infra_host": Usage(20 + seed),
                "logs_indexed_15day": Usage(2e7, weekend=0.6, noise=0.1, seed=seed),
            },
        )
        for seed, team in enumerate(teams)
    ]
    acme = Account([INFRA_HOST.terms(commitment=1400), LOGS_INDEXED], workloads)
    acme.multiply("team-1", "logs_indexed_15day", date(2026, 6, 8), 3)
    return acme


def budgets() -> list[dict[str, object]]:
    special = [
        *({"name": name, "amount": 700, "tags": {"team": ODD_TEAM}} for name in ODD_NAMES),
        {"name": "quarter", "amount": 300_000, "period": "quarter"},
        {"name": "misspelt", "amount": 100, "tags": {"team": "taem-1"}},
        {"name": "unknown key", "amount": 100, "tags": {"squad": "a"}},
        {"name": "runaway", "amount": 2500, "tags": {"team": "team-1"}},
        {"name": "careful", "amount": 2000, "tags": {"team": "team-2"}, "thresholds": [25]},
    ]
    plain = [
        {"name": f"budget {n}", "amount": 1900 + 10 * n, "tags": {"team": f"team-{2 + n % 38}"}}
        for n in range(BUDGETS - len(special))
    ]
    return special + plain


@pytest.fixture(scope="module")
def report(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("report")
    file, page = folder / "budgets.json", folder / "report.html"
    file.write_text(json.dumps({"budgets": budgets()}))
    options = ["--budgets", str(file), "--out", str(page), "--snapshots", str(folder)]
    with time_machine.travel(datetime(2026, 6, 14, tzinfo=UTC)), Simulator(account()) as datadog:
        result = CliRunner().invoke(
            app, ["report", *options], env=datadog.environment, catch_exceptions=False
        )
    assert result.exit_code == 0, result.stderr
    return page


@pytest.fixture(scope="module")
def tab(chromium: str, report: Path) -> Iterator[Page]:
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        tab.goto(report.as_uri())
        yield tab


@pytest.fixture
def page(tab: Page) -> Page:
    """The one tab, put back as it was: loading so large a page for each test is slow."""
    tab.set_viewport_size({"width": DESKTOP, "height": 800})
    tab.emulate_media(media="screen", color_scheme="light")
    tab.evaluate("document.querySelectorAll('details[open]').forEach(e => e.open = false)")
    return tab


def style(page: Page, selector: str, name: str) -> str:
    script = "(element, name) => getComputedStyle(element).getPropertyValue(name)"
    return page.locator(selector).first.evaluate(script, name)


def contrast(*colours: str) -> float:
    """WCAG's ratio for two colours written `rgb(r, g, b)`."""

    def luminance(colour: str) -> float:
        channels = [int(each) / 255 for each in colour[4:-1].split(",")]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    dark, light = sorted(map(luminance, colours))
    return (light + 0.05) / (dark + 0.05)


def test_the_page_asks_for_nothing_but_itself(page: Page, report: Path):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))  # A blocked load is logged.
    page.reload()
    assert (requests, complaints) == ([report.as_uri()], [])


def test_odd_names_and_tags_are_only_text(page: Page):
    assert set(ODD_NAMES) <= set(page.locator("article h3").all_inner_texts())
    assert f"team:{ODD_TEAM}" in page.locator("#budgets").inner_text()
    assert page.locator("script, img, [onerror], #budgets b").count() == 0
    assert page.title() == "Datadog budgets, Jun 2026"


@pytest.mark.parametrize("width", [320, PHONE, 768])
def test_nothing_overflows_a_small_screen(page: Page, width: int):
    page.set_viewport_size({"width": width, "height": 700})
    page.evaluate("[...document.querySelectorAll('details')].slice(0, 20).map(e => e.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    boxes = "[...document.querySelectorAll('.panel, .scrolls')]"
    spilling = f"{boxes}.filter(e => e.scrollWidth > e.clientWidth)"
    assert page.evaluate(f"{spilling}.map(e => e.innerText.slice(0, 40))") == []


def test_500_budgets_are_all_there_and_take_a_line_each_after_the_worst(page: Page):
    assert page.locator(".budget:visible").count() == BUDGETS
    assert page.locator("svg.chart").count() == BUDGETS - 2  # Two have no spend to draw.
    assert page.locator("svg.chart:visible").count() <= 12
    assert page.locator("#attention").bounding_box()["height"] < 1000
    assert page.locator("details.budget").last.bounding_box()["height"] < 40


def test_a_folded_budget_opens_to_its_chart(page: Page):
    last = page.locator("details.budget").last
    last.locator("summary").click()
    for part in (".spend", ".range", ".forecast", ".amount-label"):
        assert last.locator(part).is_visible()


def test_a_link_from_attention_reaches_a_folded_budget(page: Page):
    page.locator("#attention summary").first.click()
    page.locator("#attention").get_by_role("link", name="unknown key").click()
    assert "'squad'" in page.locator("details.budget[open]").inner_text()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_and_lines_stand_out_in_either_scheme(page: Page, scheme: str):
    page.emulate_media(color_scheme=scheme)
    panel = style(page, ".panel", "background-color")
    assert (contrast(panel, "rgb(0, 0, 0)") < 2) == (scheme == "dark")
    for selector in ("h3", ".quiet", ".badge.ok", ".badge.warning", ".badge.forecast_over"):
        assert contrast(style(page, selector, "color"), panel) >= 4.5
    assert contrast(style(page, "article .spend", "stroke"), panel) >= 3


def test_without_colour_words_and_dashes_still_tell_things_apart(page: Page):
    verdicts = {"over", "heading over", "warning", "on track", "no data", "matches nothing"}
    assert set(page.locator(".budget .badge").all_inner_texts()) == verdicts
    assert style(page, ".chart .spend", "stroke-dasharray") == "none"
    assert style(page, ".chart .forecast", "stroke-dasharray") != "none"


def test_print_is_on_white_and_unfolds_what_needs_attention(page: Page):
    page.emulate_media(media="print", color_scheme="dark")
    assert style(page, "body", "background-color") == "rgb(255, 255, 255)"
    assert not page.locator("nav").is_visible()
    assert page.locator("#attention .more .item").last.evaluate("e => e.checkVisibility()")
