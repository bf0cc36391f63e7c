"""Chooses what a command reads: which budgets file, and whether a stack or the Datadog keys.

A command that needs a file takes `named_file(...) or default_file()`. One that can read a stack
instead takes `file_or_stack(named_file(...), ...)`, so that a stray budgets.yaml never hides it.
"""

from pathlib import Path
from typing import Annotated

import typer
from botocore.exceptions import NoCredentialsError

from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.store import kinds
from ddbudget_cli.output.terminal import note, warn
from ddbudget_cli.sources.figures import has_keys
from ddbudget_cli.sources.stack import SAMCONFIG, Stack, find_stack

DEFAULT_FILE = Path("budgets.yaml")

_FILE_HELP = "The budgets: YAML, JSON, CSV, TSV or xlsx."
OptionalFileArgument = Annotated[Path | None, typer.Argument(help=_FILE_HELP, show_default=False)]
FileOption = Annotated[Path | None, typer.Option("--budgets", help="Another way to name the file.")]


def default_file() -> Path:
    if not DEFAULT_FILE.is_file():
        raise InputError(
            f"There is no {DEFAULT_FILE} here. Name a budgets file after the command, "
            "or write one with `ddbudget init`."
        )
    note(f"Reading {DEFAULT_FILE}.")
    return DEFAULT_FILE


FileArgument = Annotated[
    Path,
    typer.Argument(help=_FILE_HELP, default_factory=default_file, show_default=str(DEFAULT_FILE)),
]


def named_file(argument: Path | None, option: Path | None) -> Path | None:
    """The file that was given, whether after the command or with --budgets."""
    if argument and option and argument.resolve() != option.resolve():
        raise InputError(f"Give one budgets file, not both {argument} and --budgets {option}.")
    return argument or option


def file_or_stack(
    file: Path | None, name: str | None, profile: str | None, region: str | None
) -> Path | Stack:
    """What was named; else the stack of samconfig.toml; else, if there is none, budgets.yaml."""
    if file and name:
        raise InputError("Give a file (--budgets) or --stack, not both.")
    if file:
        return file
    if name or profile or region:
        return _announced(find_stack(name, profile, region))
    found = _default_stack()
    if isinstance(found, Stack):
        return _announced(found)
    if not DEFAULT_FILE.is_file():
        raise type(found)(f"{found} To read a file instead, give --budgets FILE.")
    note(f"No stack was found. Reading {DEFAULT_FILE}.")
    return DEFAULT_FILE


def named_stack(
    snapshots: Path | None, name: str | None, profile: str | None, region: str | None
) -> Stack | None:
    """The stack to read, only if an option asks for one."""
    if not (name or profile or region):
        return None
    if snapshots:
        raise InputError("Give --snapshots or a stack, not both.")
    return _announced(find_stack(name, profile, region))


def stack_unless_keys(
    snapshots: Path | None, name: str | None, profile: str | None, region: str | None
) -> Stack | None:
    """The stack to read, or None to ask Datadog. Says which on standard error."""
    if snapshots and name:
        raise InputError("Give --snapshots or --stack, not both.")
    if snapshots:
        note("Asking Datadog, with the keys in the environment.")
        return None
    named = name or profile or region
    found = find_stack(name, profile, region) if named else _default_stack()
    if isinstance(found, Stack):
        return _announced(found)
    if not has_keys():
        raise type(found)(f"{found} To work without a stack, set DD_API_KEY and DD_APP_KEY.")
    note("No stack was found. Asking Datadog, with the keys in the environment.")
    return None


def _announced(stack: Stack) -> Stack:
    note(f"Reading the stack {stack.name}.")
    if not stack.snapshots().months(kinds.ESTIMATED):
        warn("the stack has no cost from Datadog yet. `ddbudget run` fetches it now")
    return stack


def _default_stack() -> Stack | DdbudgetError:
    """The stack, or why there is none. A checkout has samconfig.toml regardless."""
    try:
        return find_stack(None, None, None)
    except NoCredentialsError:
        return DdbudgetError("Found no AWS credentials.")
    except DdbudgetError as error:
        if str(error).startswith(f"{SAMCONFIG}:"):  # A broken file may well name a stack.
            raise
        return error
