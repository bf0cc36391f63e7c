"""What a new user tries first: no file named, a narrow terminal, -h, Ctrl-C."""

import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

PROJECT = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
LONG_NAME = "customer-data-platform"


@pytest.fixture
def default_file():
    Path("budgets.yaml").write_text("budgets: [{name: local, tags: {team: search}, amount: 2500}]")


def test_check_reads_what_init_wrote_however_it_is_named(datadog, ddbudget):
    ddbudget("init", env=datadog.environment)

    shown = [
        ddbudget("check", *named, env=datadog.environment).stdout
        for named in ([], ["budgets.yaml"], ["--budgets", "budgets.yaml"])
    ]

    assert "payments" in shown[0]
    assert shown == [shown[0]] * 3


def test_no_file_or_two_files_are_bad_usage(ddbudget):
    assert "There is no budgets.yaml here" in ddbudget("check", exits=2).said
    assert "There is no budgets.yaml here" in ddbudget("budgets", "apply", exits=2).said
    assert "one budgets file" in ddbudget("check", "b.yaml", "--budgets", "c.yaml", exits=2).said


def test_a_stack_comes_before_a_file_that_nobody_named(stack, default_file, ddbudget):
    ddbudget("run")

    assert "of $3,000" in ddbudget("explain", "payments").said
    assert "+ create local" in ddbudget("budgets", "plan").said


def test_without_a_stack_explain_reads_the_default_file(datadog, default_file, ddbudget):
    said = ddbudget("explain", "local", env=datadog.environment).said

    assert "No stack was found. Reading budgets.yaml." in said
    assert "of $2,500" in said


def test_a_stack_that_was_named_is_never_swapped_for_the_file(stack, default_file, ddbudget):
    assert "no stack other" in ddbudget("explain", "local", "--stack", "other", exits=1).said


def test_doctor_examines_only_a_file_that_is_named(datadog, ddbudget):
    Path("budgets.yaml").write_text("budgets: [{name: broken}]")

    assert "`ddbudget doctor budgets.yaml`" in ddbudget("doctor", env=datadog.environment).said
    ddbudget("doctor", "budgets.yaml", env=datadog.environment, exits=2)


def test_columns_go_before_a_name_or_a_figure_is_broken(datadog, budgets_file, ddbudget):
    budgets_file.write_text(budgets_file.read_text().replace("name: search", f"name: {LONG_NAME}"))
    headings = {}
    for width in (40, 60, 80, 120):
        env = datadog.environment | {"COLUMNS": str(width)}
        shown = ddbudget("check", "b.yaml", env=env).stdout
        headings[width] = next(line.split() for line in shown.splitlines() if "Status" in line)

        assert f" {LONG_NAME}  forecast_over" in shown
        assert "…" not in shown + ddbudget("explain", "payments", "b.yaml", env=env).stdout
        assert ("A wider terminal also shows" in shown) == (width < 120)

    assert headings[40] == ["Budget", "Status"]
    assert headings[60] == ["Budget", "Status", "Amount", "Forecast"]


def test_a_name_that_can_never_fit_costs_no_column(datadog, budgets_file, ddbudget):
    budgets_file.write_text(budgets_file.read_text().replace("name: search", f"name: {'q' * 99}"))

    shown = ddbudget("check", "b.yaml", env=datadog.environment | {"COLUMNS": "100"}).stdout

    assert "Runs out" in shown
    assert shown.partition("Chance")[0].count("q") == 99


@pytest.mark.parametrize("command", [[], ["check"], ["budgets"], ["budgets", "apply"]])
def test_help_has_a_short_form_and_gives_flags_no_value(ddbudget, command):
    said = ddbudget(*command, "-h").said

    assert "Usage:" in said
    assert "bool" not in said


def test_the_version_is_the_packages(ddbudget):
    assert ddbudget("--version").stdout == f"ddbudget {PROJECT['version']}\n"


@pytest.mark.parametrize("library", ["typer", "pydantic"])
def test_ctrl_c_during_start_up_is_quiet(library):
    module, function = PROJECT["scripts"]["ddbudget"].split(":")
    program = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Pause:
    def find_spec(name, *_):
        if name == {library!r}:
            print(flush=True)
            sys.stdin.read()
sys.meta_path.insert(0, Pause)
from {module} import {function}
{function}()
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program, "--help"], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=30)

    assert (process.returncode, errors) == (130, b"")
