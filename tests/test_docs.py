"""The manual's links lead somewhere, and its reference names all that is public."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from ddbudget.domain.budgets.alert_kinds import Kind
from ddbudget_cli.files.fields import BUDGET_FIELDS
from ddbudget_cli.files.reading import read_budgets
from ddbudget_cli.main import app
from ddbudget_sandbox.aws.template import project_root, read_template

ROOT = project_root()
PAGES = sorted([ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")])


def text(page: str | Path) -> str:
    return (ROOT / page).read_text(encoding="utf-8")


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(page: Path, link: str) -> bool:
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def missing(names, page: str) -> list[str]:
    return [name for name in names if not re.search(rf"`{re.escape(name)}[` ]", text(page))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", text(page))

    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_reference_names_every_command_and_option():
    found = dict(commands(get_command(app)))
    parameters = [parameter for command in found.values() for parameter in command.params]
    options = {name for each in parameters for name in each.opts if name.startswith("--")}

    assert missing([*found, *options], "docs/reference/commands.md") == []


def test_the_reference_names_every_field_of_a_budget():
    assert missing(BUDGET_FIELDS, "docs/reference/budgets.md") == []


def test_the_reference_names_every_kind_of_alert():
    assert missing([kind.value for kind in Kind], "docs/reference/alerts.md") == []


def test_the_runbook_names_every_alarm():
    resources = read_template(ROOT)["Resources"]
    alarms = [name for name, each in resources.items() if each["Type"] == "AWS::CloudWatch::Alarm"]

    assert alarms
    assert missing(alarms, "docs/runbook.md") == []


def test_the_budgets_in_the_guide_make_a_valid_file(tmp_path):
    examples = re.findall(r"```yaml\n(.*?)```", text("docs/guides/write-budgets.md"), re.DOTALL)
    written = "".join(examples)
    path = tmp_path / "budgets.yaml"
    path.write_text(written, encoding="utf-8")

    names = [budget.name for budget in read_budgets(path).budgets]

    assert names == re.findall(r"- name: (.+)", written)
