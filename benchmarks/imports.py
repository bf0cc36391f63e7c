"""How long each handler takes to import, against boto3 and one client."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from ddbudget_sandbox.aws.environment import isolated_environment

ROUNDS = 15
MOST_RATIO = 1.4
FUNCTIONS = Path(__file__).parent.parent / "functions"
BASELINE = "import boto3; boto3.client('dynamodb')"


def run() -> bool:
    """Each round times the baseline and every handler, so that all see the same load."""
    folders = sorted(app.parent for app in FUNCTIONS.glob("*/app.py"))
    ratios: dict[Path, list[float]] = {folder: [] for folder in folders}
    for _ in range(ROUNDS):
        baseline = _seconds(BASELINE, FUNCTIONS)
        for folder in folders:
            ratios[folder].append(_seconds("import app", folder) / baseline)
    print(f"Importing a handler, against `{BASELINE}` (at most {MOST_RATIO}×)")
    for folder in folders:
        print(f"  {folder.name:<20}{median(ratios[folder]):.2f}×")
    return all(median(each) <= MOST_RATIO for each in ratios.values())


def _seconds(code: str, folder: Path) -> float:
    timed = f"from time import process_time as t; s = t(); {code}; print(t() - s)"
    environment = os.environ | isolated_environment()
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", timed]
    return float(subprocess.check_output(command, cwd=folder, env=environment))
