"""Starts the `ddbudget` command. It imports next to nothing, so that Ctrl-C is quiet at once."""

import os
import signal

INTERRUPTED = 130


def main() -> None:
    # Nothing needs tidying yet, and a library that is being imported may wrap or swallow a
    # KeyboardInterrupt. A background job, which ignores the signal, goes on ignoring it.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    from ddbudget_cli.main import main as run

    try:
        signal.signal(signal.SIGINT, usual)
        run()
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None


if __name__ == "__main__":
    main()
