"""What a new user is likely to get wrong."""

import subprocess
import sys

from typer.testing import CliRunner

from ddbudget.domain.budgets.budget import Budget
from ddbudget_cli.files import read_budgets
from ddbudget_cli.main import app


def test_piped_output_is_utf_8_whatever_the_locale(tmp_path, monkeypatch):
    path = tmp_path / "チーム.yaml"
    path.write_text("budgets: [{name: payments, amount: 5}]")
    monkeypatch.setenv("PYTHONIOENCODING", "latin-1")
    run = "from ddbudget_cli.main import main; main()"

    output = subprocess.check_output([sys.executable, "-c", run, "budgets", "validate", path])

    assert "チーム.yaml" in output.decode()


def test_a_column_of_teams_is_not_silently_taken_for_no_scope(tmp_path):
    path = tmp_path / "budgets.csv"
    path.write_text("Name,Team,Amount\nSearch,search,26000\n")

    assert read_budgets(path).budgets[0].tags == {"team": ("search",)}


def test_explain_without_a_stack_points_to_the_file_option(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    result = CliRunner().invoke(app, ["explain", "payments"])

    assert (result.exit_code, "--budgets FILE" in result.output) == (2, True)


def test_a_family_covers_only_what_has_its_key():
    assert Budget(name="teams", for_each="taem", amount="auto").scope.tags == (("taem", ("*",)),)
