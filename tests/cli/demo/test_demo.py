"""`ddbudget demo`, run once, among settings and files that it must take no notice of."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
import time_machine
from typer.testing import CliRunner

from ddbudget_cli.main import app
from ddbudget_sandbox import story

THEIR_SETTINGS = {
    "AWS_PROFILE": "no-such-profile",
    "AWS_REGION": "no-such-region",
    "DD_SITE": "no-such-site",
    "DD_API_KEY": "their-api-key",
    "DD_APP_KEY": "their-app-key",
}


TEAMS = ("checkout", "payments", "search", "ranking")


def true_cost(teams: str, day: int) -> float:
    """Each team bears the platform's cost in proportion to its own. `platform` is before that."""
    account = story.account()
    own = {
        team: float(account.true_cost("2026-06", date(2026, 6, day), tags={"team": team}))
        for team in (*TEAMS, "platform")
    }
    markup = 1 if teams == "platform" else 1 + own["platform"] / sum(own[team] for team in TEAMS)
    return markup * sum(own[team] for team in teams.split())


@dataclass
class Run:
    output: str
    folder: Path
    settings_after: dict[str, str]

    def alerts(self) -> list[tuple[int, str, str]]:
        """Each alert's day, channel and headline."""
        found = re.findall(r"^ ?(\d+) Jun +Slack (#\w+).*\n +│ \S+ (.*)", self.output, re.MULTILINE)
        return [(int(day), channel, headline) for day, channel, headline in found]

    def day_of(self, words: str) -> int:
        (day,) = (day for day, _, headline in self.alerts() if re.search(words, headline))
        return day


@pytest.fixture(scope="module")
def run(tmp_path_factory: pytest.TempPathFactory) -> Run:
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / "samconfig.toml").write_text("this is [not TOML")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, value in (THEIR_SETTINGS | {"XDG_DATA_HOME": str(folder)}).items():
            patch.setenv(name, value)
        with time_machine.travel(datetime(2031, 2, 1, tzinfo=UTC)):
            result = CliRunner().invoke(app, ["demo"], catch_exceptions=False)
        assert (result.exit_code, result.stderr) == (0, "")
        return Run(result.stdout, folder, {name: os.environ[name] for name in THEIR_SETTINGS})


def test_the_runaway_is_caught_on_its_own_afternoon_and_not_announced_again(run: Run):
    assert run.day_of("checkout-api is indexing [45]× its usual logs, since 13:00") == 15
    assert "15 Jun  Slack #checkout at 17:10" in run.output
    assert "ump in usage" not in run.output


def test_the_team_hears_of_its_runaway_well_before_it_is_over_budget(run: Run):
    assert run.day_of("checkout is heading for") == 16
    assert run.day_of(r"checkout is \S+ over") >= 26


def test_the_watch_and_the_next_check_agree_on_where_the_month_ends(run: Run):
    said = re.findall(r"checkout (?:ends June at|is heading for) \$([\d,]+\d)", run.output)
    figures = [float(each.replace(",", "")) for each in said]
    assert figures == [pytest.approx(true_cost("checkout", 30), rel=0.05)] * 2


def test_nothing_is_said_before_the_runaway_or_to_the_other_teams(run: Run):
    assert min(day for day, _, _ in run.alerts()) == story.RUNAWAY.day
    assert {channel for _, channel, _ in run.alerts()} == {"#checkout", "#finops"}
    days = [day for day, channel, _ in run.alerts() if channel == "#checkout"]
    assert len(set(days)) == len(days)
    assert len(run.alerts()) <= 6


@pytest.mark.parametrize(
    ("name", "teams"),
    [
        *((team, team) for team in (*TEAMS, "platform")),
        ("commerce", "checkout payments"),
        ("discovery", "search ranking"),
    ],
)
def test_the_table_has_each_budgets_true_cost(run: Run, name: str, teams: str):
    truth, status = true_cost(teams, 28), "over" if name == "checkout" else "ok"
    row = re.search(rf"^ +{name} [ *]+{status} .* \$([\d,]+\.\d\d) ", run.output, re.MULTILINE)
    # Rows are rounded to whole units, and half a container costs about a quarter of a dollar.
    assert float(row[1].replace(",", "")) == pytest.approx(truth, abs=1)


def test_the_report_has_teams_under_departments_and_the_companys_budget_as_its_total(run: Run):
    page = (run.folder / "ddbudget-demo.html").read_text(encoding="utf-8")
    rows = re.findall(r'(?:--depth: (\d)")?>\n<th scope="row"><a [^>]*><bdi>(\w+)', page)
    commerce = rows.index(("", "commerce"))
    assert rows[commerce + 1 : commerce + 3] == [("1", "checkout"), ("1", "payments")]
    assert re.search(r"Total: <a [^>]*><bdi>acme", page)
    assert "91% of <bdi>commerce</bdi>'s budget is given out" in page  # 41,000 of 45,000


def test_the_figures_are_called_simulated_in_the_output_and_the_report(run: Run):
    assert "all figures are simulated" in " ".join(run.output.split())
    assert "Simulated figures" in (run.folder / "ddbudget-demo.html").read_text(encoding="utf-8")


def test_the_report_has_a_chart_for_each_budget_and_six_past_months(run: Run):
    page = (run.folder / "ddbudget-demo.html").read_text(encoding="utf-8")
    assert page.count('<svg class="chart"') == len(story.budgets())
    assert "Dec to May: cost" in page


def test_it_leaves_only_the_report_behind(run: Run):
    assert {each.name for each in run.folder.iterdir()} == {"samconfig.toml", "ddbudget-demo.html"}
    assert run.settings_after == THEIR_SETTINGS


@pytest.mark.parametrize("package", ["moto", "time_machine"])
def test_a_missing_extra_is_named(package: str, tmp_path: Path):
    hidden = f"import sys; sys.modules[{package!r}] = None"
    program = f"{hidden}; from ddbudget_cli.main import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", program, "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "ddbudget[demo]" in result.stderr


def test_a_path_that_cannot_be_written_is_refused_before_the_replay(tmp_path: Path):
    result = CliRunner().invoke(app, ["demo", "--out", str(tmp_path / "absent" / "demo.html")])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "there is no folder" in result.stderr
