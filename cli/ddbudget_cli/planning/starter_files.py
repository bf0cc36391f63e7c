"""Drafted budgets as a file: YAML for an engineer, or a sheet to hand to finance."""

import textwrap
from collections.abc import Sequence

from ddbudget.domain.money import cents, dollars
from ddbudget.notify.phrases import period_name
from ddbudget_cli.files import to_yaml
from ddbudget_cli.files.sheet_writing import Cell, Form, to_text, to_workbook
from ddbudget_cli.files.tags import tag_text
from ddbudget_cli.planning.starter import Draft

_HEADER = """\
# A monthly budget in US dollars for each value of the tag `{key}`, the largest first.
# Each amount is the larger of its average and its latest month, plus 10%, rounded up.
#
# Try it:          ddbudget check --budgets FILE
# Once deployed:   ddbudget budgets apply FILE
#
# A budget may also say:
#   slack: "#team-costs"     where its alerts go, if not to the stack's default route
#   thresholds: [80, 100]    percents of the amount at which actual cost alerts
#   period: quarter          or year; the amount then covers all of it
budgets:
"""
_INSTRUCTIONS = (
    "Each budget is the larger of its average and its latest month, plus 10%, rounded up.",
    "Edit the shaded cells: a month's budget in whole US dollars, "
    "and the Slack channel for its alerts, such as #team-costs.",
)
_INPUTS = ("Monthly budget", "Slack")


def as_file(drafts: Sequence[Draft], key: str, extension: str) -> bytes:
    match extension:
        case ".xlsx":
            return to_workbook(_form(drafts, key))
        case ".csv" | ".tsv":
            return to_text(_form(drafts, key), "," if extension == ".csv" else "\t")
        case _:
            return (_HEADER.format(key=key) + "\n".join(map(_yaml_entry, drafts))).encode()


def _yaml_entry(draft: Draft) -> str:
    spends = [
        f"{dollars(draft.spends[month])} in {period_name(month)}" for month in sorted(draft.spends)
    ]
    grounds = [f"Spent {', '.join(spends)}."] if spends else []
    comments = textwrap.indent("\n".join([*grounds, *draft.remarks]), "# ")
    return textwrap.indent(comments + to_yaml([draft.budget]).removeprefix("budgets:"), "  ")


def _form(drafts: Sequence[Draft], key: str) -> Form:
    months = sorted({month for draft in drafts for month in draft.spends})
    spent = [f"Spent {period_name(month)}" for month in months]
    rows: list[list[Cell]] = []
    for draft in drafts:
        budget, remarks = draft.budget, " ".join(draft.remarks) or None
        spends = [cents(draft.spends[month]) if month in draft.spends else None for month in months]
        tags = tag_text(key, budget.tags[key][0])
        rows.append([budget.name, tags, *spends, budget.amount, None, remarks])
    headings = ["Name", "Tags", *spent, *_INPUTS, "Remarks"]
    return Form("Datadog budgets", _INSTRUCTIONS, headings, rows, _INPUTS)
