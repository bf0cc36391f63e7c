"""The `ddbudget` command: its subcommands, and the exit code for each kind of failure."""

import gc
import io
import sys
from typing import Annotated, Any

import typer
from botocore.exceptions import BotoCoreError, ClientError
from rich.text import Text
from typer.core import TyperGroup, TyperOption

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
    watch,
)
from ddbudget_cli.output.terminal import err, printable

FAILED, BAD_INPUT = 1, 2


class Commands(TyperGroup):
    """Turns each failure that we expect into a message, never a traceback."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _unlabel_flags(self, ctx)
        return super().parse_args(ctx, args)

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


def _unlabel_flags(command: Any, ctx: Any) -> None:
    """Typer's help puts `<bool>` after a flag, as if it took a value."""
    for parameter in command.get_params(ctx):
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
    for each in command.commands.values() if isinstance(command, TyperGroup) else ():
        _unlabel_flags(each, ctx)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"ddbudget {version('ddbudget')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Those that come before a command."""


def _exit(message: str, code: int) -> typer.Exit:
    err().print(Text.assemble(("error: ", "bold red"), printable(message)), soft_wrap=True)
    return typer.Exit(code)


app = typer.Typer(
    cls=Commands,
    callback=_options,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="Tells each team, while it can still act, that its Datadog spend is heading past budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(check.check)
app.command()(watch.watch)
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
