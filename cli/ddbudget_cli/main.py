"""The `ddbudget` command: its subcommands, and the exit code for each kind of failure."""

import gc
import io
import sys
from typing import Any

import typer
from botocore.exceptions import BotoCoreError, ClientError
from rich.text import Text
from typer.core import TyperGroup

from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget_cli.commands import (
    accuracy,
    budgets,
    chargeback,
    check,
    demo,
    doctor,
    explain,
    init,
    redrive,
    report,
    run,
    snooze,
    status,
)
from ddbudget_cli.output.terminal import err, printable

FAILED, BAD_INPUT = 1, 2


class Commands(TyperGroup):
    """Turns each failure that we expect into a message, never a traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _exit(str(error), BAD_INPUT) from None
        except DdbudgetError as error:
            raise _exit(str(error), FAILED) from None
        except (BotoCoreError, ClientError) as error:
            advice = "Check your AWS credentials, their permissions, --profile and --region."
            raise _exit(f"AWS failed: {error}. {advice}", FAILED) from None


def _exit(message: str, code: int) -> typer.Exit:
    err().print(Text.assemble(("error: ", "bold red"), printable(message)), soft_wrap=True)
    return typer.Exit(code)


app = typer.Typer(
    cls=Commands,
    help="Tells each team, while it can still act, that its Datadog spend is heading past budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(check.check)
app.command()(explain.explain)
app.command()(doctor.doctor)
app.command()(report.report)
app.command()(chargeback.chargeback)
app.add_typer(budgets.app, name="budgets")
app.command()(run.run)
app.command()(status.status)
app.command()(snooze.snooze)
app.command()(accuracy.accuracy)
app.command()(redrive.redrive)


def main() -> None:
    # Large tables make millions of objects and no cycles. Looking for some would waste a tenth.
    gc.set_threshold(1_000_000, 100)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Files get UTF-8; a terminal, what it can show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    app()
