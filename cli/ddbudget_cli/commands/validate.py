"""`ddbudget budgets validate`: check a file, and show what was understood."""

import typer

from ddbudget.domain.calendar import Month
from ddbudget_cli.files import read_budgets
from ddbudget_cli.files.writing import as_fields, to_json
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.doubts import twin_warnings
from ddbudget_cli.output.standing import Format, FormatOption
from ddbudget_cli.output.terminal import out, printable, warn
from ddbudget_cli.output.understood import budget_lines, company_lines, wrapped
from ddbudget_cli.sources.choice import FileArgument
from ddbudget_cli.sources.company import CompanyOption, read_company
from ddbudget_cli.sources.figures import now


def validate(
    file: FileArgument, output: FormatOption = Format.TABLE, company_file: CompanyOption = None
) -> None:
    """Check a file, and show how it was read. Needs no account."""
    company, month = read_company(company_file), Month.of(now())
    read = read_budgets(file, company, month)
    if output is Format.JSON:
        typer.echo(to_json({"budgets": [as_fields(budget) for budget in read.budgets]}))
    else:
        width = out().width
        paragraphs = (
            [
                line
                for each in read.tables_read
                for line in wrapped(f"Columns read on {each}", width)
            ],
            company_lines(company, width),
            budget_lines(read.budgets, width),
            [f"{file} is valid: {counted(len(read.budgets), 'budget')}."],
        )
        typer.echo(printable("\n\n".join("\n".join(lines) for lines in paragraphs if lines)))
    # Last, where a long list does not push them out of sight.
    for warning in (*read.warnings, *twin_warnings(read.budgets, month)):
        warn(warning)
