"""`ddbudget demo`: a simulated month through the real stack, with no account and no network."""

from pathlib import Path

from ddbudget.domain.errors import InputError
from ddbudget_cli.output.terminal import out, printable
from ddbudget_cli.report.destination import Destination, OutOption

EXTRA_PACKAGES = ("moto", "time_machine")


def demo(path: OutOption = Path("ddbudget-demo.html")) -> None:
    """Replay a simulated month in which a team's logging runs away. Needs no account."""
    destination = Destination(path)
    try:
        from ddbudget_cli.demo.replay import replay
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in EXTRA_PACKAGES:
            raise
        raise InputError(
            f"The demo needs the `demo` extra, and {error.name} is missing. Install ddbudget again "
            "as `ddbudget[demo]`; in a checkout, run `pip install '.[demo]'` or `make demo`."
        ) from None
    destination.write(replay())
    out().print(f"\nThe report of this simulated month: {printable(str(path))}", soft_wrap=True)
