"""Chooses between a stack and the Datadog keys, for a command that can work from either."""

from pathlib import Path

from botocore.exceptions import NoCredentialsError

from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget_cli.output.terminal import err, printable
from ddbudget_cli.sources.figures import has_keys
from ddbudget_cli.sources.stack import SAMCONFIG, Stack, find_stack


def stack_unless_keys(
    snapshots: Path | None, name: str | None, profile: str | None, region: str | None
) -> Stack | None:
    """The stack to read, or None to ask Datadog. Says which on standard error."""
    if snapshots and name:
        raise InputError("Give --snapshots or --stack, not both.")
    if snapshots:
        _say("Asking Datadog, with the keys in the environment.")
        return None
    named = name or profile or region
    stack = find_stack(name, profile, region) if named else _default_stack()
    if stack:
        _say(f"Reading the stack {stack.name}.")
    else:
        _say("No stack was found. Asking Datadog, with the keys in the environment.")
    return stack


def _default_stack() -> Stack | None:
    """None if there is none, and the keys can serve. A checkout has samconfig.toml regardless."""
    try:
        return find_stack(None, None, None)
    except (DdbudgetError, NoCredentialsError) as error:
        if str(error).startswith(f"{SAMCONFIG}:"):  # A broken file may well name a stack.
            raise
        if has_keys():
            return None
        kind = InputError if isinstance(error, InputError) else DdbudgetError
        problem = str(error) if isinstance(error, DdbudgetError) else "Found no AWS credentials."
        raise kind(f"{problem} To work without a stack, set DD_API_KEY and DD_APP_KEY.") from None


def _say(text: str) -> None:
    err().print(printable(text), soft_wrap=True)
