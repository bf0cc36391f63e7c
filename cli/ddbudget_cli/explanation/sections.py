"""The headings and lines of an explanation."""

from ddbudget_cli.output.terminal import out, printable


def section(heading: str) -> None:
    out().print(f"\n{heading}", style="bold", soft_wrap=True)


def say(text: str) -> None:
    out().print(printable(text), soft_wrap=True)
