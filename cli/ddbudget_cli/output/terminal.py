"""Results go to standard output; progress, warnings and errors to standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

PIPE_WIDTH = 160


def out() -> Console:
    return _console(stderr=False)


def err() -> Console:
    return _console(stderr=True)


def note(text: str) -> None:
    err().print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    err().print(Text.assemble(("warning: ", "yellow"), printable(text)), soft_wrap=True)


def printable(text: str) -> str:
    """Names and tags come from outside, and must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Shows what a long fetch is doing, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with err().status("Asking Datadog") as status:
        yield lambda text: status.update(Text(text))


def _console(*, stderr: bool) -> Console:
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if terminal or os.environ.get("COLUMNS", "").isdigit() else PIPE_WIDTH
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)
