"""Runs the benchmarks named, or all but the slowest. Exits 1 if one misses its limit."""

import sys
from functools import partial

from benchmarks import (
    anomalies,
    aws_bill,
    contracts,
    forecasts,
    imports,
    memory,
    series,
    services,
    speed,
    surges,
)

USUAL = {
    "series": series.run,
    "forecasts": forecasts.run,
    "contracts": contracts.run,
    "anomalies": anomalies.run,
    "surges": surges.run,
    "speed": speed.run,
    "company": speed.run_company,
    "memory": memory.run,
    "services": services.run,
    "imports": imports.run,
    "aws-bill": aws_bill.run,
}
ALL = USUAL | {
    "huge": speed.run_huge,
    "memory-limit": memory.run_at_limit,
    "series-tuning": partial(series.run, tuning=True),
    "surges-tuning": partial(surges.run, tuning=True),
}


def main(names: list[str]) -> str | None:
    if unknown := set(names) - set(ALL):
        return f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(ALL)}."
    missed = []
    for name in names or USUAL:
        print(f"\n== {name}", flush=True)
        if not ALL[name]():
            missed.append(name)
    return f"\nMissed a limit: {', '.join(missed)}" if missed else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
